"""One requirement of a standard, compared with what was measured, and the verdict on many."""

from __future__ import annotations

from collections.abc import Iterable
from enum import StrEnum

from msgspec import Struct
from msgspec.structs import replace

from firmware.calorimetry.standards import Limit, Span


class Scope(StrEnum):
    """What a verdict is about. Only `RUN` can mean that something went wrong."""

    RUN = "run"
    INSTRUMENT = "instrument"
    """A permanent property of the apparatus, such as its thermometer's resolution."""
    METHOD = "method"
    """A deliberate modification of the standard's procedure, such as the learnt evaluation."""


class Check(Struct, frozen=True):
    """`met` is None if the records cannot show whether the requirement is met."""

    clause: str
    what: str
    limit: str
    measured: str
    met: bool | None
    scope: Scope = Scope.RUN

    @property
    def failed(self) -> bool:
        """Something went wrong, as opposed to a deviation that every result has."""
        return self.met is False and self.scope is Scope.RUN

    @property
    def verdict(self) -> str:
        if self.met is False:
            return "NOT MET" if self.failed else "deviation"
        return "met" if self.met else "not demonstrated"

    @property
    def shortfall(self) -> str:
        return f"{self.what}: {self.measured}, not {self.limit}"


def conforms(checks: Iterable[Check]) -> bool | None:
    """True only if all are met, and False if one failed. Otherwise no conformity is claimed."""
    return worst(False if check.failed else check.met or None for check in checks)


def worst(verdicts: Iterable[bool | None]) -> bool | None:
    found = set(verdicts)
    return False if False in found else None if None in found else True


def scoped(scope: Scope, checks: Iterable[Check]) -> list[Check]:
    return [replace(check, scope=scope) for check in checks]


def at_most(
    limit: Limit | None, what: str, measured: float | None, unit: str = "", note: str = ""
) -> list[Check]:
    """Returns a list of one check, or an empty list if the standard sets no such limit."""
    if limit is None:
        return []
    met = measured is None or measured <= limit.value
    return [_check(limit, "≤", what, measured, unit, met, note)]


def at_least(limit: Limit | None, what: str, measured: float, unit: str = "") -> list[Check]:
    if limit is None:
        return []
    return [_check(limit, "≥", what, measured, unit, measured >= limit.value)]


def within(span: Span | None, what: str, measured: float | None, unit: str) -> list[Check]:
    if span is None:
        return []
    limit = f"{span.low:g} to {span.high:g} {unit}"
    if measured is None:
        return [Check(span.clause, what, limit, "not recorded", None)]
    met = span.low <= measured <= span.high
    return [Check(span.clause, what, limit, f"{measured:.2f} {unit}", met)]


def _check(
    limit: Limit, sign: str, what: str, measured: float | None, unit: str, met: bool, note: str = ""
) -> Check:
    bound = f"{sign} {_number(limit.value)} {unit}".strip()
    if measured is None:
        return Check(limit.clause, what, bound, note or "not measured", None)
    # A value that only just fails must not be rounded to look like its limit.
    shown = _number(measured)
    shown = f"{measured:.7g}" if not met and shown == _number(limit.value) else shown
    found = f"{shown} {unit}".strip() + f" ({note})" * bool(note)
    return Check(limit.clause, what, bound, found, met)


def _number(value: float) -> str:
    return f"{value:.6f}".rstrip("0").rstrip(".") if abs(value) < 0.01 else f"{value:.4g}"
