"""The tables whose rows are entries of the chain. Never add a column to one: it is hashed."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, TypeVar

import msgspec

from firmware.control.messages import SavedSafetyState
from firmware.records import entries
from firmware.records.bomb import Bomb
from firmware.records.certificate import Certificate
from firmware.records.damage import Damaged
from firmware.records.material import MaterialEntry

T = TypeVar("T")
READINGS, QUEUE = "readings", "queue"
"""These two are hashed as a whole: all the readings of a run, and the queue as it is."""


@dataclass(frozen=True)
class Table:
    """`key` and `run` are the columns that identify an entry. `body` is its last column's type."""

    key: str
    run: str
    body: Any
    what: str


# The order is the one in which a table may refer to another.
TABLES = {
    "origin": Table("seq", "NULL", entries.Provenance, "the first entry"),
    "bombs": Table("seq", "NULL", Bomb, "entry {key} of the bomb register"),
    "materials": Table("seq", "NULL", MaterialEntry, "entry {key} of the register of materials"),
    "authors": Table(
        "entry", "NULL", None, "the name of who added a bomb's entry or a queued sample"
    ),
    "probe_changes": Table("seq", "NULL", entries.ProbeChange, "probe change {key}"),
    "standings": Table("seq", "NULL", SavedSafetyState, "a saved safety state"),
    "runs": Table("number", "number", entries.Run, "run {run}"),
    "events": Table("seq", "run", None, "a line of the event log of run {run}"),
    "firings": Table("run", "run", None, "the firing of run {run}"),
    "firing_marks": Table("run", "run", entries.FiringMarks, "the firing of run {run}"),
    "endings": Table("run", "run", entries.Ending, "the ending of run {run}"),
    "recoveries": Table("run", "run", entries.Ending, "the recovery of run {run}"),
    "results": Table("version", "run", entries.Result, "version {key} of the result of run {run}"),
    "exclusions": Table("seq", "run", entries.Exclusion, "an exclusion or inclusion of run {run}"),
    "calibrations": Table("number", "NULL", entries.Calibration, "calibration {key}"),
    "certificates": Table("number", "NULL", Certificate, "certificate {key}"),
    "certified_runs": Table("certificate", "run", None, "the list of runs of certificate {key}"),
    "repairs": Table("seq", "NULL", entries.Repair, "the report of an earlier repair"),
}
_WHAT = {name: table.what for name, table in TABLES.items()} | {
    READINGS: "the readings of run {run}",
    QUEUE: "the queue",
}


def describe(name: str, key: object = None, run: object = None) -> str:
    """Such as "version 2 of the result of run 7". An unknown `key` is left out."""
    what = _WHAT.get(name, "an entry")
    what = what if run else what.replace(" of run {run}", "").replace("run {run}", "a run")
    what = what if key else re.sub(r"^(.*) \{key}", r"one \1", what)
    return what.format(key=key, run=run)


def damaged(name: str, key: object = None, run: object = None) -> Damaged:
    return Damaged(f"Damaged or altered: {describe(name, key, run)}.")


def decoded(kind: type[T], body: Any, name: str, run: object = None) -> T:
    try:
        return msgspec.json.decode(body, type=kind)
    except (msgspec.DecodeError, TypeError, UnicodeError) as error:
        raise damaged(name, None, run) from error


def encoded(value: object) -> str:
    return msgspec.json.encode(value, enc_hook=float).decode()
