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
from firmware.records.views import Row


@contextmanager
def noting_changes(
    store: Store, routine: Routine, run: Run, new_name: str | None = None
) -> Iterator[None]:
    """Put around a change to `run`, inside its transaction, so that no file is ever forgotten."""
    if routine.lims_folder is None:
        yield
    elif run.sample.kind is not RunKind.SAMPLE:
        yield
        # This may affect thousands of samples. `due` finds them later, without locking the records.
        store.add_to_outbox([run.number])
    else:
        # A corrected name moves the run, and so changes the determinations of both names.
        names = {store.row(run.number).sample_id, new_name or ""}
        before = _states(store, run.number, names)
        yield
        after = _states(store, run.number, names)
        store.add_to_outbox(
            each for each in {*before, *after} if before.get(each) != after.get(each)
        )


def note_selected(store: Store, selection: Selection) -> None:
    """Make the files of these runs due again, for example after a LIMS has lost them."""
    assessor = Assessor(store)
    firsts = _first_runs(assessor, assessor.rows(**asdict(selection)))
    with store.transaction():
        store.add_to_outbox(firsts)


def due(store: Store) -> list[int]:
    """The first run of each determination whose file has to be written."""
    for number in store.outbox():
        if (run := store.run(number)).sample.kind is not RunKind.SAMPLE:
            assessor, told = Assessor(store), store.delivered()
            rows = assessor.rows(setup=run.setup, kind=RunKind.SAMPLE)
            changed = [row for row in rows if told.get(row.run, row.conforms) != row.conforms]
            with store.transaction():
                store.add_to_outbox(_first_runs(assessor, changed))
                store.remove_from_outbox(number)
    return [number for number in store.outbox() if store.row(number).kind is RunKind.SAMPLE]


def _first_runs(assessor: Assessor, rows: list[Row]) -> list[int]:
    groups = map(assessor.group, rows)
    return [group.first.run for group in groups if group and _has_file(group)]


def _has_file(group: Group) -> bool:
    return any(burn.status is not Status.PRELIMINARY for burn in group.burns)


def _states(store: Store, run: int, names: set[str]) -> dict[int, list[object]]:
    """What each determination of these names depends on, by the number of its first run."""
    assessor = Assessor(store)
    rows = assessor.rows(first=run, last=run)
    rows += [row for name in sorted(names - {""}) for row in assessor.rows(sample_id=name)]
    states: dict[int, list[object]] = {}
    for row in rows:
        if (group := assessor.group(row)) and _has_file(group):
            version = len(store.results(run)) if row.run == run else None
            states.setdefault(group.first.run, []).append((row, version))
    return states
