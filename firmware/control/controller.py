"""One tick of the instrument: sensors → interlocks → sequence → output gate."""

from __future__ import annotations

from collections import deque
from math import inf, isfinite, nan

from firmware.calorimetry.standards import JacketMode
from firmware.control.burn_monitor import BurnMonitor
from firmware.control.cooling_monitor import CoolingMonitor
from firmware.control.faults import FAULTS, NOT_RECORDING, Consequence, Fault
from firmware.control.gate import FRESH_S, Gate
from firmware.control.heater_monitor import HeaterMonitor
from firmware.control.inputs import SensorState
from firmware.control.interlocks import Interlocks
from firmware.control.jacket import JacketControl
from firmware.control.jacket_monitor import JacketMonitor
from firmware.control.messages import Reading, SavedSafetyState
from firmware.control.oxygen import Oxygen
from firmware.control.sequence import STEADY_WITHIN_S, Sequence
from firmware.control.thermometry import Channel
from firmware.control.transitions import AFTER_FIRING, Phase
from firmware.instrument.settings import Instrument
from hal.ports import Inputs, Outputs, ProbeFault

Sample = float | ProbeFault | None

_JACKET_READY_K, _JACKET_READY_S = 0.04, 20
_WARN_AGAIN_S = 60.0
_MEASURING = AFTER_FIRING | {Phase.FORE, Phase.READY}
# Noise can look like a falling pressure for a moment. That matters only while it blocks a firing.
_BLOCKS_LOGGED_IN = {
    **{fault: set(Phase) for fault in NOT_RECORDING},
    Fault.PRESSURE_FALLING: {Phase.READY},
}


class Controller:
    def __init__(
        self,
        instrument: Instrument,
        now_s: float,
        steps_k: tuple[float, float | None],
        saved: SavedSafetyState,
    ) -> None:
        """`steps_k` is the size of one code of the bucket's and of the jacket's converter."""
        self.instrument = instrument
        self.sensors = SensorState(now_s)
        self.bucket = Channel(steps_k[0])
        self.jacket = None if steps_k[1] is None else Channel(steps_k[1])
        self.oxygen = Oxygen(
            instrument.pressure, instrument.pins.fill is not None, saved.awaits_emptied
        )
        self.gate = Gate(instrument, now_s, saved.hold_s)
        self.sequence = Sequence(instrument, self.sensors, self.gate, self.oxygen, saved)
        self.outputs = Outputs()
        self.reading: Reading | None = None
        self.target_c: float | None = None
        self.warnings: dict[Fault, float] = {}
        """The time at which each warning was last logged."""
        self._interlocks = Interlocks(instrument, now_s, self.bucket, self.jacket, self.oxygen)
        self._control = JacketControl(instrument.jacket)
        self._heater_monitor = HeaterMonitor(instrument.jacket)
        self._cooling_monitor = CoolingMonitor(instrument.jacket)
        self._cooling_fault: Fault | None = None
        self._jacket_monitor = JacketMonitor(instrument.jacket)
        self._burn_monitor = BurnMonitor()
        self._errors_k: deque[float] = deque(maxlen=_JACKET_READY_S)
        self._second_began_s = now_s
        self._duty = self._heated_s = self._heating_due_s = 0.0
        self._before_firing_c = nan

    def tick(
        self, now_s: float, inputs: Inputs, bucket: Sample, jacket: Sample, mpa: float | None
    ) -> Outputs:
        sensors, sequence = self.sensors, self.sequence
        sensors.gap_s, sensors.now_s, sensors.inputs = now_s - sensors.now_s, now_s, inputs
        self.bucket.add_sample(now_s, sensors.gap_s, bucket)
        sensors.probes_at_s = self.bucket.valid_at_s
        if self.jacket is not None:
            self.jacket.add_sample(now_s, sensors.gap_s, jacket)
            sensors.probes_at_s = min(sensors.probes_at_s, self.jacket.valid_at_s)
        self.oxygen.add_sample(sensors, mpa)
        if self.outputs.heater:
            self._heated_s += sensors.gap_s
        if now_s - self._second_began_s > 0.995:
            self._close_second(now_s)

        fill_mpa = sequence.marks.oxygen_mpa or 0.0
        faults = self._interlocks.check(
            sensors, self.outputs, sequence.phase, sequence.plan, fill_mpa
        )
        faults += filter(None, (self._heater_monitor.fault, self._cooling_fault))
        if self._jacket_monitor.failed:
            faults.append(Fault.JACKET_NOT_HELD)
        for fault in faults:
            logged = sequence.phase in _BLOCKS_LOGGED_IN.get(fault, ())
            if logged or FAULTS[fault].consequence is Consequence.WARN:
                self.warn(fault, lasting=True)
        sequence.step(faults)

        was_firing = self.gate.firing
        request = sequence.request(self._heater_requested())
        self.outputs = self.gate.decide(request, sensors, sequence.plan, clear=not faults)
        sequence.follow_gate()
        if self.gate.firing and not was_firing and sequence.plan is not None:
            self._before_firing_c = self.bucket.recent_mean_c(20) or nan
            self._control.fired(sequence.plan.expected_rise_k, sequence.period_status.lag_s)
        return self.outputs

    def warn(self, fault: Fault, lasting: bool = False) -> None:
        """A lasting condition is logged once, and a recurring one once a minute."""
        now_s = self.sensors.now_s
        is_new = now_s - self.warnings.get(fault, -inf) > _WARN_AGAIN_S
        if is_new:
            self.sequence.log_event(fault, FAULTS[fault].text)
        if is_new or lasting:
            self.warnings[fault] = now_s

    def recent_warnings(self) -> list[Fault]:
        since_s = self.sensors.now_s - _WARN_AGAIN_S
        return [
            fault
            for fault, at_s in self.warnings.items()
            if at_s > since_s and FAULTS[fault].consequence is Consequence.WARN
        ]

    def _heater_requested(self) -> bool:
        """Turn the duty into whole mains cycles, spread evenly through the second."""
        tick_s = 1 / self.instrument.mains_hz
        self._heating_due_s += self._duty * tick_s
        if self._heating_due_s < tick_s:
            return False
        self._heating_due_s -= tick_s
        return True

    def _close_second(self, now_s: float) -> None:
        sensors, sequence = self.sensors, self.sequence
        length_s, self._second_began_s = now_s - self._second_began_s, now_s
        duty, self._heated_s = min(self._heated_s / length_s, 1.0), 0.0
        bucket_c = self.bucket.close_second()
        jacket_c = self.jacket.close_second() if self.jacket else None
        sensors.jacket_c = nan if jacket_c is None else jacket_c
        for source in (self.bucket, self.jacket, sequence):
            while source is not None and source.warnings:
                self.warn(source.warnings.pop())
        if self.bucket.stair_k:
            self.warn(Fault.QUIET_CHIP, lasting=True)
        self._monitor_burn(now_s, bucket_c)
        if self.instrument.mode is JacketMode.STATIC:
            sequence.jacket_ready = True
        else:
            self._heater_monitor.update(jacket_c, duty, sequence.controls_jacket)
            self._control.record_duty(duty)
            self._control_jacket(bucket_c, jacket_c)
            self._monitor_cooling(jacket_c, duty)
            self._monitor_jacket(jacket_c, duty)
        mpa = self.oxygen.transducer.trend.mean_mpa
        known = now_s - sensors.pressure_at_s <= length_s and isfinite(mpa)
        self.reading = Reading(
            sequence.plan.run if sequence.plan else None,
            sequence.time_s - length_s / 2,
            sequence.phase,
            bucket_c,
            jacket_c,
            mpa if known else None,
            duty,
        )
        sequence.notices.append(self.reading)

    def _monitor_burn(self, now_s: float, bucket_c: float | None) -> None:
        sequence, sensors = self.sequence, self.sensors
        fresh = self.oxygen.on_bomb and now_s - sensors.pressure_at_s <= FRESH_S
        holding, bomb_mpa = self.gate.hold_s(now_s) > 0, sensors.level_mpa if fresh else nan
        sequence.burn = self._burn_monitor.update(
            sequence.phase, holding, now_s, bucket_c, bomb_mpa
        )
        self.gate.hold_for_burn(sequence.burn)

    def _monitor_cooling(self, jacket_c: float | None, duty: float) -> None:
        sequence, self._cooling_fault = self.sequence, None
        if sequence.phase is not Phase.SETTLE or not self.sensors.inputs.lid_shut:
            self._cooling_monitor.reset()
        elif jacket_c is not None and self.target_c is not None:
            left_s = STEADY_WITHIN_S - sequence.time_s
            excess_k = self._cooling_monitor.excess_k(jacket_c - self.target_c, duty > 0, left_s)
            if excess_k > _JACKET_READY_K:
                adiabatic = self.instrument.mode is JacketMode.ADIABATIC
                self._cooling_fault = Fault.BUCKET_TOO_COLD if adiabatic else Fault.JACKET_TOO_WARM

    def _monitor_jacket(self, jacket_c: float | None, duty: float) -> None:
        sequence, monitor = self.sequence, self._jacket_monitor
        if jacket_c is not None and self.target_c is not None:
            monitor.update(jacket_c, self.target_c, duty, sequence.phase in AFTER_FIRING)
        if sequence.phase not in _MEASURING:
            monitor.reset()
        sequence.jacket_suspect = monitor.suspect

    def _control_jacket(self, bucket_c: float | None, jacket_c: float | None) -> None:
        sequence, control = self.sequence, self._control
        if not sequence.controls_jacket or self.jacket is None:
            control.rest()
            self._errors_k.clear()
            self._duty, self.target_c, sequence.jacket_ready = 0.0, None, False
            return
        if bucket_c is None or jacket_c is None:  # in a short gap, the filters keep their state
            self._duty = 0.0
            return
        noise_k = _reading_noise_k(self.jacket)
        adiabatic = self.instrument.mode is JacketMode.ADIABATIC
        if adiabatic and sequence.plan is not None and self.sensors.inputs.lid_shut:
            self.target_c = bucket_c
            self._duty = control.follow(bucket_c, _reading_noise_k(self.bucket), jacket_c, noise_k)
        else:
            setpoint_c = self.instrument.jacket.setpoint_c
            self.target_c = self._standby_c(min(bucket_c, setpoint_c)) if adiabatic else setpoint_c
            self._duty = control.hold(self.target_c, jacket_c, noise_k)
        self._errors_k.append(jacket_c - self.target_c)
        errors_k = list(self._errors_k)
        halves = errors_k[: _JACKET_READY_S // 2], errors_k[_JACKET_READY_S // 2 :]
        sequence.jacket_ready = len(errors_k) == _JACKET_READY_S and all(
            abs(sum(half)) / len(half) < _JACKET_READY_K for half in halves
        )

    def _standby_c(self, bucket_c: float) -> float:
        """An adiabatic jacket's target between runs: the bucket's temperature before firing."""
        if isfinite(self._before_firing_c):
            return self._before_firing_c
        # While the lid is open for loading, the bucket's probe is in the air.
        return bucket_c if self.sensors.inputs.lid_shut else 0.0


def _reading_noise_k(channel: Channel) -> float:
    """The noise of a one-second mean, in which about 25 samples are independent."""
    return max(channel.noise_k / 5, channel.stair_k / 3, 5e-4)
