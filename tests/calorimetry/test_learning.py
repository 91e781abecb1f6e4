"""What earlier runs teach, on curves from Newton's law."""

import numpy as np
import pytest
from pytest import approx

from firmware.calorimetry.evaluation import Kind, evaluate
from firmware.calorimetry.model import learn
from firmware.calorimetry.rise import Periods
from firmware.calorimetry.standards import Method
from firmware.errors import BadInput
from tests.calorimetry.curves import burn

WHOLE, CUT = Periods(0, 300, 840, 1140), Periods(0, 300, None, 540)
METHOD = Method.REGNAULT_PFAUNDLER
QUIET_K, NOISY_K = 0.0004, 0.02


def run(seed, noise_k, **changes):
    random = np.random.default_rng(seed)
    settings = {
        "leak_per_min": 0.0022 * random.uniform(0.97, 1.03),
        "lag_s": 50 * random.uniform(0.97, 1.03),
        "head_k": random.uniform(2.5, 3.1),
        "with_jacket": True,
    }
    return burn(after_s=840, step_s=1, noise_k=noise_k, seed=seed, **settings | changes)


@pytest.fixture(scope="module")
def quiet():
    return learn([(run(seed, QUIET_K), WHOLE) for seed in range(5)])


def test_the_leak_stirring_and_lag_are_learnt(quiet):
    assert quiet.leak_per_min == approx(0.0022, rel=0.03)
    assert quiet.drift_k_per_min == approx(0.0005, abs=5e-5)
    assert quiet.lag_s == approx(50, rel=0.05)


def test_learning_halves_the_scatter_of_a_noisy_probe():
    model = learn([(run(seed, NOISY_K), WHOLE) for seed in range(8)])
    found = [evaluate(run(seed, NOISY_K), WHOLE, METHOD, model) for seed in range(100, 125)]
    learnt_k = np.array([each.theta_k for each in found])
    assert np.std(learnt_k) < np.std([each.textbook.theta_k for each in found]) / 2
    assert np.mean(np.abs(learnt_k - 2.5) < [2 * each.theta_u_k for each in found]) >= 0.85


def test_a_run_cut_at_four_minutes_is_predicted_within_2_mk(quiet):
    for seed, theta_k in enumerate((1.8, 2.5, 3.2), 100):
        found = evaluate(run(seed, QUIET_K, theta_k=theta_k).between(0, 540), CUT, METHOD, quiet)
        assert (found.kind, found.complete) == (Kind.DYNAMIC, False)
        assert found.theta_k == approx(theta_k, abs=min(0.002, 3 * found.theta_u_k))


@pytest.mark.parametrize("fault", [{"leak_per_min": 0.0035}, {"lag_s": 70}], ids=["wet", "slow"])
def test_a_run_that_departs_is_flagged_and_evaluated_on_its_own(quiet, fault):
    assert evaluate(run(100, QUIET_K), WHOLE, METHOD, quiet).kind is Kind.LEARNT
    found = evaluate(run(100, QUIET_K, **fault), WHOLE, METHOD, quiet)
    assert (found.kind, found.departed) == (Kind.TEXTBOOK, True)
    assert found.theta_k == found.textbook.theta_k
    assert "differs from" in found.warnings[0]


def test_an_odd_run_is_left_out_of_the_learning():
    runs = [run(seed, QUIET_K) for seed in range(4)] + [run(9, QUIET_K, leak_per_min=0.005)]
    model = learn([(trace, WHOLE) for trace in runs])
    assert (model.runs, model.leak_per_min) == (4, approx(0.0022, rel=0.03))


def test_a_model_learnt_with_the_jacket_needs_it(quiet):
    with pytest.raises(BadInput, match="--jacket-column none"):
        evaluate(run(100, QUIET_K, with_jacket=False), WHOLE, METHOD, quiet)
