"""Notes which determinations a change affects, so that their files for the LIMS are rewritten."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from msgspec.structs import asdict

from firmware.instrument.settings import Routine
from firmware.laboratory.assessment import Assessor
from firmware.laboratory.burns import Group
from firmware.records.entries import Run, Status
from firmware.records.sample import RunKind
from firmware.records.selection import Selection
from firmware.records.store import Store


@contextmanager
def noting_changes(store: Store, routine: Routine, run: Run) -> Iterator[None]:
    """Put around a change to `run`, inside its transaction, so that no file is ever forgotten."""
    if routine.lims_folder is None:
        yield
        return
    name = store.row(run.number).sample_id
    before = _states(store, run, [name])
    yield
    # A corrected name moves the run, and so changes the determinations of both names.
    after = _states(store, run, [name, store.row(run.number).sample_id])
    store.add_to_outbox(
        first for first in {*before, *after} if before.get(first) != after.get(first)
    )


def note_selected(store: Store, selection: Selection) -> None:
    """Make the files of these runs due again, for example after a LIMS has lost them."""
    assessor = Assessor(store)
    with store.transaction():
        groups = [assessor.group(row) for row in assessor.rows(**asdict(selection))]
        store.add_to_outbox(group.first.run for group in groups if group and _has_file(group))


def _has_file(group: Group) -> bool:
    return any(burn.status is not Status.PRELIMINARY for burn in group.burns)


def _states(store: Store, run: Run, names: list[str]) -> dict[int, list[object]]:
    """What each determination that may be affected depends on, by the number of its first run."""
    assessor = Assessor(store)
    if run.sample.kind is RunKind.SAMPLE:
        rows = assessor.rows(first=run.number, last=run.number)
        rows += [row for name in set(names) - {""} for row in assessor.rows(sample_id=name)]
    else:
        rows = assessor.rows(setup=run.setup, kind=RunKind.SAMPLE)
    states: dict[int, list[object]] = {}
    for row in rows:
        group = assessor.group(row)
        if group and _has_file(group):
            version = len(store.results(row.run)) if row.run == run.number else None
            states.setdefault(group.first.run, []).append((row, version))
    return states
