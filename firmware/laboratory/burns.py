"""Group a sample's burns into determinations, and judge their agreement (ISO 1928 11.1)."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from statistics import fmean

from msgspec.structs import replace

from firmware.calorimetry.conformity import Check
from firmware.calorimetry.duplicates import agree, agreement_checks
from firmware.calorimetry.standards import OWN_RULE, Limit, Standard
from firmware.instrument.settings import MOST_HOURS_APART
from firmware.records.entries import Status
from firmware.records.views import Agreement, Burn

_HOUR_S = 3600.0
_RECENT_FAILURE_S = 7 * 24 * _HOUR_S


@dataclass(eq=False)
class Group:
    """The burns of one determination, including those that were excluded or rejected."""

    burns: list[Burn] = field(default_factory=list)
    previous: Group | None = None
    """The determination of the same name that was begun before this one."""
    withdrawn: list[Burn] = field(default_factory=list)
    """Burns that were final in it and were then rejected or renamed, with their former values."""
    operator: str = ""
    """The one name that its burns have, in lower case. A burn need not have any."""

    @property
    def first(self) -> Burn:
        return self.burns[0]

    @property
    def valid(self) -> list[Burn]:
        return [burn for burn in self.burns if burn.gross_j_per_g and not burn.excluded]

    @property
    def left_out(self) -> list[Burn]:
        """Excluded by the operator. A rejected burn has no value, and the standards discard it."""
        return [burn for burn in self.burns if burn.gross_j_per_g and burn.excluded]

    @property
    def mean_j_per_g(self) -> float | None:
        return fmean(values) if (values := _values(self.valid)) else None

    def status(self, limit: Limit | None) -> Agreement:
        if any(burn.status is Status.PRELIMINARY and not burn.excluded for burn in self.burns):
            return Agreement.PRELIMINARY
        if len(values := _values(self.valid)) < 2:
            return Agreement.SINGLE if values else Agreement.NO_RESULT
        return Agreement.FINAL if agree(limit, values) else Agreement.FAILED

    def has_disagreed(self, limit: Limit | None) -> bool:
        """Whether its burns disagree, if those that were taken out of it are counted."""
        burns = sorted((*self.valid, *self.left_out, *self.withdrawn), key=lambda burn: burn.run)
        return not all(check.met for check in agreement_checks(limit, _values(burns)))

    def difference(self, burn: Burn) -> str | None:
        """Why a burn of the same name is not a duplicate of these, or None if it is one."""
        if abs(burn.started_s - self.first.started_s) > self.first.within_h * _HOUR_S:
            return f"more than {self.first.within_h:g} h apart"
        if burn.setup != self.first.setup:
            return "with another bomb or method"
        own = burn.operator.strip().casefold()
        return "by another operator" if own and self.operator not in ("", own) else None

    def add(self, burn: Burn) -> None:
        self.burns.append(burn)
        self.operator = self.operator or burn.operator.strip().casefold()


def grouped(burns: Iterable[Burn], withdrawn: Iterable[Burn]) -> dict[str, list[Group]]:
    """The determinations of each name, oldest first. `burns` must be oldest first too."""
    found: dict[str, list[Group]] = {}
    for burn in burns:
        groups, chosen = found.setdefault(burn.sample_id, []), None
        for group in reversed(groups):
            if burn.started_s - group.first.started_s > MOST_HOURS_APART * _HOUR_S:
                break
            if group.difference(burn) is None:
                chosen = group
                break
        if chosen is None:
            groups.append(chosen := Group(previous=groups[-1] if groups else None))
        chosen.add(burn)
    for burn in withdrawn:
        for group in found.get(burn.sample_id, ()):
            if group.difference(burn) is None:
                group.withdrawn.append(burn)
    return found


def group_checks(group: Group, standard: Standard, limit: Limit | None) -> list[Check]:
    valid, left_out = group.valid, group.left_out
    checks = agreement_checks(limit, _values(valid))
    if any(burn.status is Status.PRELIMINARY for burn in valid):
        checks = [replace(check, met=None) for check in checks]
    if standard.duplicates_clause and len(valid) < 2:
        checks.append(Check(standard.duplicates_clause, "Duplicate burns", "2", "only one", None))
    clause, wanted = limit.clause if limit else OWN_RULE, "they agree with the others"
    if left_out:
        met = not Group(group.burns).has_disagreed(limit) if limit else None
        checks.append(Check(clause, "Burns left out of the mean", wanted, _listed(left_out), met))
    # Soot or a wrong name may be noticed late, so this is no failure. But it is not hidden.
    if group.withdrawn and (limit is None or group.has_disagreed(limit)):
        what = "Burns rejected or renamed after they were final"
        checks.append(Check(clause, what, wanted, _listed(group.withdrawn), None))
    if failed := _recent_failure(group, limit):
        measured = f"the one of run {failed.first.run} had burns that disagreed"
        checks.append(Check(clause, "Earlier determination", "none failed", measured, None))
    return checks


def _recent_failure(group: Group, limit: Limit | None) -> Group | None:
    """A new determination, such as one on the next day, does not hide a recent failure."""
    before = group.previous
    while before and abs(group.first.started_s - before.first.started_s) < _RECENT_FAILURE_S:
        if before.has_disagreed(limit):
            return before
        before = before.previous
    return None


def _listed(burns: list[Burn]) -> str:
    return ", ".join(f"run {burn.run} ({burn.gross_j_per_g:.0f} J/g)" for burn in burns)


def _values(burns: list[Burn]) -> list[float]:
    return [burn.gross_j_per_g or 0.0 for burn in burns]
