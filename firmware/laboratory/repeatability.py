"""How well an instrument repeats itself, as its calibration, check runs and duplicates show."""

from __future__ import annotations

from itertools import pairwise
from math import hypot, sqrt
from statistics import fmean

from firmware.calorimetry.uncertainty import Repeats
from firmware.records.entries import Calibration, Result, Row, Run, Status
from firmware.records.sample import RunKind
from firmware.records.store import Store

# These terms are the same in every run under one calibration, or come from the repeats themselves.
_SHARED_TERMS = ("model", "calibrant", "calibration", "repeatability")
_LATEST_RUNS = 40
# Results further apart than this are of different materials, or one is a mistake.
_SAME_MATERIAL_SHARE = 0.02


def own_u(result: Result) -> float:
    """The part of a result's uncertainty that differs from run to run."""
    return hypot(*(term.u for term in result.budget if term.name not in _SHARED_TERMS))


def repeatability_of(
    store: Store, run: Run, calibration: Calibration | None
) -> tuple[Repeats, ...]:
    """From the calibration, and from the finished runs that used it before this one."""
    if calibration is None:
        return ()
    found = []
    capacity, points = calibration.capacity, calibration.points
    if capacity.sd_j_per_k is not None:
        degrees = len(points) - 1 - bool(capacity.slope_u_j_per_k2)
        stated = sqrt(fmean(point.u_j_per_k**2 for point in points))
        mean = capacity.mean_j_per_k
        found.append(Repeats("calibrations", degrees, capacity.sd_j_per_k / mean, stated / mean))
    checks = [store.results(row.run)[-1] for row in _rows(store, run, calibration, RunKind.CHECK)]
    errors = [(_gross(c) / (c.calibrant_j_per_g or _gross(c)) - 1, _share(c)) for c in checks]
    found += _pooled("check runs", errors)
    found += _pooled("duplicates", _pairs(store, _rows(store, run, calibration, RunKind.SAMPLE)))
    return tuple(found)


def _rows(store: Store, run: Run, calibration: Calibration, kind: RunKind) -> list[Row]:
    rows = store.rows(setup=run.setup, kind=kind, last=run.number, limit=_LATEST_RUNS)
    return [
        row
        for row in reversed(rows)
        if row.run != run.number
        and row.calibration == calibration.number
        and row.status in (Status.FINAL, Status.AMENDED)
        and row.gross_j_per_g
        and not row.excluded
    ]


def _pairs(store: Store, rows: list[Row]) -> list[tuple[float, float]]:
    """Each run with the one before it of the same sample on the same day, scaled to one run."""
    rows = sorted((row for row in rows if row.sample_id), key=lambda row: row.sample_id)
    errors = []
    for a, b in pairwise(rows):
        if (a.sample_id, a.started_utc.date()) == (b.sample_id, b.started_utc.date()):
            first, second = (store.results(row.run)[-1] for row in (a, b))
            apart = _gross(second) / _gross(first) - 1
            errors.append((apart / sqrt(2), hypot(_share(first), _share(second)) / sqrt(2)))
    return errors


def _pooled(kind: str, errors: list[tuple[float, float]]) -> list[Repeats]:
    """Each entry is a relative error, and the uncertainty that was stated for it."""
    errors = [each for each in errors if abs(each[0]) < _SAME_MATERIAL_SHARE]
    if not errors:
        return []
    seen, stated = (sqrt(fmean(value**2 for value in each)) for each in zip(*errors, strict=True))
    return [Repeats(kind, len(errors), seen, stated)]


def _gross(result: Result) -> float:
    assert result.gross_j_per_g
    return result.gross_j_per_g


def _share(result: Result) -> float:
    return own_u(result) / abs(_gross(result))
