"""The periods of a live run, from curves that follow Newton's law. Each is fired at 600 s."""

import pytest

from firmware.calorimetry.evaluation import evaluate
from firmware.calorimetry.model import learn
from firmware.calorimetry.rise import Periods
from firmware.calorimetry.standards import Method
from firmware.control.messages import Marks, Reading
from firmware.control.period_timer import PeriodTimer
from firmware.control.transitions import Phase
from firmware.testing import reference_instrument
from tests.calorimetry.curves import burn

FIRED_S, METHOD = 600, Method.REGNAULT_PFAUNDLER


def curve(seed=0, noise_k=3e-4, **changes):
    shape = {"fore_s": FIRED_S, "after_s": 1500, "step_s": 1, "with_jacket": True}
    return burn(noise_k=noise_k, seed=seed, **shape | changes)


def timed(trace, model=None, least_main_s=None, calibrating=False, **procedure):
    instrument = reference_instrument(**procedure)
    period_timer = PeriodTimer(
        1, instrument, instrument.standard(), model, least_main_s, calibrating
    )
    for time_s, bucket_c, jacket_c in zip(
        trace.time_s, trace.bucket_c, trace.jacket_c, strict=True
    ):
        fired = time_s > FIRED_S
        fore = Phase.FORE if period_timer.status.steady_since_s is None else Phase.READY
        reading = Reading(1, time_s, Phase.MAIN if fired else fore, bucket_c, jacket_c, 3.0, 0.0)
        period_timer.add_reading(
            reading, Marks(fore_at_s=0.0, fired_at_s=FIRED_S if fired else None), 0.0
        )
        if period_timer.status.too_slow:
            break
    return period_timer


@pytest.fixture(scope="module")
def model():
    return learn([(curve(seed), Periods(300, 600, 1140, 1440)) for seed in range(1, 5)])


def test_a_quiet_run_has_the_periods_of_iso_1928_b_4():
    periods = timed(curve()).periods
    assert periods.fired_at_s - periods.fore_start_s == 300
    # A lag of 50 s leaves a ten-thousandth of the rise after 8 min.
    assert 480 <= periods.main_end_s - FIRED_S <= 600
    assert periods.end_s - periods.main_end_s == 300


def test_a_noisy_probe_gets_longer_rating_periods():
    periods = timed(curve(noise_k=0.02)).periods
    assert periods.fired_at_s - periods.fore_start_s == periods.end_s - periods.main_end_s == 420


@pytest.mark.parametrize(
    ("theta_k", "noise_k", "period_s"), [(1.75, 0.02, 600), (2.6, 0.02, 420), (1.75, 3e-4, 300)]
)
def test_a_noisy_instrument_that_rises_little_gets_even_longer_periods(theta_k, noise_k, period_s):
    earlier = [curve(seed, noise_k, theta_k=theta_k) for seed in range(1, 4)]
    model = learn([(trace, Periods(180, 600, 1140, 1560)) for trace in earlier])
    periods = timed(curve(noise_k=noise_k, theta_k=theta_k), model).periods
    assert periods.fired_at_s - periods.fore_start_s == period_s
    assert periods.end_s - periods.main_end_s == period_s


def test_a_bucket_that_is_still_settling_is_not_called_steady():
    assert timed(curve()).status.steady_since_s == 0
    assert timed(curve(settling_k=0.3)).status.steady_since_s >= 120


def test_a_sample_has_at_least_its_calibrations_main_period():
    assert timed(curve(lag_s=25), least_main_s=540).periods.main_end_s == FIRED_S + 540


def test_a_rise_that_goes_on_for_twenty_minutes_is_aborted():
    period_timer = timed(curve(lag_s=400))
    assert period_timer.status.too_slow and period_timer.periods is None


def test_dynamic_timing_ends_within_four_minutes_and_two_millikelvin(model):
    period_timer = timed(curve(theta_k=3.1), model, timing="dynamic")
    assert period_timer.periods.end_s - FIRED_S <= 240
    found = evaluate(period_timer.trace(), period_timer.periods, METHOD, model)
    assert found.theta_k == pytest.approx(3.1, abs=0.002)


def test_dynamic_timing_models_the_settling_and_fires_after_the_leak_check(model):
    settling = curve(settling_k=0.3)
    period_timer = timed(settling, model, timing="dynamic", dynamic_tolerance_k=0.005)
    assert (
        period_timer.status.steady_since_s + 65
        < 120
        <= timed(settling, model).status.steady_since_s
    )
    assert period_timer.periods.settling_modelled


@pytest.mark.parametrize("standard", ["astm-e711", "is1350"])
def test_a_standard_with_no_dynamic_method_keeps_its_steady_fore_period(model, standard):
    periods = timed(curve(), model, timing="dynamic", standard=standard).periods
    assert periods.fired_at_s - periods.fore_start_s == 300 and not periods.settling_modelled


def test_a_probe_too_noisy_for_the_tolerance_keeps_its_steady_fore_period(model):
    period_timer = timed(curve(noise_k=0.02), model, timing="dynamic")
    assert (
        not period_timer.periods.settling_modelled and period_timer.status.dynamic_lengths_s is None
    )


@pytest.mark.parametrize(
    ("changes", "calibrating"),
    [({"leak_per_min": 0.005}, False), ({"noise_k": 0.02}, False), ({}, True)],
    ids=["departs from the model", "too noisy", "calibration"],
)
def test_otherwise_it_continues_to_the_full_period(model, changes, calibrating):
    periods = timed(curve(**changes), model, calibrating=calibrating, timing="dynamic").periods
    assert periods.end_s - periods.main_end_s >= 300
