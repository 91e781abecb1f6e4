"""One requirement of a standard, set against what was measured."""

from __future__ import annotations

from msgspec import Struct

from firmware.calorimetry.standards import Limit


class Check(Struct, frozen=True):
    """`met` is None where the evidence neither shows nor refutes the requirement."""

    clause: str
    what: str
    limit: str
    measured: str
    met: bool | None

    @property
    def verdict(self) -> str:
        return {True: "met", False: "NOT MET", None: "not shown"}[self.met]


def at_most(limit: Limit | None, what: str, measured: float | None, unit: str = "") -> list[Check]:
    """A list, empty where the standard sets no such limit, so that checks can be chained."""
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
    bound = f"{sign} {_figure(limit.value)} {unit}".strip()
    if measured is None:
        return Check(limit.clause, what, bound, "not measured", None)
    return Check(limit.clause, what, bound, f"{_figure(measured)} {unit}".strip(), met)


def _figure(value: float) -> str:
    return f"{value:.6f}".rstrip("0").rstrip(".") if abs(value) < 0.01 else f"{value:.4g}"
