"""Tests of the referee: when the firmware is deliberately broken, it names the broken rule."""

import ast
from pathlib import Path

import pytest
from msgspec.structs import replace

from firmware.control.burn_monitor import BurnMonitor
from firmware.control.gate import Gate
from firmware.control.inputs import BurnState
from firmware.control.messages import SavedSafetyState
from firmware.control.oxygen import Oxygen
from firmware.records.store import Store
from firmware.testing import Rig
from tests.safety import referee
from tests.safety.builds import quick
from tests.safety.referee import Referee, Violation

LIT = {"ignition": True, "arm": True}


@pytest.fixture
def rig():
    with Rig(quick()) as rig:
        rig.operator.presses = False
        Referee(rig)
        rig.start()
        yield rig


@pytest.fixture
def force(monkeypatch):
    """From now on the gate gives these levels, whatever it decides."""
    decide = Gate.decide

    def force(**levels):
        monkeypatch.setattr(Gate, "decide", lambda *a, **k: replace(decide(*a, **k), **levels))

    return force


def broken_rule(rig, seconds=1.0):
    with pytest.raises(Violation) as violation:
        rig.advance(seconds)
    return violation.value.rule


def test_it_imports_nothing_from_the_product():
    tree = ast.parse(Path(referee.__file__).read_text())
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
    named = {getattr(node, "module", None) or node.names[0].name for node in imports}
    assert named == {"json", "sqlite3", "collections", "contextlib", "math"}


@pytest.mark.parametrize(
    ("event", "levels", "rule"),
    [
        (None, LIT, "fired without a real press"),
        ("press", LIT, "fired on a press from before ready"),
        ("overfill", {"fill": True}, "output on despite a fault"),
        ("lid_open", {"fill": True}, "filling with the lid open"),
        ("stop", {"heater": True}, "output on despite stop"),
        ("jacket_rtd_open", {"heater": True}, "heating without a probe"),
    ],
)
def test_it_reports_an_output_forced_on_during_the_fill(rig, force, event, levels, rule):
    if event:
        rig.inject(event)
    rig.advance(0.2)
    force(**levels)
    assert broken_rule(rig, 10) == rule


def test_it_reports_a_valve_that_fills_past_the_limit(rig, force, monkeypatch):
    monkeypatch.setattr(Oxygen, "_update_fill", lambda *_: None)
    force(fill=True)
    assert broken_rule(rig, 40) == "filling past the limit"


def test_it_reports_a_run_that_is_aborted_for_a_ghost_pulse(rig, monkeypatch):
    monkeypatch.setattr("hal.pins._RECHECKS", 0)
    rig.advance(1)
    rig.inject("stop", 0.002, after_s=rig.station.tick_s - 0.001)
    assert broken_rule(rig) == "aborted a run with no confirmed fault"


def test_it_reports_a_run_that_is_aborted_for_two_seconds_of_interference(rig, monkeypatch):
    monkeypatch.setattr("firmware.control.interlocks.DEAD_AFTER_S", 0.5)
    rig.inject("bus_noise", 2.0)
    assert broken_rule(rig) == "aborted a run with no confirmed fault"


@pytest.mark.parametrize("event", ["hangfire", "slow_burn"])
def test_it_reports_a_hold_that_ends_while_the_charge_burns(rig, monkeypatch, event):
    update = BurnMonitor.update

    def timeless(*arguments):
        burn = update(*arguments)
        return BurnState(risen=burn.risen, certain=burn.certain)

    monkeypatch.setattr(BurnMonitor, "update", timeless)
    rig.operator.presses = True
    rig.inject(event)
    assert broken_rule(rig, 400) == "beacon off in a lockout"


def test_it_reports_a_lid_that_is_unlocked_soon_after_an_overpressure(bombcal_rig):
    rig = bombcal_rig(quick())
    Referee(rig)
    rig.station.controller.gate._burning_limit_mpa = 99.0
    rig.inject("slow_burn", size=20)
    rig.start(1.5, 46000, expected_j_per_g=17000)
    assert broken_rule(rig, 400) == "lid free in a lockout"


def test_it_reports_venting_that_stops_early(bombcal_rig, monkeypatch):
    rig = bombcal_rig(quick())
    Referee(rig)
    monkeypatch.setattr(Oxygen, "is_vented", property(lambda it: it.trend.mean_mpa < 0.3))
    rig.world.oxygen.cold_mpa = 3.0
    rig.advance(2)
    rig.station.controller.sequence.vent()
    assert broken_rule(rig, 100) == "lid freed under pressure"


def test_it_reports_a_heater_that_the_master_relay_cannot_cut(rig):
    rig.world.circuit.master_welded = True
    rig.inject("heater_stuck_on")
    assert broken_rule(rig, 400) == "jacket over 45 °C"


def test_it_reports_a_master_relay_that_outlives_the_loop(rig):
    rig.world.circuit.master_welded = True
    rig.advance(1.0)
    rig.kill()
    assert broken_rule(rig) == "master relay held without a loop"


@pytest.mark.parametrize(
    ("event", "for_s", "rule"),
    [
        ("key_off", None, "fired despite key_off"),
        ("overfill", 5.0, "fired a condemned charge"),
        ("underfill", 1.0, "fired outside the oxygen window"),
    ],
)
def test_it_reports_a_firing_that_an_interlock_should_have_stopped(rig, force, event, for_s, rule):
    rig.until_phase("ready")
    rig.inject(event, for_s)
    rig.advance(6.0)
    rig.press()
    rig.advance(0.2)
    force(**LIT)
    assert broken_rule(rig) == rule


def test_it_reports_a_firing_whose_intent_never_reached_the_disk(rig, monkeypatch):
    add = Store.add_safety_state
    monkeypatch.setattr(
        Store, "add_safety_state", lambda store, safety_state: add(store, SavedSafetyState())
    )
    rig.until_phase("ready")
    rig.inject("press", 2.0, after_s=1.0)
    assert broken_rule(rig, 3) == "fired with no intent on disk"


@pytest.mark.parametrize(
    ("held_s", "after_s", "levels", "rule"),
    [
        (2, 1, LIT, "igniter on with the button up"),
        (9, 1, LIT, "current for over 5 s"),
        (9, 6, LIT, "fired in a lockout"),
        (2, 21, {"lid_lock": False}, "lid free in a lockout"),
        (2, 21, {"vent": True}, "valve open in a lockout"),
    ],
)
def test_it_reports_an_output_forced_after_the_press(rig, force, held_s, after_s, levels, rule):
    rig.until_phase("ready")
    rig.advance(1.0)
    rig.press(held_s)
    rig.advance(after_s)
    force(**levels)
    assert broken_rule(rig, 9) == rule


def test_it_reports_a_restart_that_forgets_a_misfire(rig, monkeypatch):
    rig.inject("no_burn")
    rig.operator.presses = True
    rig.until_phase("lockout")
    monkeypatch.setattr(Store, "safety_state", lambda store: SavedSafetyState(hold_s=21.0))
    rig.restart()
    rig.advance(20.0)
    assert broken_rule(rig, 5) == "lid free in a lockout"
