from math import inf

import pytest
from msgspec.structs import replace

from firmware.control.facts import Pace
from firmware.control.faults import FAULTS, Blocked, Consequence, Fault
from firmware.control.gate import Wish
from firmware.control.notices import Ended, Fired, Marks, Note, Standing
from firmware.control.oxygen import Oxygen
from firmware.control.sequence import Sequence
from firmware.control.transitions import TRANSITIONS, Phase, Trigger
from tests.control.values import PLAN, above, below, change, instrument, sound

START_S = 1024.0
RUN = (
    *(Phase.IDLE, Phase.FILL, Phase.SETTLE, Phase.FORE, Phase.READY),
    *(Phase.FIRING, Phase.LOCKOUT, Phase.MAIN, Phase.AFTER, Phase.VENT),
)
RUNNING = RUN[1:-1]


class StandInGate:
    firing, fired_at_s, hold, told_of_burn = False, -inf, 0.0, False

    def hold_s(self, now_s):
        return self.hold

    def burn_seen(self):
        self.told_of_burn = True


class Bench:
    """A sequence that is walked through a run, in which each phase lasts 128 s at most."""

    def __init__(self, phase=Phase.IDLE, valves=True, before=Standing()):  # noqa: B008
        build = instrument(valves=valves)
        self.senses, self.gate, self.oxygen = sound(START_S), StandInGate(), Oxygen(build.pressure)
        self.oxygen.suspect, self.oxygen.mean_mpa = False, 3.0
        self.sequence = Sequence(build, self.senses, self.gate, self.oxygen, before)
        self.walk(phase)

    def walk(self, phase):
        for following in RUN[1 : RUN.index(phase) + 1]:
            getattr(self, f"_to_{following}")()
            assert self.sequence.phase is following
        self.entered_s = self.senses.now_s

    def _to_fill(self):
        self.sequence.start(PLAN)

    def _to_settle(self):
        self.oxygen.peak_mpa = 3.0
        self.step(16)

    def _to_fore(self):
        self.sequence.jacket_ready = True
        self.step(128)

    def _to_ready(self):
        self.pace(steady_since_s=144.0)
        self.step(128)

    def _to_firing(self):
        self.gate.firing, self.gate.fired_at_s = True, self.senses.now_s + 8
        self.step(8)

    def _to_lockout(self):
        self.step(1, current=True)
        self.gate.firing = False
        self.step(1, current=False)

    def _to_main(self):
        self.sequence.burn_seen = True
        self.step(32)

    def _to_after(self):
        self.pace(main_end_s=400.0)
        self.step(128)

    def _to_vent(self):
        self.pace(measured=True)
        self.step(128)

    def pace(self, **changes):
        self.sequence.pace = replace(self.sequence.pace, **changes)

    def step(self, seconds=0.0, faults=(), **changes):
        """The latched fault if there is one, and else the phase."""
        return self.at(self.senses.now_s + seconds, faults, **changes)

    def at(self, now_s, faults=(), **changes):
        change(self.senses, now_s=now_s, pressure_at_s=now_s, **changes)
        self.sequence.step(list(faults))
        self.sequence.follow_gate()
        return self.sequence.latched or self.sequence.phase

    def told(self, kind):
        return [each for each in self.sequence.notices if isinstance(each, kind)]


def refusal(action, *arguments):
    with pytest.raises(Blocked) as blocked:
        action(*arguments)
    return blocked.value.fault


def test_a_healthy_run_tells_the_records_each_stage():
    bench = Bench(Phase.VENT)
    times_s = (0.0, 16.0, 144.0, 272.0, 280.0, 282.0, 314.0, 442.0, 570.0)
    notes = [(note.run, note.time_s, note.code) for note in bench.told(Note)]
    assert notes == [(7, time_s, phase) for time_s, phase in zip(times_s, RUN[1:], strict=True)]
    marks = Marks(
        fore_at_s=144.0, ready_at_s=272.0, fired_at_s=280.0, ended_at_s=570.0, oxygen_mpa=3.0
    )
    assert bench.told((Fired, Ended)) == [Fired(7), Ended(7, None, marks)]
    assert bench.sequence.plan is None
    assert bench.oxygen.suspect


def test_a_new_run_inherits_nothing_from_the_last():
    bench = Bench(Phase.VENT)
    bench.oxygen.mean_mpa, bench.oxygen.suspect = 0.0, False
    assert bench.step(1) is Phase.IDLE
    bench.sequence.start(replace(PLAN, run=8))
    sequence = bench.sequence
    assert (sequence.pace, sequence.marks, sequence.time_s) == (Pace(run=8), Marks(), 0.0)
    assert not sequence.burn_seen
    assert bench.step(1) is Phase.FILL
    for leg in (bench._to_settle, bench._to_fore):
        leg()
    bench.pace(steady_since_s=sequence.time_s)
    bench.step(1)
    bench._to_firing()
    bench.gate.firing = False
    assert bench.step(1) is Fault.NO_CURRENT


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
def test_each_phase_wishes_for_its_own_outputs_and_stopping_for_none(phase, wanted):
    sequence = Bench(phase).sequence
    wish = Wish(power=True, cooling=True, **dict.fromkeys(wanted.split(), True))
    assert sequence.wish(heater=False) == wish
    assert sequence.wish(heater=True) == replace(wish, heater=True)
    sequence.abort()
    assert sequence.wish(heater=True) == Wish()


def test_the_jacket_is_kept_warm_for_an_hour_after_a_run_and_not_before():
    assert Bench().sequence.wish(heater=True) == Wish()
    bench = Bench(Phase.VENT)
    assert bench.at(below(bench.entered_s + 3600)) is Phase.IDLE
    assert bench.sequence.wish(heater=True) == Wish(power=True, cooling=True, heater=True)
    bench.at(bench.entered_s + 3600)
    assert bench.sequence.wish(heater=True) == Wish()


@pytest.mark.parametrize(("peak_mpa", "fills"), [(below(3.0), True), (3.0, False)])
def test_the_valve_shuts_at_the_planned_pressure(peak_mpa, fills):
    bench = Bench(Phase.FILL)
    bench.oxygen.peak_mpa = peak_mpa
    assert bench.sequence.wish(heater=False).fill is fills


@pytest.mark.parametrize("phase", RUN[1:])
def test_a_busy_instrument_neither_starts_nor_vents(phase):
    sequence = Bench(phase).sequence
    assert refusal(sequence.start, PLAN) is refusal(sequence.vent) is Fault.BUSY


def test_a_start_is_refused_with_its_reason():
    bench = Bench()
    bench.oxygen.suspect, bench.senses.pressure_at_s = True, START_S - 0.5
    assert refusal(bench.sequence.start, PLAN) is Fault.BOMB_NOT_EMPTY
    bench.senses.pressure_at_s = below(START_S - 0.5)
    assert refusal(bench.sequence.start, PLAN) is Fault.PRESSURE_SENSOR_DEAD
    bench.step(faults=[Fault.DISK_FULL])
    assert refusal(bench.sequence.start, PLAN) is Fault.DISK_FULL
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
            assert [each.fault for each in bench.told(Ended)] == [fault] * stops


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
    notes = bench.told(Note)[3:]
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
    assert [note.code for note in bench.told(Note)][-3:] == ["aborted", "stopped", "aborted"]
    bench.gate.hold = 0.0
    assert bench.step(1) is Phase.IDLE


@pytest.mark.parametrize(
    ("phase", "fault", "condemned"),
    [
        (Phase.READY, Fault.ABORTED, False),
        (Phase.READY, Fault.READY_TIMEOUT, False),
        (Phase.FORE, Fault.NOT_STEADY, False),
        (Phase.READY, Fault.OVERFILL, True),
        (Phase.FIRING, Fault.ABORTED, True),
        (Phase.IDLE, Fault.STOP_PRESSED, False),
    ],
)
def test_only_an_unfired_charge_with_nothing_against_it_may_be_run_again(phase, fault, condemned):
    bench = Bench(phase)
    bench.step(faults=[fault])
    assert bench.oxygen.suspect is condemned


def test_a_charge_is_kept_when_the_key_was_never_turned():
    bench = Bench(Phase.READY)
    assert bench.step(601, faults=[Fault.KEY_OFF]) is Fault.KEY_OFF
    assert not bench.oxygen.suspect


@pytest.mark.parametrize(
    ("before", "phase"),
    [
        (Standing(), Phase.IDLE),
        (Standing(hold_s=21.0), Phase.STOPPED),
        (Standing(fault=Fault.INTERRUPTED), Phase.STOPPED),
    ],
)
def test_nothing_resumes_after_a_restart(before, phase):
    sequence = Bench(before=before).sequence
    assert (sequence.phase, sequence.latched, sequence.plan) == (phase, before.fault, None)
    assert (sequence.jacket_ready, sequence.marks, sequence.pace) == (False, Marks(), Pace(run=0))


def test_the_standing_is_never_less_than_the_hold_and_is_told_only_when_it_changes():
    assert Bench(Phase.FORE).told(Standing) == []
    bench = Bench(Phase.READY)
    assert bench.told(Standing) == [Standing(180.0, None, PLAN.run)]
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
        assert bench.told(Standing)[-1] == Standing(kept_s)
    bench.step(faults=[Fault.LEAK])
    assert bench.told(Standing)[1:] == [*map(Standing, (180, 21, 0)), Standing(0, Fault.LEAK)]


@pytest.mark.parametrize(
    ("phase", "changes", "from_start", "limit_s", "fault"),
    [
        (Phase.FILL, {}, True, 120, Fault.UNDERFILL),
        (Phase.FILL, {"lid_shut": False}, True, 900, Fault.LID_OPEN),
        (Phase.SETTLE, {}, True, 2400, Fault.NOT_STEADY),
        (Phase.SETTLE, {"lid_shut": False}, True, 2400, Fault.LID_OPEN),
        (Phase.FORE, {}, True, 2400, Fault.NOT_STEADY),
        (Phase.READY, {}, False, 600, Fault.READY_TIMEOUT),
        (Phase.READY, {"faults": [Fault.GLITCH, Fault.DISK_FULL]}, False, 600, Fault.DISK_FULL),
        (Phase.LOCKOUT, {}, True, 280 + 120, Fault.NO_RISE),
        (Phase.MAIN, {}, True, 280 + 3600, Fault.INTERNAL),
        (Phase.AFTER, {}, True, 280 + 3600, Fault.INTERNAL),
        (Phase.VENT, {}, False, 120, Phase.IDLE),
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
    bench.oxygen.on_bomb, bench.oxygen.peak_mpa = False, 3.0 if valves else 0.0
    assert bench.at(START_S + 900) is Phase.FILL
    assert bench.at(above(START_S + 900)) is Fault.UNDERFILL


def test_the_valves_time_counts_from_the_start_or_from_the_shutting_of_the_lid():
    bench = Bench()
    bench.step(500)
    bench.walk(Phase.FILL)
    assert bench.step(100) is bench.step(0, lid_shut=False) is Phase.FILL
    assert bench.step(120, lid_shut=True) is Phase.FILL
    assert bench.step(1) is Fault.UNDERFILL


def test_settling_needs_its_time_with_the_lid_shut_and_a_steady_jacket():
    bench = Bench(Phase.SETTLE)
    bench.sequence.jacket_ready = True
    assert bench.at(below(bench.entered_s + 100)) is Phase.SETTLE
    assert bench.at(bench.entered_s + 100, lid_shut=False) is Phase.SETTLE
    assert bench.at(below(bench.entered_s + 200), lid_shut=True) is Phase.SETTLE
    assert bench.at(bench.entered_s + 200) is Phase.FORE


def test_the_fall_of_cooling_gas_is_forgotten_when_the_fore_period_begins():
    bench = Bench(Phase.SETTLE)
    for second, mpa in enumerate((3.1, 3.0)):
        bench.oxygen.take(sound(START_S + second), mpa)
    assert bench.oxygen.fall_mpa(60) > 0
    bench._to_fore()
    assert bench.oxygen.fall_mpa(60) == 0


def test_opening_the_lid_starts_the_settling_again():
    bench = Bench(Phase.FORE)
    assert bench.step(50, lid_shut=False) is Phase.SETTLE
    assert bench.step(99, lid_shut=True) is Phase.SETTLE
    assert bench.step(1) is Phase.FORE


@pytest.mark.parametrize(("since_s", "phase"), [(142.99, Phase.FORE), (143.0, Phase.READY)])
def test_a_verdict_on_an_earlier_fore_period_does_not_count(since_s, phase):
    bench = Bench(Phase.FORE)
    bench.pace(steady_since_s=since_s)
    assert bench.step(128) is phase


@pytest.mark.parametrize(
    ("phase", "pace", "outcome"),
    [
        (Phase.FORE, {"failed": True}, Fault.INTERNAL),
        (Phase.MAIN, {"failed": True}, Fault.INTERNAL),
        (Phase.AFTER, {"failed": True}, Fault.INTERNAL),
        (Phase.MAIN, {"too_slow": True}, Fault.SLOW_MIXING),
        (Phase.MAIN, {"measured": True}, Phase.VENT),
    ],
)
def test_the_pace_ends_a_period(phase, pace, outcome):
    bench = Bench(phase)
    bench.pace(**pace)
    assert bench.step(1) is outcome


@pytest.mark.parametrize(("current", "outcome"), [(False, Fault.NO_CURRENT), (None, Phase.LOCKOUT)])
def test_no_current_is_a_misfire_where_current_is_sensed(current, outcome):
    bench = Bench(Phase.FIRING)
    assert bench.step(1, current=current) is Phase.FIRING
    bench.gate.firing = False
    assert bench.step(1) is outcome


def test_the_lockout_ends_only_with_a_burn_and_the_hold_over():
    bench = Bench(Phase.LOCKOUT)
    assert bench.step(30) is Phase.LOCKOUT
    assert not bench.gate.told_of_burn
    bench.sequence.burn_seen, bench.gate.hold = True, 1.0
    assert bench.step(200) is Phase.LOCKOUT
    assert bench.gate.told_of_burn
    bench.gate.hold = 0.0
    assert bench.step(1) is Phase.MAIN


@pytest.mark.parametrize(("valves", "phase"), [(True, Phase.VENT), (False, Phase.IDLE)])
def test_venting_needs_a_valve_and_ends_when_the_bomb_is_empty(valves, phase):
    bench = Bench(valves=valves)
    bench.sequence.vent()
    assert bench.sequence.wish(heater=True) == Wish(power=True, vent=True, lid_lock=True)
    assert bench.step(1) is phase
    bench.oxygen.mean_mpa = 0.1
    assert bench.step(1) is Phase.IDLE


def test_only_the_button_leads_to_firing_and_any_phase_can_stop():
    assert [way for way, to in TRANSITIONS.items() if to is Phase.FIRING] == [
        (Phase.READY, Trigger.PRESSED)
    ]
    assert {TRANSITIONS[phase, Trigger.FAULT] for phase in Phase} == {Phase.STOPPED}
