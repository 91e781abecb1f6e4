"""The fast rig behind the precision benchmark, and whole tests on the field plant."""

import pytest
from pytest import approx

from firmware.simulation.rig import Rig
from firmware.simulation.scenario import ScenarioRun
from firmware.simulation.scenario_runner import play_on
from hal.sim.plant import FIELD, Plant
from tests.benchmarks.fast_rig import FastRig
from tests.benchmarks.laboratory import ADS, MAX, Build


def test_it_times_and_evaluates_a_run_as_the_full_simulator_does():
    instrument = Build(ADS).instrument()
    with Rig(instrument, Plant()) as rig:
        (full,) = play_on(rig, [ScenarioRun(kind="calibration")])
    with FastRig(instrument, Plant(), 1) as rig:
        (fast,) = rig.calibrate(1)
    assert fast.fired_at_s == approx(full.fired_at_s, abs=15)
    assert fast.result_at_s == approx(full.result_at_s, abs=75)
    assert fast.result.measurement.evaluation.theta_u_k == approx(full.theta_u_k, rel=0.5)
    assert fast.result.heat_capacity_j_per_k == approx(full.heat_capacity_j_per_k, rel=0.0005)


@pytest.fixture(scope="module")
def dynamic():
    with FastRig(Build(ADS, tolerance_k=0.005).instrument(dynamic=True), FIELD, 1) as rig:
        yield rig, rig.calibrate(6)


def test_calibration_runs_are_complete_under_dynamic_timing(dynamic):
    assert all(each.result.measurement.evaluation.complete for each in dynamic[1])


@pytest.mark.parametrize("heat_j", [18000, 33000])
def test_a_dynamic_sample_takes_under_ten_minutes_and_says_how(dynamic, heat_j):
    found = dynamic[0].run(heat_j)
    result = found.result
    assert found.result_at_s < 600 and result.measurement.evaluation.periods.settling_modelled
    assert result.gross_j_per_g == approx(heat_j, abs=min(3 * result.gross_u_j_per_g, 60))
    verdicts = {check.what: check.met for check in result.checks}
    assert verdicts["Steady fore-period"] is None and verdicts["Predicted rise, 95 % interval"]


def test_a_burn_of_a_minute_is_not_predicted_and_gets_a_warning(dynamic):
    result = dynamic[0].run(25000, burn_s=60).result
    assert result.measurement.evaluation.complete
    assert any("burned slowly" in each for each in result.warnings)
    assert result.gross_j_per_g == approx(25000, abs=2.5 * result.gross_u_j_per_g)


@pytest.mark.parametrize(("codes", "too_quiet"), [(0.5, False), (0.42, False), (0.15, True)])
def test_half_a_code_of_noise_is_enough_to_average(codes, too_quiet):
    """Means of rounded samples err by exp(−2π²σ²)/π of a step: 0.07 mK at 0.5 code."""
    with FastRig(Build(MAX).instrument(), Plant(rtd_noise_lsb=codes), 1) as rig:
        (found,) = rig.calibrate(1)
        assert (rig.store.ending(found.run).stair_k > 0.001) is too_quiet
    u_pct = 100 * found.result.heat_capacity_u_j_per_k / found.result.heat_capacity_j_per_k
    assert (u_pct > 0.15) is too_quiet
