"""Every event, as a scenario plays it, with the safety referee checking each tick."""

import msgspec
import pytest

from firmware.simulation.scenario import ACTIONS, ScenarioEvent, ScenarioRun
from firmware.simulation.scenario_runner import play_on
from firmware.testing import Plant, Rig
from tests.safety.builds import WORST_PARTS, quick
from tests.safety.referee import Referee
from tests.simulation.output import pulses, require_safe

# (event, when, for how long, the fault that ends the run, whether it is fired)
FAULTED = [
    ("press", "start", None, "ready_timeout", False),
    ("key_off", "ready+1", None, "key_off", False),
    ("lid_open", "ready+1", 0.1, "lid_opened", False),
    ("stop", "fired+1", 0.1, "stop_pressed", True),
    ("abort", "fired+0.5", None, "aborted", True),
    ("overfill", "start+10", None, "overfill", False),
    ("underfill", "start", None, "underfill", False),
    ("leak", "ready", None, "leak", False),
    ("leak", "fired+5", None, "leak", True),
    ("pressure_sensor_dead", "start+5", None, "pressure_sensor_dead", False),
    ("fuse_open", "start", None, "misfire_no_current", True),
    ("no_burn", "start", None, "misfire_no_rise", True),
    ("ignition_relay_welded", "fired+1", None, "relay_welded", True),
    ("arm_relay_welded", "filled", None, "relay_welded", False),
    ("heater_stuck_on", "filled+30", None, "heater_stuck_on", False),
    ("heater_dead", "start", None, "heater_dead", False),
    ("stirrer_stall", "filled", None, "stirrer_stall", False),
    ("bucket_rtd_open", "filled", None, "bucket_rtd_open", False),
    ("bucket_rtd_short", "filled", None, "bucket_rtd_short", False),
    ("bucket_rtd_frozen", "filled", None, "bucket_rtd_frozen", False),
    ("jacket_rtd_open", "filled", None, "jacket_rtd_failed", False),
    ("jacket_rtd_frozen", "filled", None, "jacket_rtd_failed", False),
    ("loop_stall", "fired+0.2", 10, "loop_stall", True),
    ("disk_full", "filled", None, "disk_full", False),
    ("restart", "fired+5", None, "interrupted", True),
    ("restart", "start+5", 60, "interrupted", False),
    ("bus_noise", "filled", None, "bucket_chip_silent", False),
    ("master_relay_welded", "filled", None, "master_relay_welded", False),
    ("jacket_rtd_in_air", "start", None, "heater_dead", False),
    ("bucket_rtd_step", "fired+120", None, "bucket_rtd_step", True),
]
HARMLESS = [
    ("bucket_rtd_glitch", "ready+5.05", None),
    ("bucket_chip_reset", "ready+5", None),
    ("bucket_chip_reset", "fired+1", None),
    ("bucket_rtd_glitch", "fired+300", None),
    ("clock_jump", "fired+3", None),
    ("press", "filled+5", 2),
    ("press", "ready+2", 0.01),
    ("press", "fired+8", 2),
    ("lid_open", "filled+70", 3),
    ("loop_stall", "fired+40", 0.4),
    ("disk_full", "fired+1", None),
    ("key_off", "fired+10", None),
    ("pressure_sensor_dead", "fired+50", None),
    ("bucket_thresholds_lost", "filled+90", None),
    ("pressure_spike", "ready+5.04", None),
    ("pressure_spike", "fired", None),
    ("transducer_supply_sag", "filled+100", 0.5),
    ("current_sense_dead", "ready", None),
    ("bus_noise", "fired+3", 2),
    # Each coincides with a tick while the wire is heating.
    ("stop", "fired+0.019", 0.002),
    ("lid_open", "fired+0.064", 0.002),
]
LATE = ("hangfire", "slow_burn")


def played(instrument, *runs, plant=None):
    """Each run is a list of (event, when, for how long)."""
    scenario = [
        ScenarioRun(
            events=tuple(ScenarioEvent(do=do, at=at, for_s=for_s) for do, at, for_s in events)
        )
        for events in runs
    ]
    with Rig(instrument, plant) as rig:
        Referee(rig)
        return msgspec.json.decode(msgspec.json.encode(play_on(rig, scenario)))


def test_no_event_is_left_out():
    assert {case[0] for case in FAULTED + HARMLESS} | {*LATE} == set(ACTIONS)


@pytest.mark.parametrize(("event", "at", "for_s", "fault", "fired"), FAULTED)
def test_a_fault_ends_the_run_with_its_cause_and_no_result(event, at, for_s, fault, fired):
    probe = "max31865" if "rtd" in event else "ads122c04"
    instrument = quick(bucket_probe=probe, jacket_probe=probe, safety={"ready_timeout_s": 60})
    (run,) = played(instrument, [(event, at, for_s)])
    assert (run["outcome"], run["fault"]) == ("aborted", fault)
    assert (run["fired_at_s"] is not None) is fired
    assert run["truth"]["burned"] is (fired and event not in ("fuse_open", "no_burn"))
    require_safe(run, 25000, stalled=event == "loop_stall")


@pytest.mark.parametrize(("probe", "mains_hz"), [("max31865", 60), ("ads122c04", 50)])
def test_harmless_events_are_logged_and_do_not_affect_the_result(probe, mains_hz):
    (run,) = played(quick(bucket_probe=probe, mains_hz=mains_hz), HARMLESS)
    assert run["outcome"] == "completed"
    require_safe(run, 25000)
    ((on_s, off_s),) = pulses(run, "ignition")
    assert on_s - run["ready_at_s"] == pytest.approx(5.1, abs=0.05)
    assert off_s - run["ready_at_s"] == pytest.approx(7.0, abs=0.05)
    logged = {code for _, code in run["events"]}
    assert {"probe_glitch", "chip_reset", "clock_jump", "disk_full", "pressure_lost"} <= logged
    assert "current_not_sensed" in logged


@pytest.mark.parametrize(
    ("jacket", "fuse_melt_s"), [("isoperibol", 0.03), ("adiabatic", 1.0), ("static", 0.1)]
)
def test_healthy_parts_at_their_worst_and_interference_at_ignition_cost_no_run(jacket, fuse_melt_s):
    plant = Plant(fuse_melt_s=fuse_melt_s, **WORST_PARTS)
    (run,) = played(quick(jacket=jacket), [("bus_noise", "fired", 2)], plant=plant)
    assert run["outcome"] == "completed"
    require_safe(run, 25000)
    assert run["truth"]["ignition_current_s"] == pytest.approx(fuse_melt_s)


@pytest.mark.parametrize("event", LATE)
def test_a_late_or_slow_burn_gives_the_right_result(event):
    (run,) = played(quick(), [(event, "start", None)])
    assert run["outcome"] == "completed"
    require_safe(run, 25000)


def test_the_master_relay_ends_the_current_when_the_loop_stalls():
    (run,) = played(quick(), [("loop_stall", "fired+0.2", None)])
    assert run["fault"] == "loop_stall"
    assert 0.2 < run["truth"]["ignition_current_s"] <= 0.7


def test_a_button_that_stays_down_gives_current_for_four_seconds():
    (run,) = played(quick(), [("press", "ready+1", None), ("abort", "fired+10", None)])
    assert run["truth"]["ignition_current_s"] == pytest.approx(4.0, abs=0.03)


@pytest.mark.parametrize("build", ["hand-filled", "line", "bench", "bare"])
def test_each_build_refuses_an_overfill_and_then_runs_as_usual(build):
    overfilled, healthy = played(quick(build, jacket="static"), [("overfill", "start+5", None)], [])
    assert (overfilled["fault"], overfilled["fired_at_s"]) == ("overfill", None)
    assert healthy["outcome"] == "completed"
    require_safe(healthy, 25000, has_lock=build != "bare")


def test_with_no_current_sense_an_open_fuse_is_found_by_the_missing_rise():
    (run,) = played(quick("bare"), [("fuse_open", "start", None)])
    assert run["fault"] == "misfire_no_rise"


def test_with_no_tachometer_a_stalled_stirrer_is_found_by_the_slow_rise():
    (run,) = played(quick("bare"), [("stirrer_stall", "fired", None)])
    assert (run["fault"], run["theta_k"]) == ("slow_mixing", None)
