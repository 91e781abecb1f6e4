"""A calibration series by each standard's rules, and the steadiness of a rating period."""

from datetime import date, timedelta

import numpy as np
import pytest
from pytest import approx

from firmware.calorimetry.series import Point, check_series, fit_series
from firmware.calorimetry.standards import STANDARDS, StandardId
from firmware.calorimetry.steady import check_steadiness
from firmware.calorimetry.trace import Trace
from firmware.errors import Refused
from tests.calorimetry.curves import IS, ISO

TODAY = date(2026, 6, 30)
D5865_TABLE = [10258, 10249, 10270, 10254, 10245, 10249, 10241, 10266, 10258, 10245]
E711_TABLE = [4412, 4407, 4415, 4408, 4404, 4406, 4409, 4410, 4412, 4409]
B4 = STANDARDS[StandardId.ISO_1928].steady


def series(values, days=3, age=3, rises=None, u=0.0):
    rises = rises or [2.5] * len(values)
    return [
        Point(n, TODAY - timedelta(age - n % days), rise, value, u)
        for n, (value, rise) in enumerate(zip(values, rises, strict=True))
    ]


def spread(count, sd):
    steps = np.linspace(-1, 1, count)
    return list(10000 + sd * steps / np.std(steps, ddof=1))


def unmet(standard, points, previous=None, linear=False):
    rule = STANDARDS[StandardId(standard)].series
    checks = check_series(rule, points, fit_series(points, linear), TODAY, previous)
    return [check.what for check in checks if not check.met]


def test_d5865_table_1():
    capacity = fit_series(series(D5865_TABLE))
    found = (capacity.mean_j_per_k, capacity.sd_j_per_k, capacity.rsd_pct)
    assert found == approx((10253.5, 9.49, 0.09), abs=0.005)
    assert unmet("astm-d5865", series(D5865_TABLE)) == []


def test_e711_table_x11():
    capacity = fit_series(series(E711_TABLE))
    assert (capacity.mean_j_per_k, capacity.sd_j_per_k) == approx((4409.2, 3.22), abs=0.005)
    assert unmet("astm-e711", series([2.326 * value for value in E711_TABLE])) == []


@pytest.mark.parametrize(
    ("standard", "within", "beyond", "what"),
    [
        ("iso1928", (5, 1), (4, 1), "Runs in the series"),
        ("iso1928", (5, 19.9), (5, 20.1), "Relative standard deviation"),
        ("astm-d5865", (10, 1), (9, 1), "Runs in the series"),
        ("astm-d5865", (10, 16.9), (10, 17.1), "Relative standard deviation"),
        ("astm-e711", (10, 1), (9, 1), "Runs in the series"),
        ("astm-e711", (10, 15.0), (10, 15.2), "Standard deviation"),
        ("is1350", (5, 1), (4, 1), "Runs in the series"),
        ("is1350", (5, 11.8), (5, 11.9), "Range of the values"),  # the range is 2.53 s
    ],
)
def test_count_and_scatter_limits(standard, within, beyond, what):
    assert unmet(standard, series(spread(*within))) == []
    assert unmet(standard, series(spread(*beyond))) == [what]


@pytest.mark.parametrize(("days", "met"), [(2, False), (3, True), (5, True), (6, False)])
def test_e711_wants_three_to_five_days(days, met):
    assert unmet("astm-e711", series(spread(10, 1), days, 9)) == ([] if met else ["Days spanned"])


@pytest.mark.parametrize(("standard", "change"), [("iso1928", 25), ("is1350", 5 * 4.1855)])
def test_a_series_must_be_recent_and_near_the_last(standard, change):
    points = series(spread(5, 1), age=180)
    assert unmet(standard, points, 10000 + change - 0.2) == []
    assert unmet(standard, points, 10000 + change + 0.2) == ["Change from the last calibration"]
    assert unmet(standard, series(spread(5, 1), age=190)) == ["Age of the oldest run"]


def test_a_linear_heat_capacity_needs_eight_runs_of_different_mass():
    rises = list(np.linspace(1.8, 3.4, 8))
    points = series([10000 + 20 * rise for rise in rises], rises=rises, u=2)
    capacity = fit_series(points, linear=True)
    assert (capacity.at(3.0), *capacity.range_k) == approx((10060, 1.8, 3.4))
    assert capacity.u_at(3.4) > capacity.u_at(2.6) == approx(2 / 8**0.5)
    assert unmet("iso1928", points, linear=True) == []
    assert unmet("iso1928", points[:7], linear=True) == ["Runs in the series"]
    with pytest.raises(Refused, match="different mass"):
        fit_series(series(spread(8, 1)), linear=True)


def period(settling_k=0.0, noise_k=0.0002, drift_k_per_min=0.006, seed=0):
    time_s = np.arange(301.0)
    noise = np.random.default_rng(seed).normal(0, noise_k, 301)
    return Trace(time_s, drift_k_per_min * time_s / 60 + settling_k * np.exp(-time_s / 80) + noise)


def test_the_standards_own_fore_periods_are_steady_to_the_letter():
    for trace, standard in ((ISO, StandardId.ISO_1928), (IS, StandardId.IS_1350)):
        verdict = check_steadiness(trace.between(0, 300), STANDARDS[standard].steady)
        assert verdict.steady and verdict.literal


def test_a_period_that_is_still_settling_is_not_steady():
    assert check_steadiness(period(), B4).steady
    assert not check_steadiness(period(settling_k=0.01), B4).steady
    assert not check_steadiness(period(settling_k=0.3, noise_k=0.02), B4).steady


def test_a_noisy_probe_is_judged_statistically_and_says_so():
    verdicts = [check_steadiness(period(noise_k=0.02, seed=seed), B4) for seed in range(50)]
    assert sum(verdict.steady for verdict in verdicts) >= 48
    assert not any(verdict.literal for verdict in verdicts)


@pytest.mark.parametrize(
    ("rule", "limit_k_per_min"),
    [
        (STANDARDS[StandardId.ASTM_D5865].steady, 60 * 0.001),
        (STANDARDS[StandardId.ASTM_D5865].steady_adiabatic, 2 * 0.001),
    ],
)
def test_d5865_limits_the_slope_itself(rule, limit_k_per_min):
    for share, steady in ((0.9, True), (1.1, False)):
        trace = period(noise_k=1e-5, drift_k_per_min=share * limit_k_per_min)
        assert check_steadiness(trace, rule).steady is steady
