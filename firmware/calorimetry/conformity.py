"""One requirement of a standard, compared with what was measured."""

from __future__ import annotations

from msgspec import Struct

from firmware.calorimetry.standards import Limit


class Check(Struct, frozen=True):
    """`met` is None if the readings cannot show whether the requirement is met."""

    clause: str
    what: str
    limit: str
    measured: str
    met: bool | None

    @property
    def verdict(self) -> str:
        return {True: "met", False: "NOT MET", None: "not demonstrated"}[self.met]


def at_most(limit: Limit | None, what: str, measured: float | None, unit: str = "") -> list[Check]:
    """Returns a list of one check, or an empty list if the standard sets no such limit."""
    if limit is None:
        return []
    return [_check(limit, "≤", what, measured, unit, measured is None or measured <= limit.value)]


def at_least(limit: Limit | None, what: str, measured: float, unit: str = "") -> list[Check]:
    if limit is None:
        return []
    return [_check(limit, "≥", what, measured, unit, measured >= limit.value)]


def _check(
    limit: Limit, sign: str, what: str, measured: float | None, unit: str, met: bool
) -> Check:
    bound = f"{sign} {_number(limit.value)} {unit}".strip()
    if measured is None:
        return Check(limit.clause, what, bound, "not measured", None)
    return Check(limit.clause, what, bound, f"{_number(measured)} {unit}".strip(), met)


def _number(value: float) -> str:
    return f"{value:.6f}".rstrip("0").rstrip(".") if abs(value) < 0.01 else f"{value:.4g}"
