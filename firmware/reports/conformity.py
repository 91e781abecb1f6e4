"""The conformity list of a report: what went wrong, apart from what is always so."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from firmware.calorimetry.conformity import Check, Scope
from firmware.calorimetry.standards import STANDARDS, Standard
from firmware.laboratory.series_review import BY_STANDARD_METHOD
from firmware.reports.document import Section, checks_table

NOT_CHECKED = (
    "bombcal cannot check the sampling and preparation, the reagents, the fuse's type, the water "
    "in the bucket, the construction of the apparatus, or the calibration of balance and gauge."
)


def conformity_sections(
    checks: Sequence[Check], standard: Standard, brief: bool = False
) -> Iterator[Section]:
    notes = [NOT_CHECKED, f"Borrowed: {standard.borrowed} One calorie is {standard.calorie_j} J."]
    if standard != STANDARDS[standard.id] and not standard.in_house:
        notes.append("The instrument file replaces some of the borrowed constants.")
    facts = []
    if brief:
        facts, checks = [("Summary", count_text(checks))], notable(checks)
    own = [check for check in checks if check.scope is Scope.RUN]
    yield Section(
        f"Conformity with {standard.title}", facts, checks_table(own) if own else (), notes
    )
    if permanent := [check for check in checks if check.scope is not Scope.RUN]:
        note = "These follow from the apparatus and its settings. They are not faults of a run."
        yield Section(
            "Properties of the instrument and method", (), checks_table(permanent), [note]
        )


def notable(checks: Sequence[Check]) -> list[Check]:
    """Those that are not met, and the verdicts of the standard method beside a modified one."""
    return [each for each in checks if not each.met or each.what.endswith(BY_STANDARD_METHOD)]


def count_text(checks: Sequence[Check]) -> str:
    met = sum(bool(check.met) for check in checks)
    if met == len(checks):
        return f"All {met} requirements that were checked are met."
    return f"{met} of the {len(checks)} requirements that were checked are met. The rest follow."


def failure_banners(checks: Sequence[Check]) -> list[str]:
    failed = [check.what for check in checks if check.failed]
    return [f"NOT MET: {'; '.join(failed)}."] if failed else []
