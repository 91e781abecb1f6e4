from math import inf
from unittest.mock import Mock, call

import pytest
from msgspec.structs import replace

from firmware.control.faults import FAULTS, Blocked, Consequence, Fault
from firmware.control.gate import OutputRequest
from firmware.control.inputs import BurnState, PeriodStatus
from firmware.control.messages import Ended, Fired, LogEvent, Marks, SavedSafetyState
from firmware.control.oxygen import Oxygen
from firmware.control.sequence import Sequence
from firmware.control.transitions import TRANSITIONS, Phase, Trigger
from firmware.errors import Refused
from tests.control.values import PLAN, above, below, change, healthy, instrument

START_S = 1024.0
RUN = (
    *(Phase.IDLE, Phase.FILL, Phase.SETTLE, Phase.FORE, Phase.READY),
    *(Phase.FIRING, Phase.LOCKOUT, Phase.MAIN, Phase.AFTER, Phase.VENT),
)
RUNNING = RUN[1:-1]
BURNING = BurnState(risen=True, certain=True)


class FakeGate:
    firing, fired_at_s, hold, misfire_hold_ended = False, -inf, 0.0, False

    def hold_s(self, now_s):
        return self.hold

    def end_misfire_hold(self):
        self.misfire_hold_ended = True


def fake_oxygen(valves):
    """The attributes `filled` and `low` set its results, and its calls are recorded."""
    oxygen = Mock(Oxygen, on_bomb=True, suspect=False, awaits_emptied=False, filling=valves)
    oxygen.configure_mock(filled=False, low=False, has_cooled=True, is_vented=False)
    oxygen.is_filled, oxygen.needs_top_up = lambda plan: oxygen.filled, lambda plan: oxygen.low
    return oxygen


class Bench:
    """A sequence that is stepped through a run, in which each phase lasts 128 s at most."""

    def __init__(self, phase=Phase.IDLE, valves=True, before=SavedSafetyState(), **build):  # noqa: B008
        build = instrument(valves=valves, **build)
        self.sensors, self.gate = healthy(START_S), FakeGate()
        self.oxygen = fake_oxygen(valves)
        self.sequence = Sequence(build, self.sensors, self.gate, self.oxygen, before)
        self.walk(phase)

    def walk(self, phase):
        for following in RUN[1 : RUN.index(phase) + 1]:
            getattr(self, f"_to_{following}")()
            assert self.sequence.phase is following
        self.entered_s = self.sensors.now_s

    def _to_fill(self):
        self.sequence.start(PLAN)

    def _to_settle(self):
        self.oxygen.filled = True
        self.step(16)

    def _to_fore(self):
        self.sequence.jacket_ready = True
        self.step(128)

    def _to_ready(self):
        self.period_status(steady_since_s=144.0)
        self.step(128)

    def _to_firing(self):
        self.gate.firing, self.gate.fired_at_s = True, self.sensors.now_s + 8
        self.step(8)

    def _to_lockout(self):
        self.step(1, button=True, current=True)
        self.gate.firing = False
        self.step(1, button=False, current=False)

    def _to_main(self):
        self.sequence.burn = BURNING
        self.step(32)

    def _to_after(self):
        self.period_status(main_end_s=400.0)
        self.step(128)

    def _to_vent(self):
        self.period_status(measured=True)
        self.step(128)

    def period_status(self, **changes):
        self.sequence.period_status = replace(self.sequence.period_status, **changes)

    def step(self, seconds=0.0, faults=(), **changes):
        """Return the latched fault if there is one, and otherwise the phase."""
        return self.at(self.sensors.now_s + seconds, faults, **changes)

    def at(self, now_s, faults=(), **changes):
        change(self.sensors, **{"now_s": now_s, "pressure_at_s": now_s} | changes)
        self.sequence.step(list(faults))
        self.sequence.follow_gate()
        return self.sequence.latched or self.sequence.phase

    def notices(self, kind):
        return [each for each in self.sequence.notices if isinstance(each, kind)]


def refusal(action, *arguments):
    with pytest.raises(Blocked) as blocked:
        action(*arguments)
    return blocked.value.fault


def test_a_healthy_run_logs_each_stage():
    bench = Bench(Phase.VENT)
    times_s = (0.0, 16.0, 144.0, 272.0, 280.0, 282.0, 314.0, 442.0, 570.0)
    notes = [(note.run, note.time_s, note.code) for note in bench.notices(LogEvent)]
    assert notes == [(7, time_s, phase) for time_s, phase in zip(times_s, RUN[1:], strict=True)]
    marks = Marks(
        fore_at_s=144.0, ready_at_s=272.0, fired_at_s=280.0, ended_at_s=570.0, oxygen_mpa=3.0
    )
    assert bench.notices((Fired, Ended)) == [Fired(7), Ended(7, None, marks)]
    assert bench.sequence.plan is None
    bench.oxygen.begin_charge.assert_called_once_with(PLAN)
    bench.oxygen.control_valve.assert_called_once_with(PLAN)
    bench.oxygen.condemn.assert_called_once_with()
    assert not bench.sequence.warnings


def test_a_new_run_inherits_nothing_from_the_last():
    bench = Bench(Phase.VENT)
    bench.oxygen.is_vented, bench.oxygen.filled, bench.sequence.burn = True, False, BurnState()
    assert bench.step(1) is Phase.IDLE
    bench.sequence.start(replace(PLAN, run=8))
    sequence = bench.sequence
    assert (sequence.period_status, sequence.marks, sequence.time_s) == (
        PeriodStatus(run=8),
        Marks(),
        0.0,
    )
    assert bench.step(1) is Phase.FILL
    for leg in (bench._to_settle, bench._to_fore):
        leg()
    bench.period_status(steady_since_s=sequence.time_s)
    bench.step(1)
    bench._to_firing()
    bench.gate.firing = False
    assert bench.step(2) is Phase.LOCKOUT
    assert bench.step(120) is Fault.NO_CURRENT


@pytest.mark.parametrize(
    ("phase", "wanted"),
    [
        (Phase.FILL, "stirrer fill"),
        (Phase.SETTLE, "stirrer"),
        (Phase.FORE, "stirrer"),
        (Phase.READY, "stirrer lid_lock ignition"),
        (Phase.FIRING, "stirrer lid_lock ignition"),
        (Phase.LOCKOUT, "stirrer lid_lock"),
        (Phase.MAIN, "stirrer lid_lock"),
        (Phase.AFTER, "stirrer lid_lock"),
        (Phase.VENT, "vent lid_lock"),
    ],
)
def test_each_phase_requests_its_own_outputs_and_a_stop_requests_none(phase, wanted):
    sequence = Bench(phase).sequence
    request = OutputRequest(power=True, cooling=True, **dict.fromkeys(wanted.split(), True))
    assert sequence.request(heater=False) == request
    assert sequence.request(heater=True) == replace(request, heater=True)
    sequence.abort()
    assert sequence.request(heater=True) == OutputRequest()


def test_the_jacket_is_kept_warm_for_an_hour_after_a_run_and_not_before():
    assert Bench().sequence.request(heater=True) == OutputRequest()
    bench = Bench(Phase.VENT)
    bench.oxygen.is_vented = True
    assert bench.at(below(bench.entered_s + 3600)) is Phase.IDLE
    assert bench.sequence.request(heater=True) == OutputRequest(
        power=True, cooling=True, heater=True
    )
    bench.at(bench.entered_s + 3600)
    assert bench.sequence.request(heater=True) == OutputRequest()


def test_the_jacket_is_warmed_for_as_long_as_the_operator_asks():
    bench = Bench()
    bench.sequence.warm(600)
    bench.step(100)
    assert bench.sequence.warm_left_s == 500
    assert bench.sequence.request(heater=True) == OutputRequest(
        power=True, cooling=True, heater=True
    )
    bench.step(500)
    assert (bench.sequence.warm_left_s, bench.sequence.request(heater=True)) == (0, OutputRequest())
    bench.sequence.warm(600)
    bench.walk(Phase.FILL)
    assert bench.sequence.warm_left_s == 0
    assert refusal(bench.sequence.warm, 600) is Fault.BUSY
    with pytest.raises(Refused, match="no heater"):
        Bench(heater=False).sequence.warm(600)


@pytest.mark.parametrize("filling", [True, False])
def test_the_valve_is_open_only_while_gas_is_needed(filling):
    bench = Bench(Phase.FILL)
    bench.oxygen.filling = filling
    assert bench.sequence.request(heater=False).fill is filling


def test_gas_that_has_cooled_is_topped_up_with_a_whole_fills_time():
    bench = Bench(Phase.SETTLE)
    bench.oxygen.low, bench.oxygen.filled = True, False
    assert bench.step(1000) is bench.step(120) is Phase.FILL
    bench.oxygen.begin_fill.assert_called_once_with()
    bench.oxygen.low, bench.oxygen.filled = False, True
    assert bench.step(0) is Phase.SETTLE


@pytest.mark.parametrize(
    ("phase", "on_bomb"), [(Phase.IDLE, False), (Phase.SETTLE, False), (Phase.FILL, True)]
)
def test_a_fill_is_confirmed_only_where_one_is_expected(phase, on_bomb):
    bench = Bench(phase)
    bench.oxygen.on_bomb = on_bomb
    with pytest.raises(Refused, match="No run is waiting"):
        bench.sequence.confirm_filled(None)


@pytest.mark.parametrize(
    ("fault", "phase"), [(Fault.OVERFILL, Phase.STOPPED), (Fault.OXYGEN_OUTSIDE, Phase.FILL)]
)
def test_a_refused_fill_ends_the_run_only_if_it_is_an_overfill(fault, phase):
    bench = Bench(Phase.FILL)
    bench.oxygen.on_bomb, bench.oxygen.confirm.side_effect = False, Blocked(fault)
    assert refusal(bench.sequence.confirm_filled, 3.4) is fault
    bench.oxygen.confirm.assert_called_once_with(PLAN, START_S, 3.4)
    assert bench.sequence.phase is phase


def test_an_overfilled_bomb_is_remembered_over_a_restart_and_its_venting_is_logged():
    bench = Bench()
    bench.oxygen.awaits_emptied = True
    bench.step()
    assert bench.notices(SavedSafetyState) == [SavedSafetyState(awaits_emptied=True)]
    bench.sequence.confirm_emptied()
    assert bench.oxygen.confirm_emptied.called and bench.notices(LogEvent)[-1].code == "emptied"
    assert refusal(Bench(Phase.FILL).sequence.confirm_emptied) is Fault.BUSY


def test_the_master_relay_is_seen_to_open_before_each_firing():
    bench = Bench(Phase.FORE)
    bench.step(128, master_at_rest=False)
    assert bench.sequence.request(heater=False).power
    bench.period_status(steady_since_s=144.0)
    assert bench.step(1) is Phase.FORE
    assert not bench.sequence.request(heater=False).power
    assert bench.step(1, master_at_rest=True) is Phase.READY
    assert bench.sequence.request(heater=False).power


@pytest.mark.parametrize("phase", RUN[1:])
def test_a_busy_instrument_neither_starts_nor_vents(phase):
    sequence = Bench(phase).sequence
    assert refusal(sequence.start, PLAN) is refusal(sequence.vent) is Fault.BUSY


def test_a_start_is_refused_with_its_reason():
    bench = Bench()
    bench.oxygen.awaits_emptied = True
    assert refusal(bench.sequence.start, PLAN) is Fault.BOMB_OVERFILLED
    bench.oxygen.suspect, bench.sensors.pressure_at_s = True, START_S - 3.0
    assert refusal(bench.sequence.start, PLAN) is Fault.BOMB_NOT_EMPTY
    bench.sensors.pressure_at_s = below(START_S - 3.0)
    assert refusal(bench.sequence.start, PLAN) is Fault.PRESSURE_SENSOR_DEAD
    for fault in (Fault.DISK_FULL, Fault.DISK_FAILED, Fault.RECORDS_DAMAGED):
        bench.step(faults=[fault])
        assert refusal(bench.sequence.start, PLAN) is fault
    bench.gate.hold = 0.001
    assert refusal(bench.sequence.start, PLAN) is refusal(bench.sequence.vent) is Fault.LOCKOUT
    bench.step(faults=[Fault.STOP_PRESSED])
    assert refusal(bench.sequence.start, PLAN) is Fault.STOP_PRESSED
    assert bench.sequence.plan is None


@pytest.mark.parametrize("phase", RUN)
def test_the_fault_table_alone_decides_what_stops_a_run(phase):
    for fault, entry in FAULTS.items():
        bench = Bench(phase)
        stops = entry.consequence is Consequence.ABORT
        bench.gate.hold = 1.0
        bench.step(faults=[Fault.GLITCH, fault])
        assert bench.sequence.phase is (Phase.STOPPED if stops else phase)
        if phase in RUNNING:
            assert [each.fault for each in bench.notices(Ended)] == [fault] * stops


def test_a_fault_latches_with_its_first_cause_until_that_is_gone_and_acknowledged():
    bench = Bench(Phase.FORE)
    bench.step(faults=[Fault.LEAK, Fault.STOP_PRESSED])
    assert bench.step(faults=[Fault.STOP_PRESSED]) is Fault.LEAK
    bench.sequence.abort()
    assert refusal(bench.sequence.acknowledge) is Fault.STOP_PRESSED
    assert bench.step(faults=[Fault.LID_OPEN]) is Fault.LEAK
    assert bench.sequence.phase is Phase.STOPPED
    bench.sequence.acknowledge()
    bench.sequence.acknowledge()
    assert bench.step() is Phase.IDLE
    notes = bench.notices(LogEvent)[3:]
    assert [note.code for note in notes] == ["leak", "stopped", "acknowledged", "idle"]
    assert (notes[0].run, notes[0].text, notes[1].run) == (7, FAULTS[Fault.LEAK].text, None)


def test_an_abort_needs_no_acknowledging_and_does_not_shorten_the_hold():
    bench = Bench(Phase.LOCKOUT)
    bench.gate.hold = 5.0
    for _ in range(2):
        bench.sequence.abort()
        assert bench.sequence.latched is None
        bench.sequence.acknowledge()
        assert bench.step(1) is Phase.STOPPED
    assert [note.code for note in bench.notices(LogEvent)][-3:] == ["aborted", "stopped", "aborted"]
    bench.gate.hold = 0.0
    assert bench.step(1) is Phase.IDLE


@pytest.mark.parametrize(
    ("phase", "fault", "condemned"),
    [
        (Phase.READY, Fault.ABORTED, False),
        (Phase.READY, Fault.READY_TIMEOUT, False),
        (Phase.FORE, Fault.NOT_STEADY, False),
        (Phase.SETTLE, Fault.BUCKET_TOO_COLD, False),
        (Phase.SETTLE, Fault.JACKET_TOO_WARM, False),
        (Phase.FORE, Fault.JACKET_NOT_HELD, False),
        (Phase.READY, Fault.OVERFILL, True),
        (Phase.FIRING, Fault.ABORTED, True),
        (Phase.IDLE, Fault.STOP_PRESSED, False),
    ],
)
def test_only_an_unfired_charge_with_no_defect_may_be_run_again(phase, fault, condemned):
    bench = Bench(phase)
    bench.step(faults=[fault])
    overfilled = fault is Fault.OVERFILL
    assert bench.oxygen.condemn.mock_calls == [call(overfilled=overfilled)] * condemned


def test_a_charge_is_kept_when_the_key_was_never_turned():
    bench = Bench(Phase.READY)
    assert bench.step(601, faults=[Fault.KEY_OFF]) is Fault.KEY_OFF
    assert not bench.oxygen.condemn.called


@pytest.mark.parametrize(
    ("before", "phase"),
    [
        (SavedSafetyState(), Phase.IDLE),
        (SavedSafetyState(hold_s=21.0), Phase.STOPPED),
        (SavedSafetyState(fault=Fault.INTERRUPTED), Phase.STOPPED),
    ],
)
def test_nothing_resumes_after_a_restart(before, phase):
    sequence = Bench(before=before).sequence
    assert (sequence.phase, sequence.latched, sequence.plan) == (phase, before.fault, None)
    assert (sequence.jacket_ready, sequence.marks, sequence.period_status) == (
        False,
        Marks(),
        PeriodStatus(run=0),
    )
    assert (sequence.burn, sequence.warm_left_s) == (BurnState(), 0)


def test_the_saved_hold_is_never_too_short_and_is_sent_only_when_it_changes():
    assert Bench(Phase.FORE).notices(SavedSafetyState) == []
    bench = Bench(Phase.READY)
    assert bench.notices(SavedSafetyState) == [SavedSafetyState(180.0, None, PLAN.run)]
    bench.gate.hold = 180.0
    bench._to_firing()
    for bench.gate.hold, kept_s in (
        (100.0, 180),
        (above(21.0), 180),
        (21.0, 21),
        (0.1, 21),
        (0, 0),
    ):
        bench.step()
        assert bench.notices(SavedSafetyState)[-1] == SavedSafetyState(kept_s)
    bench.step(faults=[Fault.LEAK])
    assert bench.notices(SavedSafetyState)[1:] == [
        *map(SavedSafetyState, (180, 21, 0)),
        SavedSafetyState(0, Fault.LEAK),
    ]


@pytest.mark.parametrize(
    ("phase", "changes", "from_start", "limit_s", "fault"),
    [
        (Phase.FILL, {}, True, 120, Fault.UNDERFILL),
        (Phase.FILL, {"lid_shut": False}, True, 900, Fault.LID_OPEN),
        (Phase.SETTLE, {}, True, 2400, Fault.NOT_STEADY),
        (Phase.SETTLE, {"lid_shut": False}, True, 2400, Fault.LID_OPEN),
        (Phase.SETTLE, {"faults": [Fault.OXYGEN_OUTSIDE]}, True, 2400, Fault.OXYGEN_OUTSIDE),
        (Phase.FORE, {}, True, 2400, Fault.NOT_STEADY),
        (Phase.READY, {}, False, 600, Fault.READY_TIMEOUT),
        (Phase.READY, {"faults": [Fault.GLITCH, Fault.DISK_FULL]}, False, 600, Fault.DISK_FULL),
        (Phase.LOCKOUT, {}, True, 280 + 120, Fault.NO_RISE),
        (Phase.MAIN, {}, True, 280 + 3600, Fault.INTERNAL),
        (Phase.AFTER, {}, True, 280 + 3600, Fault.INTERNAL),
        (Phase.VENT, {}, False, 300, Fault.NOT_VENTED),
    ],
)
def test_no_phase_waits_for_ever(phase, changes, from_start, limit_s, fault):
    bench = Bench(phase)
    limit_s += START_S if from_start else bench.entered_s
    assert bench.at(limit_s, **changes) is phase
    assert bench.at(above(limit_s), **changes) is fault


@pytest.mark.parametrize("valves", [True, False])
def test_a_fill_that_waits_for_the_operator_has_a_quarter_of_an_hour(valves):
    bench = Bench(Phase.FILL, valves)
    bench.oxygen.filling = False
    assert bench.at(START_S + 900) is Phase.FILL
    assert bench.at(above(START_S + 900)) is Fault.UNDERFILL


def test_the_valves_time_counts_from_the_start_or_from_the_closing_of_the_lid():
    bench = Bench()
    bench.step(500)
    bench.walk(Phase.FILL)
    assert bench.step(100) is bench.step(0, lid_shut=False) is Phase.FILL
    assert bench.step(120, lid_shut=True) is Phase.FILL
    assert bench.step(1) is Fault.UNDERFILL


def test_settling_needs_its_time_with_the_lid_closed_and_a_steady_jacket():
    bench = Bench(Phase.SETTLE)
    bench.sequence.jacket_ready = True
    assert bench.at(below(bench.entered_s + 100)) is Phase.SETTLE
    assert bench.at(bench.entered_s + 100, lid_shut=False) is Phase.SETTLE
    assert bench.at(below(bench.entered_s + 200), lid_shut=True) is Phase.SETTLE
    assert bench.at(bench.entered_s + 200) is Phase.FORE


def test_the_fore_period_waits_for_the_gas_to_cool_and_then_discards_its_fall():
    bench = Bench(Phase.SETTLE)
    bench.sequence.jacket_ready, bench.oxygen.has_cooled = True, False
    assert bench.step(128) is Phase.SETTLE
    bench.oxygen.has_cooled = True
    assert bench.step(1, [Fault.OXYGEN_OUTSIDE]) is Phase.SETTLE
    assert not bench.oxygen.restart_trend.called
    assert bench.step(1) is Phase.FORE
    assert bench.oxygen.restart_trend.called


def test_opening_the_lid_starts_the_settling_again():
    bench = Bench(Phase.FORE)
    assert bench.step(50, lid_shut=False) is Phase.SETTLE
    assert bench.step(99, lid_shut=True) is Phase.SETTLE
    assert bench.step(1) is Phase.FORE


@pytest.mark.parametrize(("since_s", "phase"), [(142.99, Phase.FORE), (143.0, Phase.READY)])
def test_a_verdict_on_an_earlier_fore_period_does_not_count(since_s, phase):
    bench = Bench(Phase.FORE)
    bench.period_status(steady_since_s=since_s)
    assert bench.step(128) is phase


@pytest.mark.parametrize(
    ("phase", "period_status", "outcome"),
    [
        (Phase.FORE, {"failed": True}, Fault.INTERNAL),
        (Phase.MAIN, {"failed": True}, Fault.INTERNAL),
        (Phase.AFTER, {"failed": True}, Fault.INTERNAL),
        (Phase.MAIN, {"too_slow": True}, Fault.SLOW_MIXING),
        (Phase.MAIN, {"measured": True}, Phase.VENT),
        (Phase.MAIN, {"stepped": True, "too_slow": True}, Fault.PROBE_STEP),
        (Phase.AFTER, {"stepped": True, "measured": True}, Fault.PROBE_STEP),
    ],
)
def test_the_period_status_ends_a_period(phase, period_status, outcome):
    bench = Bench(phase)
    bench.period_status(**period_status)
    assert bench.step(1) is outcome


def test_a_measured_run_waits_while_its_jacket_is_suspect():
    bench = Bench(Phase.AFTER)
    bench.period_status(measured=True)
    bench.sequence.jacket_suspect = True
    assert bench.step(1) is Phase.AFTER
    bench.sequence.jacket_suspect = False
    assert bench.step(1) is Phase.VENT


def fired(currents, lasts_s, let_go=None, **build):
    """`currents` are sensed while the button is down. The current then ends as `let_go` says."""
    bench = Bench(Phase.FIRING, **build)
    for current in currents:
        assert bench.step(0, button=True, current=current) is Phase.FIRING
    bench.step(0, current=False, **let_go or {"button": False})
    bench.gate.firing, bench.gate.fired_at_s = False, 0.0
    assert bench.at(lasts_s) is Phase.LOCKOUT
    return bench


@pytest.mark.parametrize(
    ("currents", "lasts_s", "cause"),
    [
        ([False], 0.2, Fault.NO_CURRENT),
        ([False], below(0.2), Fault.SHORT_PRESS),
        ([False, True], below(1.2), Fault.SHORT_PRESS),
        ([False, True], 1.2, Fault.NO_RISE),
        ([None], below(1.2), Fault.SHORT_PRESS),
        ([None], 1.2, Fault.NO_RISE),
        ([True, False], 0.3, Fault.NO_RISE),  # the wire has melted
    ],
)
@pytest.mark.parametrize("let_go", [{"button": False}, {"key_on": False}])
def test_a_misfire_is_named_by_the_current_and_the_press(currents, lasts_s, cause, let_go):
    bench = fired(currents, lasts_s, let_go)
    assert bench.at(120.0) is Phase.LOCKOUT
    assert bench.at(above(120.0)) is cause


def test_a_press_is_timed_from_the_firing():
    bench = Bench(Phase.FIRING)
    bench.gate.firing = False
    bench.step(0.1)
    assert bench.step(121) is Fault.SHORT_PRESS


def test_a_current_that_its_time_limit_ended_is_no_short_press():
    assert fired([True], 0.5, ignition_s=0.5).at(121.0) is Fault.NO_RISE


def test_a_rise_overrules_the_current_sensor_with_a_warning():
    bench = fired([False], 2.0)
    bench.sequence.burn = BURNING
    assert bench.step(30) is Phase.MAIN
    assert bench.sequence.warnings == {Fault.CURRENT_UNSEEN}


def test_a_late_surge_gives_the_rise_its_own_two_minutes():
    bench = fired([True], 2.0)
    bench.sequence.burn = BurnState(began_s=115.0, certain=True)
    assert bench.at(235.0) is Phase.LOCKOUT
    assert bench.at(above(235.0)) is Fault.NO_RISE


def test_the_lockout_ends_only_with_a_rise_and_the_hold_over():
    bench = Bench(Phase.LOCKOUT)
    assert bench.step(30) is Phase.LOCKOUT
    bench.sequence.burn, bench.gate.hold = BurnState(risen=True), 1.0
    assert bench.step(200) is Phase.LOCKOUT
    assert not bench.gate.misfire_hold_ended
    bench.sequence.burn = BURNING
    assert bench.step(1) is Phase.LOCKOUT
    assert bench.gate.misfire_hold_ended
    bench.gate.hold = 0.0
    assert bench.step(1) is Phase.MAIN


@pytest.mark.parametrize(("valves", "phase"), [(True, Phase.VENT), (False, Phase.IDLE)])
def test_venting_needs_a_valve_and_ends_when_the_bomb_is_seen_empty(valves, phase):
    bench = Bench(valves=valves)
    bench.sequence.vent()
    assert bench.sequence.request(heater=True) == OutputRequest(
        power=True, vent=True, lid_lock=True
    )
    assert bench.step(200) is phase
    bench.oxygen.is_vented = True
    assert bench.at(0.0, pressure_at_s=below(-0.3)) is phase
    assert bench.at(0.0, pressure_at_s=-0.3) is Phase.IDLE


def test_a_bomb_with_no_transducer_is_vented_for_two_minutes():
    bench = Bench(Phase.VENT)
    bench.oxygen.on_bomb, bench.oxygen.is_vented = False, True
    assert bench.step(120) is Phase.VENT
    assert bench.step(0.01) is Phase.IDLE


def test_the_lid_stays_locked_over_a_bomb_that_did_not_vent_until_that_is_acknowledged():
    bench = Bench(Phase.VENT)
    assert bench.step(301) is Fault.NOT_VENTED
    assert bench.sequence.request(heater=True) == OutputRequest(lid_lock=True)
    bench.sequence.acknowledge()
    assert bench.sequence.request(heater=True) == OutputRequest()


def test_only_the_button_leads_to_firing_and_any_phase_can_stop():
    assert [way for way, to in TRANSITIONS.items() if to is Phase.FIRING] == [
        (Phase.READY, Trigger.PRESSED)
    ]
    assert {TRANSITIONS[phase, Trigger.FAULT] for phase in Phase} == {Phase.STOPPED}
