"""An instrument's repeatability, from its calibration series, check runs and duplicates."""

from __future__ import annotations

from itertools import pairwise
from math import hypot, sqrt
from statistics import fmean

from firmware.calorimetry.uncertainty import Repeats
from firmware.records.entries import Calibration, Result, Run, Status
from firmware.records.sample import RunKind
from firmware.records.store import Store
from firmware.records.views import Row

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
    """The scatter of the calibration series, and of the earlier finished runs that used it."""
    if calibration is None:
        return ()
    found = []
    capacity, points = calibration.capacity, calibration.points
    if capacity.sd_j_per_k is not None:
        degrees = len(points) - 1 - capacity.is_linear
        stated = sqrt(fmean(point.u_j_per_k**2 for point in points))
        mean = capacity.mean_j_per_k
        found.append(Repeats("calibrations", degrees, capacity.sd_j_per_k / mean, stated / mean))
    checks = _rows(store, run, calibration, RunKind.CHECK)
    found += _pooled("check runs", [each for row in checks for each in _check_error(store, row)])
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


def _check_error(store: Store, row: Row) -> list[tuple[float, float]]:
    """A reference fuel gives none, because its deviation includes its certificate's own error."""
    result = store.results(row.run)[-1]
    if not result.gross_j_per_g or not result.calibrant_j_per_g:
        return []
    heat_j_per_g = _heat_j_per_g(row)
    error_j_per_g = result.gross_j_per_g - result.calibrant_j_per_g
    return [(error_j_per_g / heat_j_per_g, own_u(result) / heat_j_per_g)]


def _pairs(store: Store, rows: list[Row]) -> list[tuple[float, float]]:
    """Compare each run with the previous run of its sample on that day, scaled to a single run."""
    rows = sorted((row for row in rows if row.sample_id), key=lambda row: row.sample_id)
    errors = []
    for a, b in pairwise(rows):
        if (a.sample_id, a.started_utc.date()) == (b.sample_id, b.started_utc.date()):
            scale = hypot(_heat_j_per_g(a), _heat_j_per_g(b))
            stated = hypot(*(own_u(store.results(row.run)[-1]) for row in (a, b)))
            apart = (b.gross_j_per_g or 0.0) - (a.gross_j_per_g or 0.0)
            errors.append((apart / scale, stated / scale))
    return errors


def _pooled(kind: str, errors: list[tuple[float, float]]) -> list[Repeats]:
    """Each entry is a relative error, and the uncertainty that was stated for it."""
    errors = [each for each in errors if abs(each[0]) < _SAME_MATERIAL_SHARE]
    if not errors:
        return []
    seen, stated = (sqrt(fmean(value**2 for value in each)) for each in zip(*errors, strict=True))
    return [Repeats(kind, len(errors), seen, stated)]


def _heat_j_per_g(row: Row) -> float:
    """Scatter is relative to all of a run's heat, which includes that of a combustion aid."""
    assert row.heat_capacity_j_per_k and row.theta_k
    return row.heat_capacity_j_per_k * row.theta_k / row.mass_g
