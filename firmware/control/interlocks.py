"""The interlocks: they find faults in the sensor state. The fault table gives the consequences.

The output gate switches outputs off at once. A fault that ends the run must be confirmed first.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import inf

from firmware.control.faults import Fault
from firmware.control.gate import FRESH_S, LONGEST_GAP_S
from firmware.control.inputs import Disk, Plan, SensorState
from firmware.control.oxygen import Oxygen
from firmware.control.thermometry import Channel
from firmware.control.transitions import AFTER_FIRING, BEFORE_FIRING, RUNNING, Phase
from firmware.instrument.settings import Instrument
from hal.ports import Outputs, ProbeFault

# Ignition may disturb a bus for 2 s, and its chips then have to be set up again.
DEAD_AFTER_S = 3.0
CONTACTS_MOVE_S = 0.2
MASTER_MOVES_S, HEARTBEAT_PAUSE_S = 1.0, 0.3
# A slower loop cannot debounce or average. The second value is the most time that it may lose.
SLOWEST_TICK_S, MOST_BEHIND_S = 0.1, 1.0
STIRRER_SLOW_S, STIRRER_STALL_S, STIRRER_SPIN_UP_S = 0.6, 2.0, 3.0
LEAK_CONFIRMED_S = 3.0
# Cooling lowers the pressure by up to a tenth, and so does burning. A loss of a fifth is a leak.
ESCAPED_SHARE = 0.2
_BUCKET_FAULTS = {
    ProbeFault.OPEN: Fault.BUCKET_OPEN,
    ProbeFault.SHORT: Fault.BUCKET_SHORT,
    ProbeFault.FROZEN: Fault.BUCKET_FROZEN,
}
_DISK_FAULTS = {
    Disk.SLOW: Fault.DISK_SLOW,
    Disk.FULL: Fault.DISK_FULL,
    Disk.FAILED: Fault.DISK_FAILED,
    Disk.DAMAGED: Fault.RECORDS_DAMAGED,
}
_LID_LOCKED = AFTER_FIRING | {Phase.READY}


class _Duration:
    """How long a condition has been true without a break. Time in a stalled loop does not count."""

    seconds = 0.0

    def update(self, is_true: bool, sensors: SensorState) -> float:
        self.seconds = self.seconds + min(sensors.gap_s, SLOWEST_TICK_S) if is_true else 0.0
        return self.seconds


class Interlocks:
    def __init__(
        self,
        instrument: Instrument,
        now_s: float,
        bucket: Channel,
        jacket: Channel | None,
        oxygen: Oxygen,
    ) -> None:
        self._bucket, self._jacket, self._oxygen = bucket, jacket, oxygen
        self._jacket_limit_c = instrument.jacket.limit_c
        self._burning_limit_mpa = instrument.pressure.after_firing_limit_mpa
        self._turned_at_s = self._stirrer_off_s = now_s
        self._driven_at_s = self._undriven_at_s = -inf
        self._pulses: int | None = None
        self._behind_s = 0.0
        self._no_heartbeat, self._master_open, self._leak = _Duration(), _Duration(), _Duration()

    def check(
        self,
        sensors: SensorState,
        outputs: Outputs,
        phase: Phase,
        plan: Plan | None,
        fill_mpa: float,
    ) -> list[Fault]:
        """`outputs` are those of the previous tick. `fill_mpa` is the pressure at firing."""
        silent_s = self._no_heartbeat.update(not outputs.heartbeat, sensors)
        found = [
            *self._loop(sensors, phase, silent_s),
            *self._switches(sensors, phase),
            *self._relays(sensors, outputs),
            *self._master_relay(sensors, silent_s),
            *self._pressure(sensors, phase, plan),
        ]
        leaks = plan is not None and self._leaks(phase, plan, fill_mpa)
        if self._leak.update(leaks, sensors) > LEAK_CONFIRMED_S:
            found.append(Fault.LEAK)
        found += self._probes(sensors)
        found += self._stirrer(sensors, phase)
        return found

    def _loop(self, sensors: SensorState, phase: Phase, no_heartbeat_s: float) -> Iterator[Fault]:
        powered = no_heartbeat_s < MASTER_MOVES_S
        late_s = min(sensors.gap_s, LONGEST_GAP_S) - SLOWEST_TICK_S
        self._behind_s = max(self._behind_s + late_s, 0.0) if powered else 0.0
        if (sensors.gap_s > LONGEST_GAP_S and phase in RUNNING) or self._behind_s > MOST_BEHIND_S:
            yield Fault.LOOP_STALL

    def _switches(self, sensors: SensorState, phase: Phase) -> Iterator[Fault]:
        inputs = sensors.inputs
        if inputs.stop_pressed:
            yield Fault.STOP_PRESSED
        if not inputs.lid_shut:
            yield Fault.LID_OPENED if phase in _LID_LOCKED else Fault.LID_OPEN
        if not inputs.key_on:
            yield Fault.KEY_OFF
        if sensors.disk is not Disk.OK:
            yield _DISK_FAULTS[sensors.disk]

    def _relays(self, sensors: SensorState, outputs: Outputs) -> Iterator[Fault]:
        now_s, inputs = sensors.now_s, sensors.inputs
        if outputs.ignition:
            self._driven_at_s = now_s
            if inputs.relays_at_rest and now_s - self._undriven_at_s > CONTACTS_MOVE_S:
                yield Fault.RELAY_SENSE
            return
        self._undriven_at_s = now_s
        if now_s - self._driven_at_s > CONTACTS_MOVE_S:
            if inputs.current:
                yield Fault.STRAY_CURRENT
            if not inputs.relays_at_rest:
                yield Fault.RELAY_WELDED

    def _master_relay(self, sensors: SensorState, no_heartbeat_s: float) -> Iterator[Fault]:
        at_rest = sensors.inputs.master_at_rest
        if at_rest is False and no_heartbeat_s > MASTER_MOVES_S:
            yield Fault.MASTER_WELDED
        stays_open = at_rest is True and no_heartbeat_s < HEARTBEAT_PAUSE_S
        if self._master_open.update(stays_open, sensors) > MASTER_MOVES_S:
            yield Fault.MASTER_OPEN

    def _pressure(self, sensors: SensorState, phase: Phase, plan: Plan | None) -> Iterator[Fault]:
        silent_s = sensors.now_s - sensors.pressure_at_s
        if plan is None or phase not in BEFORE_FIRING:
            # A charge may still ignite after its run has been aborted.
            if silent_s <= FRESH_S and sensors.level_mpa > self._burning_limit_mpa:
                yield Fault.OVERPRESSURE
            if silent_s > DEAD_AFTER_S and phase in AFTER_FIRING:
                yield Fault.PRESSURE_LOST
            return
        if silent_s > FRESH_S:
            yield Fault.PRESSURE_SENSOR_DEAD if silent_s > DEAD_AFTER_S else Fault.STALE
        if self._oxygen.highest_mpa > plan.oxygen.condemn_mpa:
            yield Fault.OVERFILL
        if phase is Phase.FILL:
            return
        if not plan.oxygen.low_mpa <= sensors.charge_mpa <= plan.oxygen.high_mpa:
            yield Fault.OXYGEN_OUTSIDE
        if self._oxygen.falling and phase is not Phase.SETTLE:
            yield Fault.PRESSURE_FALLING

    def _leaks(self, phase: Phase, plan: Plan, fill_mpa: float) -> bool:
        oxygen = self._oxygen
        if phase in (Phase.FILL, Phase.SETTLE):
            return oxygen.lost_mpa > ESCAPED_SHARE * plan.fill_mpa
        if phase in BEFORE_FIRING:
            return oxygen.leaking or oxygen.trend.mean_mpa < plan.oxygen.low_mpa
        return oxygen.on_bomb and oxygen.trend.mean_mpa < (1 - ESCAPED_SHARE) * fill_mpa

    def _probes(self, sensors: SensorState) -> Iterator[Fault]:
        bucket, jacket = self._bucket, self._jacket
        if bucket.silent_s > DEAD_AFTER_S:
            yield _BUCKET_FAULTS.get(bucket.probe_fault or ProbeFault.SILENT, Fault.BUCKET_SILENT)
        if jacket is not None and jacket.silent_s > DEAD_AFTER_S:
            yield Fault.JACKET_PROBE
        if sensors.jacket_c >= self._jacket_limit_c:
            yield Fault.JACKET_TOO_HOT
        if sensors.now_s - sensors.probes_at_s > FRESH_S:
            yield Fault.STALE

    def _stirrer(self, sensors: SensorState, phase: Phase) -> Iterator[Fault]:
        now_s, pulses = sensors.now_s, sensors.inputs.tachometer_pulses
        if pulses != self._pulses:
            self._pulses, self._turned_at_s = pulses, now_s
        # The stirrer hangs from the lid, so it is lifted out with it.
        if phase not in RUNNING or not sensors.inputs.lid_shut:
            self._stirrer_off_s = now_s
        elif pulses is not None and now_s - self._stirrer_off_s > STIRRER_SPIN_UP_S:
            still_s = now_s - self._turned_at_s
            if still_s > STIRRER_SLOW_S:
                yield Fault.STIRRER_STALL if still_s > STIRRER_STALL_S else Fault.STIRRER_SLOW
