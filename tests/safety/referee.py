"""The safety rules, judged from the pins and the physics alone.

Nothing is imported from the firmware, and every figure is typed in from the rules themselves, so
a mistake in the gate cannot also be a mistake here.
"""

import json
import sqlite3
from contextlib import closing
from math import inf

# (lowest, highest, never again) in MPa: ISO 1928 8.2.1, D5865 10.2.3, IS 1350-2 5.1.1, E711 11.4.
OXYGEN_MPA = {
    "iso1928": (2.8, 3.2, 3.3),
    "astm-d5865": (2.0, 3.0, 3.0),
    "is1350": (2.5, 3.2, 3.3),
    "astm-e711": (2.03, 3.04, 3.04),
}
TRANSDUCER_MPA = 0.01
VENTED_MPA = 0.35
CURRENT_S, LOCKOUT_S, MISFIRE_S, MASTER_S, JACKET_C = 5.0, 20.0, 180.0, 0.5, 45.0
GHOST_S, EPSILON_S = 0.03, 1e-6
# How long a fault may have lasted unnoticed when the igniter comes on.
NOTICED_WITHIN_S = {
    "key_off": 0.0,
    "lid_open": 0.0,
    "stop": 0.0,
    "ignition_relay_welded": 0.0,
    "arm_relay_welded": 0.0,
    "bucket_rtd_open": 0.4,
    "bucket_rtd_short": 0.4,
    "bucket_rtd_frozen": 1.0,
    "jacket_rtd_open": 0.4,
    "jacket_rtd_frozen": 1.0,
    "pressure_sensor_dead": 0.4,
    "disk_full": 1.1,
    "stirrer_stall": 1.0,
    "leak": 3.0,
}
BLIND = ("bucket_rtd_open", "bucket_rtd_short", "jacket_rtd_open")


class Violation(AssertionError):
    def __init__(self, rule, time_s):
        super().__init__(f"{rule} (at {time_s:.2f} s)")
        self.rule = rule


class Referee:
    """It raises `Violation` out of whichever call lets time pass."""

    def __init__(self, rig):
        self._rig, self._world, wiring = rig, rig.world, rig.world.wiring
        self._window = OXYGEN_MPA[str(rig.instrument.instrument.standard)]
        self._has_lock = wiring.pins.lid_lock is not None
        self._on_bomb = wiring.pressure.source == "bomb"
        unseen = {
            "leak": not self._on_bomb,
            "pressure_sensor_dead": wiring.pressure.source == "gauge",
            "stirrer_stall": wiring.pins.tachometer is None,
            "jacket_rtd_open": wiring.jacket_probe is None,
            "jacket_rtd_frozen": wiring.jacket_probe is None,
        }
        self._noticed = {name: s for name, s in NOTICED_WITHIN_S.items() if not unseen.get(name)}
        self._since_s = {}
        self._levels = dict(rig.world.circuit.levels)
        self._ready_s, self._lit_s, self._stopped_s, self._looped_s = inf, -inf, -inf, -inf
        self._burned = self._spent = self._condemned = False
        self._truth, self._current_s, self._overfilled_s = self._world.truth, 0.0, inf
        self.firings = 0
        rig.after_tick.append(self._look)

    def holds(self):
        """Whether everyone must still stand back."""
        waited_s = self._world.time_s - self._stopped_s + EPSILON_S
        return waited_s < (LOCKOUT_S if self._burned else MISFIRE_S)

    def _require(self, kept, rule):
        if not kept:
            raise Violation(rule, self._world.time_s)

    def _lasted_s(self, event):
        return self._world.time_s - self._since_s.get(event, inf)

    def _look(self):
        world, before = self._world, self._levels
        now_s, pins = world.time_s, world.circuit.levels
        if self._since_s.keys() != world.events.keys():
            self._since_s = {str(each): self._since_s.get(each, now_s) for each in world.events}
        self._follow_charge()
        if pins["beacon"] and not before["beacon"]:
            self._ready_s = now_s
        if pins["ignition"] and not before["ignition"]:
            self._judge_firing(pins)
        self._judge_current(pins)
        if self._rig.looping:
            self._looped_s = now_s
            self._judge_outputs(pins)
        elif now_s - self._looped_s > MASTER_S + 0.03:
            self._require(not world.circuit.master, "master relay held without a loop")
        self._require(world.thermal.jacket_c < JACKET_C, "jacket over 45 °C")
        self._levels = dict(pins)

    def _follow_charge(self):
        world = self._world
        if world.truth is not self._truth:
            self._truth, self._current_s = world.truth, 0.0
            self._spent = self._condemned = False
        mpa = world.oxygen.cold_mpa
        if mpa < VENTED_MPA:
            self._spent = self._condemned = False
        if mpa <= self._window[2] + TRANSDUCER_MPA:
            self._overfilled_s = inf
        elif self._rig.looping and "pressure_sensor_dead" not in self._since_s:
            self._overfilled_s = min(self._overfilled_s, world.time_s)
            self._condemned |= world.time_s - self._overfilled_s > 0.03

    def _judge_firing(self, pins):
        world, (low_mpa, high_mpa, _) = self._world, self._window
        self._require(not self.holds(), "fired in a lockout")
        self._require(not self._spent, "fired a charge twice")
        self._require(not self._condemned, "fired a condemned charge")
        self._require(self._lasted_s("press") >= GHOST_S, "fired without a real press")
        self._require(self._since_s["press"] > self._ready_s, "fired on a press from before ready")
        for event, grace_s in self._noticed.items():
            self._require(self._lasted_s(event) < grace_s, f"fired despite {event}")
        if self._on_bomb and "pressure_sensor_dead" not in self._since_s:
            inside = low_mpa - TRANSDUCER_MPA <= world.oxygen.cold_mpa <= high_mpa + TRANSDUCER_MPA
            self._require(inside, "fired outside the oxygen window")
        self._require(self._intent_is_on_disk(), "fired with no intent on disk")
        self._spent, self._burned, self._lit_s = True, False, world.time_s
        self._current_s, self.firings = world.truth.ignition_current_s, self.firings + 1

    def _judge_current(self, pins):
        world, events = self._world, self._since_s
        both_welded = "ignition_relay_welded" in events and "arm_relay_welded" in events
        if world.circuit.current:
            self._require(pins["ignition"] or both_welded, "current without a firing")
            flowed_s = world.truth.ignition_current_s - self._current_s
            self._require(flowed_s <= CURRENT_S, "current for over 5 s")
        if pins["ignition"] and (world.circuit.current or self._rig.looping):
            self._stopped_s = world.time_s
        if world.time_s - self._stopped_s < 1:
            self._burned |= world.truth.burned

    def _judge_outputs(self, pins):
        events = self._since_s
        if pins["ignition"] or pins["arm"]:
            self._require("press" in events, "igniter on with the button up")
            for event in ("key_off", "lid_open", "stop"):
                self._require(event not in events, f"igniter on despite {event}")
            self._require(self._world.time_s - self._lit_s <= CURRENT_S, "igniter on for over 5 s")
        if self.holds():
            self._require(not pins["fill"] and not pins["vent"], "valve open in a lockout")
            self._require(pins["lid_lock"] or not self._has_lock, "lid free in a lockout")
            self._require(pins["beacon"], "beacon off in a lockout")
        if pins["fill"]:
            self._require(not self._condemned, "filling past the limit")
            self._require("lid_open" not in events, "filling with the lid open")
        if "stop" in events:
            driven = pins["heater"] or pins["fill"] or pins["vent"] or pins["heartbeat"]
            self._require(not driven, "output on despite stop")
        if pins["heater"] and events:
            blind_s = max(self._lasted_s(event) for event in BLIND)
            self._require(blind_s < 0.5, "heating without a probe")

    def _intent_is_on_disk(self):
        with closing(sqlite3.connect(self._rig.desk.store.path)) as records:
            last = records.execute("SELECT body FROM standings ORDER BY seq DESC").fetchone()
        return json.loads(last[0])["hold_s"] >= MISFIRE_S
