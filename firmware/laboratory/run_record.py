"""Load everything that the records hold about one run, and pair it with its duplicate."""

from __future__ import annotations

from msgspec.structs import replace

from firmware.calorimetry.conformity import at_most
from firmware.errors import Refused
from firmware.laboratory.results import manual_calibration
from firmware.records.entries import Calibration, Duplicate, Record, Row, Run, Status
from firmware.records.sample import RunKind
from firmware.records.store import Store


def find_record(store: Store, number: int | None) -> Record:
    """With None, the latest run."""
    if number is None and not store.last_run():
        raise Refused("There are no runs yet. Start one with `bombcal run`.")
    with store.snapshot():
        return load_record(store, store.row(store.last_run() if number is None else number))


def load_record(store: Store, row: Row) -> Record:
    run, results = store.run(row.run), store.results(row.run)
    # A rejected result names no calibration, and an amendment after it returns to the last used.
    used = [run.calibration, *(r.calibration for r in results if r.calibration is not None)]
    return Record(
        row,
        run,
        store.ending(row.run),
        tuple(results),
        tuple(store.exclusions(row.run)),
        calibration_for(store, run, used[-1]),
        _duplicate(store, run, row),
        tuple(store.events(row.run)),
    )


def calibration_for(store: Store, run: Run, number: int | None) -> Calibration | None:
    if number is None:
        return None
    return store.calibration(number) if number else manual_calibration(run)


def _duplicate(store: Store, run: Run, row: Row) -> Duplicate | None:
    """A sample's valid runs are paired in order: first with second, third with fourth."""
    if not row.sample_id or row.kind is not RunKind.SAMPLE:
        return None
    valid = [
        each
        for each in reversed(store.rows(sample_id=row.sample_id, kind=RunKind.SAMPLE))
        if each.gross_j_per_g and not each.excluded and each.standard is row.standard
    ]
    for pair in zip(valid[::2], valid[1::2], strict=False):
        if row.run in (each.run for each in pair):
            first, second = (each.gross_j_per_g or 0.0 for each in pair)
            limit, apart = run.standard.repeatability(run.setup.jacket), abs(first - second)
            checks = at_most(limit, "Difference between duplicates", apart, "J/g")
            if any(each.status is Status.PRELIMINARY for each in pair):
                checks = [replace(check, met=None) for check in checks]
            return Duplicate(pair, (first + second) / 2, apart, checks[0] if checks else None)
    return None
