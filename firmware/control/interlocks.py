"""From what is sensed to what is wrong. The fault table says what follows from each."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf

from firmware.control.facts import Disk, Plan, Senses
from firmware.control.faults import Fault
from firmware.control.gate import FRESH_S, LONGEST_GAP_S
from firmware.control.oxygen import Oxygen
from firmware.control.thermometry import Channel
from firmware.control.transitions import AFTER_FIRING, BEFORE_FIRING, RUNNING, Phase
from firmware.instrument.settings import Instrument
from hal.ports import Outputs, Trouble

DEAD_AFTER_S = 0.5
CONTACTS_MOVE_S = 0.2
STIRRER_SLOW_S, STIRRER_STALL_S, STIRRER_SPIN_UP_S = 0.6, 2.0, 3.0
FALLING_MPA, FALLING_S = 0.012, 5.0
LEAK_MPA, LEAK_S = 0.05, 60.0
# Burning uses up to a tenth of the gas; a fifth gone has escaped.
LEFT_AFTER_BURN_SHARE = 0.8
_BUCKET_FAULTS = {Trouble.OPEN: Fault.BUCKET_OPEN, Trouble.SHORT: Fault.BUCKET_SHORT}
_LID_LOCKED = AFTER_FIRING | {Phase.READY}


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
        self._tachometer: bool | None = None

    def check(
        self, senses: Senses, outputs: Outputs, phase: Phase, plan: Plan | None, fill_mpa: float
    ) -> list[Fault]:
        """`outputs` are those of the tick before; `fill_mpa` is the pressure at firing."""
        found = [*self._switches(senses, phase), *self._relays(senses, outputs)]
        if plan is not None:
            if phase in BEFORE_FIRING:
                found += self._before_firing(senses, phase, plan)
            else:
                found += self._after_firing(senses, fill_mpa)
        found += self._probes(senses)
        found += self._stirrer(senses, phase)
        return found

    def _switches(self, senses: Senses, phase: Phase) -> Iterator[Fault]:
        inputs = senses.inputs
        if senses.gap_s > LONGEST_GAP_S and phase in RUNNING:
            yield Fault.LOOP_STALL
        if inputs.stop_pressed:
            yield Fault.STOP_PRESSED
        if not inputs.lid_shut:
            yield Fault.LID_OPENED if phase in _LID_LOCKED else Fault.LID_OPEN
        if not inputs.key_on:
            yield Fault.KEY_OFF
        if senses.disk is not Disk.SOUND:
            yield Fault.DISK_FULL if senses.disk is Disk.FULL else Fault.DISK_SLOW

    def _relays(self, senses: Senses, outputs: Outputs) -> Iterator[Fault]:
        now_s, inputs = senses.now_s, senses.inputs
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

    def _before_firing(self, senses: Senses, phase: Phase, plan: Plan) -> Iterator[Fault]:
        window, oxygen = plan.oxygen, self._oxygen
        silent_s = senses.now_s - senses.pressure_at_s
        if silent_s > FRESH_S:
            yield Fault.PRESSURE_SENSOR_DEAD if silent_s > DEAD_AFTER_S else Fault.STALE
        if oxygen.highest_mpa > window.condemn_mpa:
            yield Fault.OVERFILL
        if phase is Phase.FILL:
            return
        if not window.low_mpa <= senses.charge_mpa <= window.high_mpa:
            yield Fault.OXYGEN_OUTSIDE
        if oxygen.on_bomb and oxygen.mean_mpa < window.low_mpa:
            yield Fault.LEAK
        if phase is not Phase.SETTLE:
            if oxygen.fall_mpa(LEAK_S) > LEAK_MPA:
                yield Fault.LEAK
            if oxygen.fall_mpa(FALLING_S) > FALLING_MPA:
                yield Fault.PRESSURE_FALLING

    def _after_firing(self, senses: Senses, fill_mpa: float) -> Iterator[Fault]:
        if senses.now_s - senses.pressure_at_s > DEAD_AFTER_S:
            yield Fault.PRESSURE_LOST
        if senses.pressure_mpa > self._burning_limit_mpa:
            yield Fault.OVERPRESSURE
        if self._oxygen.on_bomb and self._oxygen.mean_mpa < LEFT_AFTER_BURN_SHARE * fill_mpa:
            yield Fault.LEAK

    def _probes(self, senses: Senses) -> Iterator[Fault]:
        bucket, jacket = self._bucket, self._jacket
        if bucket.frozen:
            yield Fault.BUCKET_FROZEN
        elif bucket.silent_s > DEAD_AFTER_S:
            yield _BUCKET_FAULTS.get(bucket.trouble or Trouble.SILENT, Fault.BUCKET_SILENT)
        if jacket is not None and (jacket.frozen or jacket.silent_s > DEAD_AFTER_S):
            yield Fault.JACKET_PROBE
        if senses.jacket_c >= self._jacket_limit_c:
            yield Fault.JACKET_TOO_HOT
        if senses.now_s - senses.probes_at_s > FRESH_S:
            yield Fault.STALE

    def _stirrer(self, senses: Senses, phase: Phase) -> Iterator[Fault]:
        now_s, inputs = senses.now_s, senses.inputs
        if inputs.tachometer != self._tachometer:
            self._tachometer, self._turned_at_s = inputs.tachometer, now_s
        # The stirrer hangs from the lid, so it is lifted out with it.
        if phase not in RUNNING or not inputs.lid_shut:
            self._stirrer_off_s = now_s
        elif inputs.tachometer is not None and now_s - self._stirrer_off_s > STIRRER_SPIN_UP_S:
            still_s = now_s - self._turned_at_s
            if still_s > STIRRER_SLOW_S:
                yield Fault.STIRRER_STALL if still_s > STIRRER_STALL_S else Fault.STIRRER_SLOW
