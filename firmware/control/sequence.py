"""The sequence of a run, from fill to vent: when each phase ends, and which outputs it requests."""

from __future__ import annotations

from collections.abc import Callable
from math import inf

from msgspec.structs import replace

from firmware.control.faults import FAULTS, NOT_RECORDING, Blocked, Consequence, Fault
from firmware.control.gate import FRESH_S, FUSE_S, Gate, OutputRequest
from firmware.control.inputs import BurnState, PeriodStatus, Plan, SensorState
from firmware.control.interlocks import CONTACTS_MOVE_S, DEAD_AFTER_S
from firmware.control.messages import Ended, Fired, LogEvent, Marks, Notice, SavedSafetyState
from firmware.control.oxygen import Oxygen
from firmware.control.transitions import RUNNING, TRANSITIONS, Phase, Trigger
from firmware.errors import Refused
from firmware.instrument.settings import Instrument

VALVE_FILL_S, HAND_FILL_S = 120.0, 900.0
STEADY_WITHIN_S = 2400.0
BURN_WITHIN_S = 120.0  # for a weak sample in a slow bucket; the hold is longer anyway
MEASURED_WITHIN_S = 3600.0
# Without a transducer on the bomb, the vent valve is opened for a fixed time.
VENT_S, VENTED_WITHIN_S = 120.0, 300.0
KEEP_WARM_S = 3600.0
_KEEP_THE_CHARGE = (
    *(Fault.ABORTED, Fault.READY_TIMEOUT, Fault.NOT_STEADY, Fault.KEY_OFF),
    *(Fault.BUCKET_TOO_COLD, Fault.JACKET_TOO_WARM, Fault.JACKET_NOT_HELD),
)
# Power, cooling and the heater are added while the jacket is controlled, as it is during every run.
_REQUESTS = {
    Phase.IDLE: OutputRequest(),
    Phase.FILL: OutputRequest(stirrer=True, fill=True),
    Phase.SETTLE: OutputRequest(stirrer=True),
    Phase.FORE: OutputRequest(stirrer=True),
    Phase.READY: OutputRequest(stirrer=True, lid_lock=True, ignition=True),
    Phase.FIRING: OutputRequest(stirrer=True, lid_lock=True, ignition=True),
    Phase.LOCKOUT: OutputRequest(stirrer=True, lid_lock=True),
    Phase.MAIN: OutputRequest(stirrer=True, lid_lock=True),
    Phase.AFTER: OutputRequest(stirrer=True, lid_lock=True),
    Phase.VENT: OutputRequest(power=True, vent=True, lid_lock=True),
    Phase.STOPPED: OutputRequest(),
}


class Sequence:
    def __init__(
        self,
        instrument: Instrument,
        sensors: SensorState,
        gate: Gate,
        oxygen: Oxygen,
        saved: SavedSafetyState,
    ) -> None:
        self._safety, self._pins = instrument.safety, instrument.pins
        self._sensors, self._gate, self._oxygen = sensors, gate, oxygen
        self.notices: list[Notice] = []
        self.latched = saved.fault
        self.phase = Phase.STOPPED if saved.fault or saved.hold_s else Phase.IDLE
        self.entered_s = self.started_s = self.waiting_since_s = sensors.now_s
        self.plan: Plan | None = None
        self.period_status = PeriodStatus(run=0)
        self.marks = Marks()
        self.faults: list[Fault] = []
        self.warnings: set[Fault] = set()
        self.jacket_ready = self.jacket_suspect = False
        self.burn = BurnState()
        self._safety_state = saved
        self._warm_until_s = -inf
        self._current_seen = self._wire_intact = self._testing_master = False
        self._misfire = Fault.NO_RISE
        self._steps: dict[Phase, Callable[[Plan], Trigger | Fault | None]] = {
            Phase.FILL: self._fill,
            Phase.SETTLE: self._settle,
            Phase.FORE: self._fore,
            Phase.READY: self._ready,
            Phase.FIRING: self._firing,
            Phase.LOCKOUT: self._lockout,
            Phase.MAIN: self._main,
            Phase.AFTER: self._after,
        }

    # The operator's commands. None of them can fire the bomb.

    def require_idle(self) -> None:
        if self.latched is not None:
            raise Blocked(self.latched, "It needs `bombcal ack`.")
        if self._gate.hold_s(self._sensors.now_s) > 0:
            raise Blocked(Fault.LOCKOUT)
        if self.phase is not Phase.IDLE:
            raise Blocked(Fault.BUSY)

    def require_startable(self) -> None:
        self.require_idle()
        for fault in NOT_RECORDING:
            if fault in self.faults:
                raise Blocked(fault)
        if self._oxygen.suspect:
            silent = self._sensors.now_s - self._sensors.pressure_at_s > DEAD_AFTER_S
            raise Blocked(Fault.PRESSURE_SENSOR_DEAD if silent else Fault.BOMB_NOT_EMPTY)
        if self._oxygen.awaits_emptied:
            raise Blocked(Fault.BOMB_OVERFILLED)

    def start(self, plan: Plan) -> None:
        self.require_startable()
        self._oxygen.begin_charge(plan)
        self.plan, self.period_status, self.marks = plan, PeriodStatus(run=plan.run), Marks()
        self.started_s = self._sensors.now_s
        self._current_seen = False
        self._transition(Trigger.START)

    def confirm_filled(self, gauge_mpa: float | None) -> None:
        if self.plan is None or self.phase is not Phase.FILL or self._oxygen.on_bomb:
            raise Refused("No run is waiting for its fill to be confirmed. See `bombcal status`.")
        try:
            self._oxygen.confirm(self.plan, self._sensors.now_s, gauge_mpa)
        except Blocked as refusal:
            if refusal.fault is Fault.OVERFILL:
                self._stop(refusal.fault)
            raise

    def confirm_emptied(self) -> None:
        self.require_idle()
        self._oxygen.confirm_emptied()
        self.log_event("emptied", "The operator confirms that the bomb was vented and reloaded.")

    def vent(self) -> None:
        self.require_idle()
        self._transition(Trigger.VENT)

    def warm(self, for_s: float) -> None:
        """Control the jacket for this long with no run. Zero switches it off."""
        if self._pins.heater is None:
            raise Refused("A static jacket has no heater, so there is nothing to warm.")
        self.require_idle()
        self._warm_until_s = self._sensors.now_s + for_s

    def abort(self) -> None:
        self._stop(Fault.ABORTED)

    def acknowledge(self) -> None:
        if (cause := self._aborting()) is not None:
            raise Blocked(cause)
        if self.latched is not None:
            self.log_event("acknowledged", FAULTS[self.latched].message)
            self.latched = None

    # The methods below are called at each tick.

    def step(self, faults: list[Fault]) -> None:
        """`faults` lists every fault that the interlocks find at this tick."""
        self.faults, self._testing_master = faults, False
        outcome = self._aborting() or self._outcome()
        if isinstance(outcome, Fault):
            self._stop(outcome)
        elif outcome is not None:
            self._transition(outcome)

    def follow_gate(self) -> None:
        """Follow a firing that the gate has just started, and save the state for a restart."""
        gate, now_s, plan = self._gate, self._sensors.now_s, self.plan
        if plan is not None and self.phase is Phase.READY and gate.firing:
            self.marks = replace(
                self.marks, fired_at_s=self.time_s, oxygen_mpa=self._sensors.charge_mpa
            )
            self.notices.append(Fired(plan.run))
            self._transition(Trigger.PRESSED)
        intent_run = plan.run if plan is not None and self.phase is Phase.READY else None
        if intent_run is not None or gate.hold_s(now_s) > self._safety.lockout_s + 1:
            hold_s = self._safety.misfire_hold_s
        else:
            hold_s = self._safety.lockout_s + 1 if gate.hold_s(now_s) else 0.0
        safety_state = SavedSafetyState(
            hold_s, self.latched, intent_run, self._oxygen.awaits_emptied
        )
        if safety_state != self._safety_state:
            self._safety_state = safety_state
            self.notices.append(safety_state)

    def request(self, heater: bool) -> OutputRequest:
        request = _REQUESTS[self.phase]
        if not self._oxygen.filling:
            request = replace(request, fill=False)
        if self.latched is Fault.NOT_VENTED:
            request = replace(request, lid_lock=True)
        if self.controls_jacket:
            request = replace(request, power=not self._testing_master, cooling=True, heater=heater)
        return request

    @property
    def controls_jacket(self) -> bool:
        """The jacket is controlled during a run, and for a limited time after a run or `warm`."""
        return self.phase in RUNNING or self._sensors.now_s < self._warm_until_s

    @property
    def warm_left_s(self) -> float:
        return 0.0 if self.plan else max(self._warm_until_s - self._sensors.now_s, 0.0)

    @property
    def time_s(self) -> float:
        return self._sensors.now_s - self.started_s

    def log_event(self, code: str, text: str) -> None:
        self.notices.append(LogEvent(self.plan.run if self.plan else None, self.time_s, code, text))

    def _outcome(self) -> Trigger | Fault | None:
        if self.plan is not None:
            return self._steps[self.phase](self.plan)
        if self.phase is Phase.VENT:
            return self._vent()
        held = self.latched or self._gate.hold_s(self._sensors.now_s)
        return Trigger.CLEARED if self.phase is Phase.STOPPED and not held else None

    def _fill(self, plan: Plan) -> Trigger | Fault | None:
        now_s, lid_shut, oxygen = self._sensors.now_s, self._sensors.inputs.lid_shut, self._oxygen
        oxygen.control_valve(plan)
        if oxygen.is_filled(plan):
            self.waiting_since_s = now_s
            return Trigger.FILLED
        if not (lid_shut and oxygen.filling):
            self.waiting_since_s = now_s
        if now_s - max(self.waiting_since_s, self.entered_s) > VALVE_FILL_S:
            return Fault.UNDERFILL
        if now_s - self.entered_s > HAND_FILL_S:
            return Fault.UNDERFILL if lid_shut else Fault.LID_OPEN
        return None

    def _settle(self, plan: Plan) -> Trigger | Fault | None:
        now_s, oxygen = self._sensors.now_s, self._oxygen
        if oxygen.needs_top_up(plan):
            oxygen.begin_fill()
            return Trigger.COOLED
        oxygen_ready = oxygen.has_cooled and Fault.OXYGEN_OUTSIDE not in self.faults
        if not self._sensors.inputs.lid_shut:
            self.waiting_since_s = now_s
        elif now_s - self.waiting_since_s >= plan.settle_s and self.jacket_ready and oxygen_ready:
            self.marks = replace(self.marks, fore_at_s=self.time_s)
            oxygen.restart_trend()
            return Trigger.SETTLED
        return self._not_steady()

    def _fore(self, plan: Plan) -> Trigger | Fault | None:
        if not self._sensors.inputs.lid_shut:
            self.waiting_since_s = self._sensors.now_s
            return Trigger.DISTURBED
        since_s = self.period_status.steady_since_s
        # The period timer may still be reporting an earlier fore-period that was disturbed.
        if since_s is not None and self.started_s + since_s >= self.entered_s - 1:
            # A relay that stays closed all day could weld unnoticed, so it is tested for each run.
            self._testing_master = self._sensors.inputs.master_at_rest is False
            if self._testing_master:
                return None
            self.marks = replace(self.marks, ready_at_s=self.time_s)
            return Trigger.STEADY
        return Fault.INTERNAL if self.period_status.failed else self._not_steady()

    def _ready(self, plan: Plan) -> Fault | None:
        if self._sensors.now_s - self.entered_s > self._safety.ready_timeout_s:
            return self._blocker() or Fault.READY_TIMEOUT
        return None

    def _firing(self, plan: Plan) -> Trigger | None:
        """Choose the fault for a misfire. Only the rise decides whether the charge ignited."""
        inputs = self._sensors.inputs
        if self._gate.firing:
            if inputs.button and inputs.key_on:
                # With no current sensor the input is None, and current is assumed to flow.
                self._wire_intact = inputs.current is not False
                self._current_seen |= self._wire_intact
            return None
        needed_s = min(FUSE_S, self._safety.ignition_s) if self._wire_intact else CONTACTS_MOVE_S
        if self._sensors.now_s - self._gate.fired_at_s < needed_s:
            self._misfire = Fault.SHORT_PRESS
        else:
            self._misfire = Fault.NO_RISE if self._current_seen else Fault.NO_CURRENT
        return Trigger.CURRENT_OFF

    def _lockout(self, plan: Plan) -> Trigger | Fault | None:
        now_s = self._sensors.now_s
        if self.burn.certain:
            self._gate.end_misfire_hold()
        if not self.burn.risen:
            late = now_s - max(self._gate.fired_at_s, self.burn.began_s) > BURN_WITHIN_S
            return self._misfire if late else None
        if self._gate.hold_s(now_s):
            return None
        if not self._current_seen:
            self.warnings.add(Fault.CURRENT_UNSEEN)
        return Trigger.BURNING

    def _main(self, plan: Plan) -> Trigger | Fault | None:
        if self.period_status.main_end_s is not None:
            return Trigger.EVEN
        return self._after(plan) or (Fault.SLOW_MIXING if self.period_status.too_slow else None)

    def _after(self, plan: Plan) -> Trigger | Fault | None:
        if self.period_status.stepped:
            return Fault.PROBE_STEP
        if self.period_status.measured and not self.jacket_suspect:
            return Trigger.MEASURED
        # Without this limit, a calculation that hangs would leave the heater on indefinitely.
        overdue = self._sensors.now_s - self._gate.fired_at_s > MEASURED_WITHIN_S
        return Fault.INTERNAL if self.period_status.failed or overdue else None

    def _vent(self) -> Trigger | Fault | None:
        sensors = self._sensors
        open_s = sensors.now_s - self.entered_s
        if self._pins.vent is None:
            return Trigger.VENTED
        if not self._oxygen.on_bomb:
            return Trigger.VENTED if open_s > VENT_S else None
        if self._oxygen.is_vented and sensors.now_s - sensors.pressure_at_s <= FRESH_S:
            return Trigger.VENTED
        return Fault.NOT_VENTED if open_s > VENTED_WITHIN_S else None

    def _not_steady(self) -> Fault | None:
        if self.time_s <= STEADY_WITHIN_S:
            return None
        if Fault.OXYGEN_OUTSIDE in self.faults:
            return Fault.OXYGEN_OUTSIDE
        return Fault.NOT_STEADY if self._sensors.inputs.lid_shut else Fault.LID_OPEN

    def _aborting(self) -> Fault | None:
        return self._first(Consequence.ABORT)

    def _blocker(self) -> Fault | None:
        return self._first(Consequence.BLOCK)

    def _first(self, consequence: Consequence) -> Fault | None:
        for fault in self.faults:
            if FAULTS[fault].consequence is consequence:
                return fault
        return None

    def _stop(self, fault: Fault) -> None:
        self._warm_until_s = -inf
        if self.latched is not None:
            return
        self.latched = None if fault is Fault.ABORTED else fault
        self.log_event(fault, FAULTS[fault].text)
        if self.plan is not None:
            if self.marks.fired_at_s is not None or fault not in _KEEP_THE_CHARGE:
                self._oxygen.condemn(overfilled=fault is Fault.OVERFILL)
            self._end_run(self.plan, fault)
        self._transition(Trigger.FAULT)

    def _transition(self, trigger: Trigger) -> None:
        phase = TRANSITIONS[self.phase, trigger]
        if phase is not self.phase:
            self.phase, self.entered_s = phase, self._sensors.now_s
            self.log_event(phase, trigger)
        if trigger is Trigger.MEASURED and self.plan is not None:
            self._oxygen.condemn()
            self._warm_until_s = self._sensors.now_s + KEEP_WARM_S
            self._end_run(self.plan, None)

    def _end_run(self, plan: Plan, fault: Fault | None) -> None:
        self.notices.append(Ended(plan.run, fault, replace(self.marks, ended_at_s=self.time_s)))
        self.plan = None
