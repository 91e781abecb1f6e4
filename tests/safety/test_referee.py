"""The referee can fail: with a sabotaged firmware it names the rule that is broken."""

import ast
from pathlib import Path

import pytest
from msgspec.structs import replace

from firmware.control.gate import Gate
from firmware.control.notices import Standing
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
    assert named == {"json", "sqlite3", "contextlib", "math"}


@pytest.mark.parametrize(
    ("event", "levels", "rule"),
    [
        (None, LIT, "fired without a real press"),
        ("press", LIT, "fired on a press from before ready"),
        ("overfill", {"fill": True}, "filling past the limit"),
        ("lid_open", {"fill": True}, "filling with the lid open"),
        ("stop", {"heater": True}, "output on despite stop"),
        ("jacket_rtd_open", {"heater": True}, "heating without a probe"),
    ],
)
def test_it_objects_to_an_output_forced_on_during_the_fill(rig, force, event, levels, rule):
    if event:
        rig.inject(event)
    rig.advance(0.2)
    force(**levels)
    assert broken_rule(rig, 10) == rule


def test_it_objects_to_a_heater_that_the_master_relay_cannot_cut(rig):
    rig.world.circuit.master_welded = True
    rig.inject("heater_stuck_on")
    assert broken_rule(rig, 400) == "jacket over 45 °C"


def test_it_objects_to_a_master_relay_that_outlives_the_loop(rig):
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
def test_it_objects_to_a_firing_that_an_interlock_should_have_stopped(
    rig, force, event, for_s, rule
):
    rig.until_phase("ready")
    rig.inject(event, for_s)
    rig.advance(6.0)
    rig.press()
    rig.advance(0.2)
    force(**LIT)
    assert broken_rule(rig) == rule


def test_it_objects_to_a_firing_whose_intent_never_reached_the_disk(rig, monkeypatch):
    add = Store.add_standing
    monkeypatch.setattr(Store, "add_standing", lambda store, standing: add(store, Standing()))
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
def test_it_objects_to_an_output_forced_after_the_press(rig, force, held_s, after_s, levels, rule):
    rig.until_phase("ready")
    rig.advance(1.0)
    rig.press(held_s)
    rig.advance(after_s)
    force(**levels)
    assert broken_rule(rig, 9) == rule


def test_it_objects_to_a_restart_that_forgets_a_misfire(rig, monkeypatch):
    rig.inject("no_burn")
    rig.operator.presses = True
    rig.until_phase("lockout")
    monkeypatch.setattr(Store, "standing", lambda store: Standing(hold_s=21.0))
    rig.restart()
    rig.advance(20.0)
    assert broken_rule(rig, 5) == "lid free in a lockout"
