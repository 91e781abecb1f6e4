"""A series of calibration runs: its heat capacity, and whether it meets its standard."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from math import sqrt
from statistics import fmean, linear_regression

from msgspec import Struct

from firmware.calorimetry.conformity import Check, at_least, at_most
from firmware.calorimetry.standards import SeriesRule
from firmware.errors import Refused

_LEAST_SPAN_SHARE = 0.2


class Point(Struct, frozen=True):
    """One calibration run. `u_j_per_k` is the part of its uncertainty that differs run by run."""

    run: int
    day: date
    theta_k: float
    capacity_j_per_k: float
    u_j_per_k: float


class Capacity(Struct, frozen=True, kw_only=True):
    """ε = mean + slope × (θ − mean θ), and the range of θ over which it was found."""

    mean_j_per_k: float
    u_j_per_k: float
    sd_j_per_k: float | None = None
    slope_j_per_k2: float = 0.0
    slope_u_j_per_k2: float = 0.0
    mean_theta_k: float | None = None
    range_k: tuple[float, float] | None = None

    def at(self, theta_k: float) -> float:
        return self.mean_j_per_k + self.slope_j_per_k2 * self._from_mean_k(theta_k)

    def u_at(self, theta_k: float) -> float:
        return sqrt(self.u_j_per_k**2 + (self.slope_u_j_per_k2 * self._from_mean_k(theta_k)) ** 2)

    @property
    def rsd_pct(self) -> float | None:
        return None if self.sd_j_per_k is None else 100 * self.sd_j_per_k / self.mean_j_per_k

    @property
    def is_linear(self) -> bool:
        return bool(self.slope_u_j_per_k2)

    def _from_mean_k(self, theta_k: float) -> float:
        return theta_k - (self.mean_theta_k or theta_k)


def fit_series(points: Sequence[Point], linear: bool = False) -> Capacity:
    """ISO 1928 9.7.1, or with `linear` 9.7.2."""
    rises = [point.theta_k for point in points]
    values = [point.capacity_j_per_k for point in points]
    count, mean, mean_rise = len(points), fmean(values), fmean(rises)
    slope = 0.0
    if linear:
        if count < 3 or max(rises) - min(rises) < _LEAST_SPAN_SHARE * mean_rise:
            raise Refused(
                "A heat capacity that is linear in the rise needs three or more runs of different "
                "mass. Burn 0.7 to 1.3 g of benzoic acid, or adopt a constant one."
            )
        slope = linear_regression(rises, values).slope
    degrees = count - 1 - linear
    squares = sum(
        (v - mean - slope * (r - mean_rise)) ** 2 for r, v in zip(rises, values, strict=True)
    )
    sd = sqrt(squares / degrees) if degrees > 0 else None
    # A few runs can agree by luck, so the scatter is at least their stated uncertainty.
    scatter = max(sd or 0.0, sqrt(fmean(point.u_j_per_k**2 for point in points)))
    spread_k2 = sum((rise - mean_rise) ** 2 for rise in rises)
    return Capacity(
        mean_j_per_k=mean,
        u_j_per_k=scatter / sqrt(count),
        sd_j_per_k=sd,
        slope_j_per_k2=slope,
        slope_u_j_per_k2=scatter / sqrt(spread_k2) if linear else 0.0,
        mean_theta_k=mean_rise,
        range_k=(min(rises), max(rises)),
    )


def check_series(
    rule: SeriesRule,
    points: Sequence[Point],
    capacity: Capacity,
    today: date,
    previous_j_per_k: float | None,
) -> list[Check]:
    """`previous_j_per_k` is None for a first series, or after a change to the apparatus."""
    first, last = min(point.day for point in points), max(point.day for point in points)
    days = (last - first).days + 1
    checks = [
        *at_least(rule.least_runs(capacity.is_linear), "Runs in the series", len(points)),
        *precision_checks(rule, points, capacity),
        *at_least(rule.least_days, "Days spanned", days),
        *at_most(rule.most_days, "Days spanned", days),
        *at_most(rule.age_days, "Age of the oldest run", (today - first).days, "days"),
    ]
    if previous_j_per_k is not None:
        change = abs(capacity.mean_j_per_k - previous_j_per_k)
        what = "Change from the last calibration"
        checks += at_most(rule.change_pct, what, 100 * change / previous_j_per_k, "%")
        checks += at_most(rule.change_j_per_k, what, change, "J/K")
    return checks


def precision_checks(rule: SeriesRule, points: Sequence[Point], capacity: Capacity) -> list[Check]:
    values = [point.capacity_j_per_k for point in points]
    range_pct = 100 * (max(values) - min(values)) / capacity.mean_j_per_k
    return [
        *at_most(rule.rsd_pct, "Relative standard deviation", capacity.rsd_pct, "%"),
        *at_most(rule.sd_j_per_k, "Standard deviation", capacity.sd_j_per_k, "J/K"),
        *at_most(
            rule.range_pct, "Range of the values", range_pct if len(points) > 1 else None, "%"
        ),
    ]
