"""Steps of the probe, added to runs that follow Newton's law. Each is fired at 600 s."""

import numpy as np
import pytest
from pytest import approx

from firmware.calorimetry.steps import find_step, may_end_in_step
from firmware.calorimetry.trace import Trace
from tests.calorimetry.curves import IS, ISO, burn
from tests.calorimetry.probes import PROBES, Conditions, random_conditions, readings, with_step

ADS, MAX = "ADS122C04", "MAX31865, 3.1 codes"


def healthy(probe, **conditions):
    return readings(Conditions(**conditions), probe, np.random.default_rng(1)).between(300, 1500)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("probe", "size_k", "at_s"),
    [
        *((ADS, 0.02, at_s) for at_s in (400.5, 590.2, 720.0, 1300.7, 1496.0)),
        *((ADS, 0.1, at_s) for at_s in (600.0, 615.4, 640.0)),
        *((MAX, 0.1, at_s) for at_s in (450.5, 900.0, 1300.3)),
        *((MAX, 0.3, at_s) for at_s in (595.0, 660.5, 720.0)),
    ],
)
def test_a_step_is_found_with_its_time_and_size(probe, size_k, at_s, sign):
    step = find_step(with_step(healthy(probe), at_s, sign * size_k))
    assert step.time_s == approx(at_s, abs=2 if probe == ADS else 5)
    assert step.size_k == approx(sign * size_k, rel=0.35)


@pytest.mark.parametrize(
    ("probe", "size_k", "for_s"), [(ADS, 0.02, 2), (ADS, -0.02, 5), (MAX, 0.1, 20), (MAX, -0.3, 4)]
)
def test_a_step_that_goes_away_again_is_found(probe, size_k, for_s):
    assert find_step(with_step(healthy(probe), 1000.3, size_k, for_s))


@pytest.mark.parametrize("probe", PROBES)
def test_healthy_runs_of_every_kind_have_none(probe):
    random = np.random.default_rng(2)
    for _ in range(5):
        assert find_step(readings(random_conditions(random), probe, random, 420)) is None


@pytest.mark.parametrize("at_s", [300, 450, 620, 1000, 1499])
def test_one_bad_second_is_not_a_step(at_s):
    assert find_step(with_step(healthy(ADS), at_s, 2.0, for_s=1)) is None


def test_a_rise_that_has_only_just_begun_is_not_a_step():
    assert find_step(healthy("MAX31865, 1.4 codes", late_s=105).between(300, 780)) is None


def test_the_codes_of_a_converter_with_no_noise_are_not_steps():
    assert find_step(burn(step_s=1, grid_k=0.034), stair_k=0.034) is None
    assert find_step(burn(step_s=2, grid_k=0.0625)) is None


def test_only_later_readings_can_clear_a_jump_in_the_last_one():
    trace = healthy(ADS)
    assert not may_end_in_step(trace)
    for at_s in (1497.0, 1498.25, 1499.0):
        assert may_end_in_step(with_step(trace, at_s, 0.02))


@pytest.mark.parametrize("step_s", [10, 30, 60])
def test_sparse_readings_show_a_step_in_the_after_period_and_not_the_burn(step_s):
    trace = burn(step_s=step_s, after_s=1200, noise_k=4e-4, grid_k=0.001)
    assert find_step(trace) is None
    assert find_step(with_step(trace, 1085, 0.1)).size_k == approx(0.1, abs=0.01)


def test_the_standards_examples_and_traces_of_any_shortness_have_none():
    assert find_step(ISO) is None and find_step(IS) is None
    for count in range(1, 40):
        assert find_step(Trace(np.arange(float(count)), np.full(count, 22.0))) is None
