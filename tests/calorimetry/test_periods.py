"""Periods found from the readings alone, on curves whose firing and θ are known."""

import numpy as np
import pytest
from pytest import approx

from firmware.calorimetry.evaluation import evaluate
from firmware.calorimetry.firing import find_firings_s
from firmware.calorimetry.periods import find_periods
from firmware.calorimetry.standards import Method
from firmware.calorimetry.trace import Trace
from firmware.errors import BadInput
from tests.benchmarks.period_finding import KINDS, curve
from tests.calorimetry.curves import burn, followed_by, joined

# In per cent of θ, where the readings allow no better than the usual 0.2.
LOOSER = {
    "sheet to 0.01 K": 1.0,
    "logger to 0.0625 K": 2.5,
    "1 Hz, 20 mK noise": 1.0,
    "10 s, 20 mK noise": 2.5,
    "leaky bucket": 0.4,
    "settling until firing": 0.4,
    "small rise": 0.8,
    "10 min after firing": 0.5,
    "8 min after firing": 0.5,
}


def evaluated(trace, **stated):
    return evaluate(trace, find_periods(trace, **stated), Method.REGNAULT_PFAUNDLER)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if not kind.startswith("cut")])
def test_the_true_rise_is_found(kind):
    for seed in range(4):
        trace, fired_s, theta_k = curve(kind, seed)
        found = evaluated(trace)
        assert found.complete
        assert found.periods.fired_at_s == approx(fired_s, abs=20)
        assert found.theta_k == approx(theta_k, rel=LOOSER.get(kind, 0.2) / 100)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind.startswith("cut")])
def test_a_run_that_stops_early_is_never_complete(kind):
    for seed in range(4):
        trace, _, theta_k = curve(kind, seed)
        found = evaluated(trace)
        assert not found.complete
        assert found.theta_k == approx(theta_k, abs=2 * found.theta_u_k)


@pytest.mark.parametrize(
    "celsius",
    [
        lambda t: 22 + 0 * t,
        lambda t: 22 + t / 1000,
        lambda t: 22 + np.random.default_rng(0).normal(0, 0.1, len(t)),
        lambda t: 25 - 3 * np.exp(-t / 100),
        lambda t: 25 - 2.5 * (1 - np.exp(-np.maximum(t - 300, 0) / 60)),
    ],
    ids=["flat", "drift", "noise", "settling", "fall"],
)
@pytest.mark.parametrize("fired_at_s", [None, 400])
def test_a_curve_with_no_rise_is_refused(celsius, fired_at_s):
    time_s = np.arange(0.0, 1200, 5)
    with pytest.raises(BadInput, match=r"no firing|does not rise"):
        find_periods(Trace(time_s, celsius(time_s)), fired_at_s)


def test_a_log_of_two_runs_offers_both_and_keeps_them_apart():
    log = joined(followed_by(burn(2.0), 22.4, 20, 300), burn(2.6))
    assert find_firings_s(log) == [1860, 300]
    assert evaluated(log).theta_k == approx(2.6, abs=0.002)
    assert evaluated(log, fired_at_s=300).theta_k == approx(2.0, abs=0.002)


def test_a_few_noisy_readings_before_firing_do_not_steer_the_fit():
    for seed in range(10):
        found = evaluated(burn(fore_s=60, step_s=30, noise_k=0.02, seed=seed), fired_at_s=60)
        assert found.complete
        assert found.theta_k == approx(2.5, abs=0.15)


def test_an_unseen_fore_drift_widens_the_uncertainty():
    found = evaluated(burn().between(300, 1260), fired_at_s=300)
    assert 0.005 < abs(found.theta_k - 2.5) < 2 * found.theta_u_k
    assert "fore-period" in found.warnings[0]


def test_a_tail_left_in_the_after_period_widens_the_uncertainty():
    found = evaluated(burn(after_s=480), main_end_s=540)
    assert 0.005 < abs(found.theta_k - 2.5) < 2 * found.theta_u_k
    assert "not constant" in found.warnings[0]
