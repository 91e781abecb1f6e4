"""Prepares an earlier run's sample to be run again, for the panel and for `run --again`."""

from __future__ import annotations

from typing import Any

import msgspec
from msgspec import Struct

from firmware.control.faults import Fault
from firmware.control.transitions import Phase
from firmware.errors import Refused
from firmware.records.sample import TYPICAL_J_PER_G, RunKind, Sample
from firmware.records.views import Record, Row
from firmware.service.client import Client
from firmware.service.protocol import MOST_ROWS

MISFIRES = (Fault.NO_CURRENT, Fault.NO_RISE, Fault.SHORT_PRESS)
_WEIGHINGS = ("mass_g", "aid_g", "aids", "crucible_g")


class Rerun(Struct, frozen=True):
    run: int
    values: dict[str, Any]
    """The sample's fields that are copied to the new run."""
    to_weigh: tuple[str, ...]
    """The masses that must be entered again. There are none if the portion did not burn."""
    explanation: str
    aids: list[dict[str, Any]] = []
    """The registered aids, as they were weighed for the earlier run."""

    @property
    def kind(self) -> str:
        return str(self.values.get("kind", RunKind.SAMPLE))


def read_rerun(client: Client, run: int | None) -> Rerun:
    """If `run` is None, the latest run is used."""
    record = client.call("record", Record, run=run)
    run, values = record.row.run, _as_entered(record.sample)
    if record.ending is None:
        raise Refused(f"Run {run} is not over. Its sample can be run again once it has ended.")
    if client.call("instrument")["routine"]["require_operator"]:
        values.pop("operator", None)  # Someone else may be running it this time.
    used = next(filter(_may_have_burned, [record, *_later_attempts(client, record.row)]), None)
    if used is None:
        why = "misfired" if record.row.fault in MISFIRES else "was not fired"
        explanation = f"Run {run} {why}, so the same portion and mass are used."
        if record.row.fault is Fault.OVERFILL:  # its remedy is to discard the sample
            explanation += " If it was discarded, enter the new mass."
        return Rerun(run, values, (), explanation, values.get("aids", []))
    to_weigh = tuple(key for key in _WEIGHINGS if key in values)
    kept = {key: value for key, value in values.items() if key not in to_weigh}
    outcome = "burned" if used.results else "may have burned"
    where = "" if used is record else f" in run {used.row.run}"
    explanation = f"The portion of run {run} {outcome}{where}. Weigh a new one."
    return Rerun(run, kept, to_weigh, explanation, values.get("aids", []))


def _as_entered(sample: Sample) -> dict[str, Any]:
    """Omit an expected value that the service filled in: it would override a change of fuel."""
    values: dict[str, Any] = msgspec.to_builtins(sample)
    typical = sample.fuel is not None and sample.expected_j_per_g == TYPICAL_J_PER_G[sample.fuel]
    if typical or sample.kind in (RunKind.CALIBRATION, RunKind.CHECK):
        values.pop("expected_j_per_g", None)
    if sample.material is not None:
        values.pop("calibrant_j_per_g", None)
    return values


def _later_attempts(client: Client, row: Row) -> list[Record]:
    """A later run with the same name and mass is assumed to have used the same portion."""
    later = client.call("runs", list[Row], first=row.run + 1, kind=row.kind, limit=MOST_ROWS)
    same = (each for each in later if (each.sample_id, each.mass_g) == (row.sample_id, row.mass_g))
    return [client.call("record", Record, run=each.run) for each in same]


def _may_have_burned(record: Record) -> bool:
    ending = record.ending
    if ending is None or ending.fault is Fault.STRAY_CURRENT:
        return True
    if ending.fault is Fault.INTERRUPTED:
        # An interrupted run has no stored firing time. It can have fired only if it became ready.
        return any(event.code == Phase.READY for event in record.events)
    return ending.marks.fired_at_s is not None and ending.fault not in MISFIRES
