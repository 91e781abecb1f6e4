"""The range of rises over which a heat capacity is known to hold (ISO 1928 9.3, D5865 10.9)."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import fmean, linear_regression

from msgspec import Struct
from msgspec.structs import replace

from firmware.calorimetry.conformity import Check, at_most
from firmware.calorimetry.energy import BENZOIC_ACID_J_PER_G
from firmware.calorimetry.series import Capacity, Point
from firmware.calorimetry.standards import Limit, RangeRule, Standard

Rises = tuple[float, float]
# The standards expect a constant heat capacity over ±25 %, but that has to be shown.
_EXPECTED_SHARE, _MARGIN_SHARE = 0.25, 0.02
_SAME_MASS_SHARE = 0.1
_SPREAD_SERIES_RUNS = 8  # ISO 1928 9.3


class Trial(Struct, frozen=True):
    """A check run on benzoic acid."""

    theta_k: float
    mass_g: float
    deviation_j_per_g: float
    sound: bool = True
    """It met its own requirements. If not, it is in the mean, but another run is needed."""
    excluded: bool = False


class WorkingRange(Struct, frozen=True):
    shown_k: Rises
    """The rises of the calibration, extended by the evidence at low and high mass."""
    expected_k: Rises
    """Wider than `shown_k` on a side that has not been tested yet."""
    established: bool
    checks: tuple[Check, ...] = ()

    def verdict(self, rule: RangeRule, theta_k: float) -> bool | None:
        if self.shown_k[0] <= theta_k <= self.shown_k[1]:
            return True if self.established or not rule.required else None
        return None if self.expected_k[0] <= theta_k <= self.expected_k[1] else False


def working_range(
    standard: Standard,
    capacity: Capacity,
    series: Sequence[Sequence[Point]],
    trials: Sequence[Trial],
) -> WorkingRange | None:
    """`series` and `trials` are all of the unchanged apparatus, oldest first.

    A manually entered heat capacity has no range.
    """
    if capacity.range_k is None or capacity.mean_theta_k is None:
        return None
    rule, mean_k = standard.working_range, capacity.mean_theta_k
    ends, established, checks = list(capacity.range_k), False, []
    tested = [capacity.is_linear] * 2
    for points in series:
        if rule and _shows_range(rule, points, capacity.is_linear):
            rises = [*ends, *(point.theta_k for point in points)]
            ends, established, tested = [min(rises), max(rises)], True, [True, True]
    for side, (name, sign, outer) in enumerate((("low", -1, min), ("high", 1, max))):
        group = _group(rule, trials, mean_k, sign) if rule else []
        if rule is None or not group:
            continue
        checks.append(check := _end_check(rule, name, group))
        end_k = fmean(trial.theta_k for trial in group)
        if check.met:
            ends[side], established = outer(ends[side], end_k), True
        elif check.failed and sign * (end_k - ends[side]) <= _MARGIN_SHARE * end_k:
            ends[side] = mean_k  # The checks contradict the series at that end.
        tested[side] |= check.met is not None
    low, high = ends[0] * (1 - _MARGIN_SHARE), ends[1] * (1 + _MARGIN_SHARE)
    expected = (
        low if tested[0] else min(low, mean_k * (1 - _EXPECTED_SHARE)),
        high if tested[1] else max(high, mean_k * (1 + _EXPECTED_SHARE)),
    )
    if standard.rise_k is not None:
        expected = standard.rise_k.low, standard.rise_k.high
    return WorkingRange((low, high), expected, established, tuple(checks))


def is_routine(standard: Standard, capacity: Capacity, theta_k: float) -> bool:
    """Whether a check run is near the calibration's mass, and so is not a test of the range."""
    rule, mean_k = standard.working_range, capacity.mean_theta_k
    return rule is None or mean_k is None or abs(theta_k / mean_k - 1) < rule.least_share


def _shows_range(rule: RangeRule, points: Sequence[Point], linear: bool) -> bool:
    """A series of different masses, whose trend is either fitted or insignificant."""
    rises, values = [p.theta_k for p in points], [p.capacity_j_per_k for p in points]
    half_k = (max(rises) - min(rises)) / 2
    if len(points) < _SPREAD_SERIES_RUNS or half_k < rule.least_share * fmean(rises):
        return False
    trend_share = abs(linear_regression(rises, values).slope) * half_k / fmean(values)
    return linear or trend_share * BENZOIC_ACID_J_PER_G <= rule.limit_j_per_g


def _group(rule: RangeRule, trials: Sequence[Trial], mean_k: float, sign: int) -> list[Trial]:
    """Every run of the mass that was last tried on that side, so that repeats hide no failure."""
    side = [each for each in trials if sign * (each.theta_k / mean_k - 1) >= rule.least_share]
    return [each for each in side if abs(each.theta_k / side[-1].theta_k - 1) <= _SAME_MASS_SHARE]


def _end_check(rule: RangeRule, name: str, group: Sequence[Trial]) -> Check:
    kept = [trial for trial in group if not trial.excluded]
    limit, what = Limit(rule.clause, rule.limit_j_per_g), f"Mean deviation of checks at {name} mass"
    note = f"{len(kept)} runs of {fmean(trial.mass_g for trial in group):.2f} g"
    deviation = _mean_deviation(kept) if len(kept) >= rule.runs else None
    (check,) = at_most(limit, what, deviation, "J/g", note)
    if check.failed:
        return check
    if (sound := sum(trial.sound for trial in kept)) < rule.runs:
        return replace(
            check, met=None, measured=f"{check.measured}; {sound} of {rule.runs} are valid"
        )
    if (of_all := _mean_deviation(group)) > limit.value:
        return replace(
            check, met=None, measured=f"{check.measured}; {of_all:.0f} with excluded runs"
        )
    return check


def _mean_deviation(trials: Sequence[Trial]) -> float:
    return abs(fmean(trial.deviation_j_per_g for trial in trials))
