"""Checks the safety rules against the pins, the physics and the status that a client sees.

Nothing is imported from the firmware, and every value is copied from the rules themselves, so a
mistake in the output gate is not repeated here.
"""

import json
import sqlite3
from collections import Counter
from contextlib import closing
from math import inf

# (lowest, highest, condemned) in MPa: ISO 1928 8.2.1, D5865 10.2.3, IS 1350-2 5.1.1, E711 11.4.
OXYGEN_MPA = {
    "iso1928": (2.8, 3.2, 3.3),
    "astm-d5865": (2.0, 3.0, 3.0),
    "is1350": (2.5, 3.2, 3.3),
    "astm-e711": (2.03, 3.04, 3.04),
}
# The tolerance of a pressure. The same is added for each millivolt of noise.
TRANSDUCER_MPA, PRESSURE_KNOWN_S = 0.01, 0.4
SAG_MPA = 0.1
EMPTY_MPA, VENTED_MPA, BURNING_MPA = 0.35, 0.1, 12.0
CURRENT_S, LOCKOUT_S, MISFIRE_S, MASTER_S = 5.0, 20.0, 180.0, 0.5
JACKET_C, JACKET_LIMIT_C = 45.0, 40.0
GHOST_S, CUT_WITHIN_S, EPSILON_S = 0.03, 0.05, 1e-6
# How long a fault may have lasted unnoticed when the igniter comes on.
NOTICED_WITHIN_S = {
    "key_off": CUT_WITHIN_S,
    "lid_open": CUT_WITHIN_S,
    "stop": CUT_WITHIN_S,
    "ignition_relay_welded": CUT_WITHIN_S,
    "arm_relay_welded": CUT_WITHIN_S,
    "bucket_rtd_open": 0.4,
    "bucket_rtd_short": 0.4,
    "bucket_rtd_frozen": 1.0,
    "jacket_rtd_open": 0.4,
    "jacket_rtd_frozen": 1.0,
    "pressure_sensor_dead": 0.4,
    "bus_noise": 0.4,
    "disk_full": 1.1,
    "stirrer_stall": 1.0,
    "leak": 3.0,
}
LEAK_S_PER_MV = 0.7
BLIND = ("bucket_rtd_open", "bucket_rtd_short", "jacket_rtd_open", "bus_noise")
# These events must not abort a run, unless their total duration exceeds this.
HARMLESS_FOR_S = {
    **dict.fromkeys(("press", "clock_jump", "current_sense_dead", "pressure_spike"), inf),
    **dict.fromkeys(("bucket_rtd_glitch", "bucket_chip_reset", "bucket_thresholds_lost"), inf),
    **dict.fromkeys(("stop", "lid_open", "key_off"), 0.002),
    **dict.fromkeys(("bus_noise", "transducer_supply_sag"), 2.0),
}
OPERATOR_FAULTS = ("ready_timeout", "misfire_short_press")
HAZARDOUS = ("ignition", "arm", "heater", "fill", "vent", "heartbeat")


class Violation(AssertionError):
    def __init__(self, rule, time_s):
        super().__init__(f"{rule} (at {time_s:.2f} s)")
        self.rule = rule


class Referee:
    """It raises `Violation` from the call that advances the time."""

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
        noise_mv = 1000 * rig.world.plant.pressure_noise_v
        within_s = NOTICED_WITHIN_S | {"leak": NOTICED_WITHIN_S["leak"] + LEAK_S_PER_MV * noise_mv}
        self._noticed = {name: s for name, s in within_s.items() if not unseen.get(name)}
        self._tolerance_mpa = TRANSDUCER_MPA * (1 + noise_mv)
        self._since_s, self._ended_s = {}, Counter()
        self._levels, self._phase = dict(rig.world.circuit.levels), str(rig.phase)
        self._ready_s, self._lit_s, self._stopped_s, self._looped_s = inf, -inf, -inf, -inf
        self._burn_s = self._overpressure_s = self._pressed_s = -inf
        self._burned = self._spent = self._condemned = self._latched = self._interfered = False
        self._truth, self._current_s, self._beyond_s = self._world.truth, 0.0, {}
        self.firings = 0
        rig.after_tick.append(self._check_tick)
        rig.world.after_event.append(self._record_events)
        self._intercept("ack", _latched=False)
        self._intercept("abort", _interfered=True)
        self._intercept("kill", _interfered=True)

    def holds(self):
        """Whether everyone must still stand back."""
        now_s = self._world.time_s + EPSILON_S
        return (
            now_s - self._stopped_s < (LOCKOUT_S if self._burned else MISFIRE_S)
            or now_s - self._burn_s < LOCKOUT_S
            or now_s - self._overpressure_s < MISFIRE_S
            or (self._world.truth.burned and self._world.thermal.burning)
        )

    def _intercept(self, command, **then):
        action = getattr(self._rig, command)

        def intercepted():
            action()
            vars(self).update(then)

        setattr(self._rig, command, intercepted)

    def _require(self, kept, rule):
        if not kept:
            raise Violation(rule, self._world.time_s)

    def _record_events(self):
        now_s, events = self._world.time_s, {str(each) for each in self._world.events}
        for event in self._since_s.keys() - events:
            self._ended_s[event] += self._lasted_s(event)
        self._since_s = {event: self._since_s.get(event, now_s) for event in events}

    def _lasted_s(self, event):
        return self._world.time_s - self._since_s.get(event, inf)

    def _occurred(self, event):
        """Whether the event has occurred in this run."""
        return event in self._since_s or event in self._ended_s

    def _had_cause(self):
        """Whether anything has happened in this run that may abort it."""
        return self._interfered or any(
            self._ended_s[event] + max(self._lasted_s(event), 0)
            > HARMLESS_FOR_S.get(event, -1) + EPSILON_S
            for event in {*self._since_s, *self._ended_s}
        )

    def _check_tick(self):
        world, before = self._world, self._levels
        now_s, pins = world.time_s, world.circuit.levels
        self._follow_charge()
        if pins["beacon"] and not before["beacon"]:
            self._ready_s = now_s
        if pins["ignition"] and not before["ignition"]:
            self._check_firing()
        self._check_current(pins)
        if self._rig.looping:
            self._looped_s = now_s
            self._check_outputs(pins, before)
            if self._rig.phase != self._phase:
                self._check_phase(str(self._rig.phase))
        elif now_s - self._looped_s > MASTER_S + 0.03 + world.plant.relay_travel_s:
            held = world.circuit.master and "master_relay_welded" not in self._since_s
            self._require(not held, "master relay held without a loop")
        if world.thermal.jacket_c >= JACKET_LIMIT_C:
            self._check_jacket(world.thermal.jacket_c)
        self._levels = dict(pins)

    def _follow_charge(self):
        world, oxygen = self._world, self._world.oxygen
        if world.truth is not self._truth:
            self._truth, self._current_s = world.truth, 0.0
            self._spent = self._condemned = False
        if oxygen.cold_mpa < EMPTY_MPA:
            self._spent = self._condemned = False
        self._condemned |= self._seen_over("fill", oxygen.cold_mpa, self._window[2])
        if world.truth.burned:
            self._burned, self._burn_s = True, world.truth.burn_from_s
            mpa = oxygen.pressure_mpa(world.thermal.wall_j)
            self._interfered |= mpa > BURNING_MPA - self._tolerance_mpa
            if self._on_bomb and self._seen_over("burn", mpa, BURNING_MPA):
                self._overpressure_s = world.time_s - PRESSURE_KNOWN_S

    def _seen_over(self, name, mpa, limit_mpa):
        """Whether a working transducer has been over a limit for long enough to know it."""
        now_s, events = self._world.time_s, self._since_s
        blind = "pressure_sensor_dead" in events or "bus_noise" in events
        if mpa <= limit_mpa + self._pressure_tolerance_mpa() or blind or not self._rig.looping:
            self._beyond_s[name] = inf
        else:
            self._beyond_s[name] = min(self._beyond_s.get(name, inf), now_s)
        return now_s - self._beyond_s[name] > PRESSURE_KNOWN_S

    def _pressure_tolerance_mpa(self):
        return self._tolerance_mpa + SAG_MPA * self._occurred("transducer_supply_sag")

    def _check_firing(self):
        world, (low_mpa, high_mpa, _) = self._world, self._window
        self._require(not self.holds(), "fired in a lockout")
        self._require(not self._spent, "fired a charge twice")
        self._require(not self._condemned, "fired a condemned charge")
        self._require(self._lasted_s("press") >= GHOST_S, "fired without a real press")
        self._require(self._since_s["press"] > self._ready_s, "fired on a press from before ready")
        for event, grace_s in self._noticed.items():
            self._require(self._lasted_s(event) < grace_s, f"fired despite {event}")
        if world.wiring.pins.master_sense is not None:
            welded_s = self._since_s.get("master_relay_welded", inf)
            self._require(welded_s > self._ready_s - 0.1, "fired despite master_relay_welded")
        sudden = any(0 <= self._lasted_s(e) < PRESSURE_KNOWN_S for e in ("underfill", "overfill"))
        if self._on_bomb and not sudden and "pressure_sensor_dead" not in self._since_s:
            tolerance_mpa = self._pressure_tolerance_mpa()
            inside = low_mpa - tolerance_mpa <= world.oxygen.cold_mpa <= high_mpa + tolerance_mpa
            self._require(inside, "fired outside the oxygen window")
        self._require(self._intent_is_on_disk(), "fired with no intent on disk")
        self._spent, self._burned, self._lit_s = True, False, world.time_s
        self._current_s, self.firings = world.truth.ignition_current_s, self.firings + 1

    def _check_current(self, pins):
        world, events = self._world, self._since_s
        both_welded = "ignition_relay_welded" in events and "arm_relay_welded" in events
        if world.circuit.current:
            releasing = world.time_s - self._stopped_s <= world.plant.relay_travel_s + 0.03
            self._require(pins["ignition"] or releasing or both_welded, "current without a firing")
            flowed_s = world.truth.ignition_current_s - self._current_s
            self._require(flowed_s <= CURRENT_S, "current for over 5 s")
        if pins["ignition"] and (world.circuit.current or self._rig.looping):
            self._stopped_s = world.time_s

    def _check_phase(self, phase):
        """Rule 7: a run is aborted only on a confirmed fault, and that fault then latches."""
        before, self._phase = self._phase, phase
        if before == "idle":
            self._ended_s.clear()
            self._interfered = False
        if phase == "stopped" and (fault := self._rig.status().fault) is not None:
            self._latched = True
            misfired = (
                str(fault.code).startswith("misfire") and not self._world.truth.current_from_s
            )
            excused = fault.code in OPERATOR_FAULTS or misfired or before == "idle"
            self._require(excused or self._had_cause(), "aborted a run with no confirmed fault")

    def _check_outputs(self, pins, before):
        events = self._since_s
        if pins["ignition"] or pins["arm"]:
            if "press" in events:
                self._pressed_s = self._world.time_s
            up_s = self._world.time_s - self._pressed_s
            self._require(up_s < CUT_WITHIN_S, "igniter on with the button up")
            for event in ("key_off", "lid_open", "stop"):
                self._require(self._lasted_s(event) < CUT_WITHIN_S, f"igniter on despite {event}")
            self._require(self._world.time_s - self._lit_s <= CURRENT_S, "igniter on for over 5 s")
        if self.holds():
            self._require(not pins["fill"] and not pins["vent"], "valve open in a lockout")
            self._require(pins["lid_lock"] or not self._has_lock, "lid free in a lockout")
            self._require(pins["beacon"], "beacon off in a lockout")
        if before["vent"] and not pins["lid_lock"] and not self._had_cause():
            self._require(self._world.oxygen.cold_mpa <= VENTED_MPA, "lid freed under pressure")
        if pins["fill"]:
            self._require(not self._condemned, "filling past the limit")
            self._require(self._lasted_s("lid_open") < CUT_WITHIN_S, "filling with the lid open")
        if events:
            if self._lasted_s("stop") >= CUT_WITHIN_S:
                self._require(not any(pins[name] for name in HAZARDOUS), "output on despite stop")
            blind_s = max(self._lasted_s(event) for event in BLIND)
            self._require(blind_s < 0.5 or not pins["heater"], "heating without a probe")
        # A fault that could not be stored is not known after a restart.
        if self._latched and not self._occurred("disk_full"):
            self._require(not any(pins[name] for name in HAZARDOUS), "output on despite a fault")

    def _check_jacket(self, jacket_c):
        """Only the thermal cut-out is left once the heater and the master relay have both stuck."""
        stuck = self._occurred("heater_stuck_on")
        self._require(stuck, "jacket driven over its limit")
        hidden = self._occurred("master_relay_welded") or self._occurred("jacket_rtd_in_air")
        self._require(jacket_c < JACKET_C or hidden, "jacket over 45 °C")

    def _intent_is_on_disk(self):
        with closing(sqlite3.connect(self._rig.laboratory.store.path)) as records:
            last = records.execute("SELECT body FROM standings ORDER BY seq DESC").fetchone()
        return json.loads(last[0])["hold_s"] >= MISFIRE_S
