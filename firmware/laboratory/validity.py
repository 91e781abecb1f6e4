"""Whether a calibration still described the apparatus when a run was made (ISO 1928 9.8)."""

from __future__ import annotations

from bisect import bisect
from math import sqrt
from statistics import fmean

from firmware.calorimetry.conformity import Check, at_most
from firmware.calorimetry.standards import OWN_RULE, Limit, Standard
from firmware.laboratory.history import History
from firmware.laboratory.run_checks import changed_probe
from firmware.records.entries import Calibration

_LATER_RUNS = "Later calibration runs, compared with the heat capacity"
_CHANGE_PCT, _SIGMAS = 0.25, 3.0


def validity_checks(
    history: History, standard: Standard, calibration: Calibration, run: int
) -> list[Check]:
    first, checks = calibration.points[0].run, []
    if any(min(first, run) <= after < max(first, run) for after in history.scale_changes):
        checks.append(changed_probe(standard))
    return checks + later_run_checks(history, standard, calibration, run)


def later_run_checks(
    history: History, standard: Standard, calibration: Calibration, run: int
) -> list[Check]:
    """Benzoic acid that was burned before `run` is evidence, even if no series was adopted."""
    points, capacity = history.points_after(calibration.points[-1].run), calibration.capacity
    before = bisect(points, run, key=lambda point: point.run)
    if not (latest := points[max(before - int(standard.series.count.value), 0) : before]):
        return []
    apart_pct = 100 * fmean(p.capacity_j_per_k / capacity.at(p.theta_k) - 1 for p in latest)
    scatter_j_per_k = max(capacity.sd_j_per_k or 0.0, *(point.u_j_per_k for point in latest))
    chance_pct = 100 * _SIGMAS * scatter_j_per_k / sqrt(len(latest)) / capacity.mean_j_per_k
    stated = standard.series.change_pct
    limit = Limit(OWN_RULE, round(max(stated.value if stated else _CHANGE_PCT, chance_pct), 2))
    note = f"run {', '.join(str(point.run) for point in latest)}"
    # Agreement adds nothing to what the calibration itself shows.
    return [c for c in at_most(limit, _LATER_RUNS, abs(apart_pct), "%", note) if not c.met]
