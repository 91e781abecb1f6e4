"""The `drift` part, on synthetic readings with known drift and on the simulator."""

import numpy as np
import pytest

from firmware.calorimetry.trace import Trace
from firmware.commissioning.builder import Step
from firmware.commissioning.doctor.checks import run_checks, run_checks_on_resistor
from firmware.commissioning.doctor.drift import evaluate_drift
from firmware.commissioning.doctor.parts import Part
from firmware.simulation.reference import reference_instrument
from hal.sim.events import Event

TIME_S = np.arange(2400.0)
NOISE_K = 4e-4


def evaluated(added_k=0.0, noise_k=NOISE_K, in_water=True, stair_k=0.0, **procedure):
    celsius = 21 + added_k + np.random.default_rng(1).normal(0, noise_k, len(TIME_S))
    instrument = reference_instrument(**procedure)
    return evaluate_drift(instrument, Trace(TIME_S, celsius), in_water, stair_k)


def wander(rms, memory_s):
    kept, random = np.exp(-1 / memory_s), np.random.default_rng(2)
    values = [random.normal(0, rms)]
    for kick in random.normal(0, rms * np.sqrt(1 - kept**2), len(TIME_S) - 1):
        values.append(kept * values[-1] + kick)
    return np.array(values)


def test_white_noise_is_not_taken_for_drift_however_large_it_is():
    drift, precision = evaluated(noise_k=0.05)
    for seconds in (1, 10, 60):
        expected_k = 0.05 / seconds**0.5
        assert drift.figures[f"allan_{seconds}_s_k"] == pytest.approx(expected_k, rel=0.2)
    assert drift.text.count("up to") == 3
    assert precision.code == "ok"
    assert precision.figures["rsd_pct"] > 0.1


def test_water_that_settles_and_relaxes_towards_the_jacket_is_not_taken_for_drift():
    relaxing_k = 2.0 * (1 - np.exp(-0.003 * TIME_S / 60))
    drift, precision = evaluated(relaxing_k + 1e-5 * TIME_S - 0.01 * np.exp(-TIME_S / 85))
    assert drift.figures["allan_300_s_k"] < 2 * NOISE_K / 300**0.5
    assert precision.figures["rsd_pct"] == pytest.approx(evaluated()[1].figures["rsd_pct"], rel=0.1)


@pytest.mark.parametrize("memory_s", [100, 600])
def test_a_drifting_reference_resistor_is_measured_and_reported(memory_s):
    drift, precision = evaluated(wander(0.003, memory_s))
    assert 0.002 < drift.figures["probe_drift_k"] < 0.006
    assert precision.code == "probe_drifts"
    # Two unrelated levels differ by √2 of the drift, which is 0.16 % of the rise.
    assert 0.06 < precision.figures["rsd_pct"] < 0.16
    assert precision.figures["no_probe_drift_rsd_pct"] < 0.05


def test_a_measurable_but_harmless_drift_needs_no_remedy():
    drift, precision = evaluated(wander(3e-4, 300))
    assert drift.figures["probe_drift_k"] == pytest.approx(3e-4, rel=0.5)
    assert precision.code == "ok"


def test_a_stirrer_whose_power_wanders_is_not_blamed_on_the_board():
    drift, precision = evaluated(wander(0.002, 600).cumsum() / 60)
    assert drift.figures["bucket_drift_k_per_min"] == pytest.approx(0.002, rel=0.4)
    assert precision.code == "drift_large"


@pytest.mark.parametrize(("in_water", "code"), [(True, "drift_large"), (False, "probe_drifts")])
def test_a_cycle_is_blamed_on_the_board_only_where_there_is_no_water(in_water, code):
    drift, precision = evaluated(0.006 * np.sin(2 * np.pi * TIME_S / 800), in_water=in_water)
    assert drift.figures["cycle_k"] == pytest.approx(0.006 / 2**0.5, rel=0.1)
    assert precision.code == code


def test_the_prediction_is_for_the_evaluation_and_the_heat_capacity_that_are_set():
    small, large = (
        evaluated(noise_k=0.02, evaluation="textbook", heat_capacity_j_per_k=each)[1].figures
        for each in (7000, 14000)
    )
    assert small["rsd_pct"] == small["standard_method_rsd_pct"]
    assert large["rsd_pct"] == pytest.approx(2 * small["rsd_pct"], rel=0.05)


def test_readings_that_jump_or_stick_give_no_prediction():
    (jumped,) = evaluated(0.02 * (TIME_S > 1200))
    assert jumped.code == "drift_disturbed"
    assert jumped.figures["step_k"] == pytest.approx(0.02, rel=0.1)
    assert [each.code for each in evaluated(stair_k=0.02)] == ["probe_quiet"]


def test_the_readings_of_the_stirring_test_count_and_the_parts_agree(installation):
    build, found = installation("static", preset="field"), []
    run_checks(build, [Part.STIRRING, Part.DRIFT], found.append, drift_minutes=20)
    figures = {each.subject: each.figures for each in found}
    assert build.platform.time_s < 60 * (2 + 5 + 20)
    floor_pct = figures["precision"]["no_drift_rsd_pct"]
    assert figures["bucket probe"]["learnt_rsd_pct"] == pytest.approx(floor_pct, rel=0.25)
    assert floor_pct < figures["precision"]["rsd_pct"]
    assert not any(build.platform.circuit.levels.values())


def test_a_resistor_shows_the_boards_drift_and_not_the_waters(installation):
    build, found, messages = installation("static", preset="field", board_wander_k=2.0), [], []
    build.builder._say = messages.append
    build.platform.at(900, lambda: setattr(build.platform.thermal, "bucket_c", 30.0))
    run_checks_on_resistor(build, found.append, minutes=20)
    assert found[-1].code == "probe_drifts"
    assert messages[-1] == Step.REFIT_PROBE


@pytest.mark.parametrize("event", [Event.LID_OPEN, Event.BUCKET_RTD_OPEN])
def test_an_opened_lid_or_a_broken_lead_ends_the_measurement(installation, event):
    build, found = installation("static"), []
    build.platform.at(100, lambda: build.platform.begin(event))
    run_checks(build, [Part.DRIFT], found.append)
    assert (found[-1].code, found[-1].subject) == ("cut_short", "drift")


def test_the_resistor_is_refused_for_any_part_that_needs_the_probe(bombcal):
    answer = bombcal("doctor", "--resistor", "--sim")
    assert answer.status == 2
    assert "doctor drift --resistor" in answer.err
