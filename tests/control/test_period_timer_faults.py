"""Live runs with a step of the probe, a late start or a slow burn. Each is fired at 600 s."""

from types import SimpleNamespace

import numpy as np
import pytest
from msgspec.structs import replace
from pytest import approx

from firmware.calorimetry.evaluation import evaluate
from firmware.calorimetry.model import learn
from firmware.calorimetry.rise import Periods
from firmware.calorimetry.standards import Method
from firmware.calorimetry.trace import Trace
from firmware.control import period_timer as period_timer_module
from firmware.laboratory.run_evaluator import RunEvaluator
from firmware.records.sample import RunKind
from firmware.testing import reference_instrument
from tests.calorimetry.probes import FIRED_S, Conditions, played, readings, with_step

THETA_K, METHOD = 2.5, Method.REGNAULT_PFAUNDLER
WHOLE = Periods(300, 600, 1200, 1500)


def curve(seed=0, from_s=295, **conditions):
    """The fore-period is steady at 595 s, so the run waits 5 s in *ready*."""
    random = np.random.default_rng(seed)
    return readings(Conditions(**conditions), "ADS122C04", random, 1300).between(from_s, np.inf)


def timed(trace, model=None, **procedure):
    instrument = reference_instrument(**procedure)
    period_timer = period_timer_module.PeriodTimer(
        1, instrument, instrument.standard(), model, None, False
    )
    played(trace, period_timer.add_reading, lambda: period_timer.status)
    return period_timer


def evaluated(period_timer, model=None):
    found = evaluate(period_timer.trace(), period_timer.periods, METHOD, model)
    assert found.theta_k == approx(THETA_K, abs=4 * found.theta_u_k)
    return found


@pytest.fixture(scope="module")
def model():
    return learn([(curve(seed, burn_s=10 + 3 * seed), WHOLE) for seed in range(1, 5)])


@pytest.mark.parametrize(("at_s", "size_k"), [(597, 0.3), (720, -5), (1300, 0.02)])
def test_a_step_ends_the_run_with_no_result_and_no_other_verdict(at_s, size_k):
    period_timer = timed(with_step(curve(), at_s, size_k))
    period_status = period_timer.status
    assert (
        period_status.stepped
        and not (period_status.measured or period_status.too_slow)
        and period_timer.periods is None
    )


def test_a_step_in_the_last_reading_is_caught_and_a_bad_last_reading_is_not(model):
    last_s = timed(curve(), model, timing="dynamic").periods.end_s - 0.5
    assert timed(with_step(curve(), last_s, 0.02), model, timing="dynamic").status.stepped
    assert timed(with_step(curve(), last_s, 0.02, 1), model, timing="dynamic").status.measured


def test_a_fore_period_starts_again_after_a_step():
    period_timer = timed(with_step(curve(from_s=0), 280, 0.02).between(0, FIRED_S))
    assert 280 < period_timer.status.steady_since_s < 290


def test_a_step_in_ready_withdraws_the_verdict_and_a_firing_uses_what_follows_it():
    trace = with_step(curve(from_s=250), 555, 0.3)
    assert timed(trace.between(0, 555)).status.steady_since_s is not None
    assert timed(trace.between(0, 562)).status.steady_since_s is None
    period_timer = timed(trace)
    assert 555 < period_timer.periods.fore_start_s < 565
    assert "jumped before the firing" in period_timer.warnings[0]
    evaluated(period_timer)


@pytest.mark.parametrize("size_k", [0.0, 0.3])
def test_a_fit_that_fails_is_attributed_to_a_step_only_if_there_is_one(monkeypatch, size_k):
    instrument = reference_instrument()
    sample = SimpleNamespace(kind=RunKind.SAMPLE)
    run = SimpleNamespace(
        number=1, sample=sample, instrument=instrument, standard=instrument.standard()
    )
    monkeypatch.setattr("firmware.laboratory.run_evaluator.learn_from_records", lambda *_: None)
    monkeypatch.setattr(period_timer_module, "fit_curve", lambda *_: 1 / 0)
    evaluator = RunEvaluator(run, None)
    evaluator.prepare(lambda: SimpleNamespace(close=lambda: None))
    period_status = played(
        with_step(curve(), 772, size_k), evaluator.add_reading, lambda: evaluator.period_status
    )
    assert (period_status.stepped, period_status.failed) == (size_k > 0, size_k == 0)


def test_a_late_burn_is_measured_to_its_end_under_dynamic_timing(model):
    assert evaluated(timed(curve(late_s=60), model, timing="dynamic"), model).complete


@pytest.mark.parametrize("event", [{}, {"late_s": 25}, {"late_s": 110}, {"burn_s": 60}])
def test_only_a_usual_burn_can_be_predicted_and_a_late_one_is_reported(model, event):
    found = evaluate(curve(**event), Periods(300, 600, None, 900), METHOD, model)
    assert found.departed == bool(event)
    assert any("starts late" in each for each in found.warnings) == ("late_s" in event)


def test_a_model_with_no_time_of_its_own_still_detects_a_late_burn(model):
    old, cut = replace(model, half_rise_s=None), Periods(300, 600, None, 840)
    assert not evaluate(curve(), cut, METHOD, old).departed
    assert evaluate(curve(late_s=25), cut, METHOD, old).departed


def test_a_late_run_among_the_earlier_ones_does_not_spoil_the_predictions():
    runs = [(curve(seed, late_s=60 * (seed == 1)), WHOLE) for seed in range(1, 5)]
    found = evaluate(curve(), Periods(300, 600, None, 780), METHOD, learn(runs))
    assert found.theta_k == approx(THETA_K, abs=0.002) and found.theta_u_k < 0.003


def test_dickinsons_error_on_a_slow_burn_is_in_the_uncertainty():
    found = evaluate(curve(burn_s=90, lag_s=25), WHOLE, Method.DICKINSON)
    assert found.theta_k == approx(THETA_K, abs=2 * found.theta_u_k)


def test_a_gap_of_three_seconds_at_the_firing_is_harmless(model):
    whole = curve()
    kept = np.abs(whole.time_s - FIRED_S - 0.5) > 1.1
    trace = Trace(whole.time_s[kept], whole.bucket_c[kept], whole.jacket_c[kept])
    found = evaluated(timed(trace, model, timing="dynamic"), model)
    assert not found.complete and not found.warnings
