from math import nan
from types import SimpleNamespace

import pytest

from firmware.control.faults import Fault
from firmware.control.inputs import Disk
from firmware.control.interlocks import Interlocks
from firmware.control.thermometry import Channel
from firmware.control.transitions import Phase
from hal.ports import Outputs, ProbeFault
from tests.control.values import PLAN, above, below, healthy, instrument

BEFORE = (Phase.FILL, Phase.SETTLE, Phase.FORE, Phase.READY)
AFTER = (Phase.FIRING, Phase.LOCKOUT, Phase.MAIN, Phase.AFTER)
NO_RUN = (Phase.IDLE, Phase.VENT, Phase.STOPPED)


class Bench:
    def __init__(self, source="bomb", jacket=True, now_s=0.0):
        build = instrument(source)
        self.bucket, self.jacket = Channel(0.034), Channel(0.034) if jacket else None
        self.oxygen = SimpleNamespace(
            on_bomb=source == "bomb",
            trend=SimpleNamespace(mean_mpa=3.0),
            highest_mpa=3.0,
            lost_mpa=0.0,
            falling=False,
            leaking=False,
        )
        self.interlocks = Interlocks(build, now_s, self.bucket, self.jacket, self.oxygen)

    def check(self, phase=Phase.READY, now_s=0.0, ignition=False, heartbeat=True, **changes):
        plan = None if phase in NO_RUN else PLAN
        sensors, outputs = (
            healthy(now_s, **changes),
            Outputs(ignition=ignition, heartbeat=heartbeat),
        )
        return self.interlocks.check(sensors, outputs, phase, plan, 2.5)

    def lasting(self, ticks, phase=Phase.READY, gap_s=1 / 16, **changes):
        """The faults after that many ticks."""
        return [self.check(phase, gap_s=gap_s, **changes) for _ in range(ticks)][-1]


def found(phase=Phase.READY, **changes):
    return Bench().check(phase, **changes)


@pytest.mark.parametrize("phase", Phase)
@pytest.mark.parametrize("now_s", [0.0, 1000.0])
def test_a_healthy_instrument_has_no_fault(phase, now_s):
    assert found(phase, now_s=now_s) == []
    assert Bench(jacket=False).check(phase, now_s, jacket_c=nan, current=None) == []


@pytest.mark.parametrize("phase", Phase)
@pytest.mark.parametrize(
    ("changes", "faults"),
    [
        ({"stop_pressed": True}, [Fault.STOP_PRESSED]),
        ({"key_on": False}, [Fault.KEY_OFF]),
        ({"disk": Disk.FULL}, [Fault.DISK_FULL]),
        ({"disk": Disk.FAILED}, [Fault.DISK_FAILED]),
        ({"disk": Disk.DAMAGED}, [Fault.RECORDS_DAMAGED]),
        ({"disk": Disk.SLOW}, [Fault.DISK_SLOW]),
        ({"current": True}, [Fault.STRAY_CURRENT]),
        ({"relays_at_rest": False}, [Fault.RELAY_WELDED]),
        ({"jacket_c": below(40.0)}, []),
        ({"jacket_c": 40.0}, [Fault.JACKET_TOO_HOT]),
        ({"probes_at_s": -0.3}, []),
        ({"probes_at_s": below(-0.3)}, [Fault.STALE]),
        ({"gap_s": 0.5}, []),
    ],
    ids=str,
)
def test_some_faults_are_found_in_every_phase(phase, changes, faults):
    assert found(phase, **changes) == faults


@pytest.mark.parametrize("phase", Phase)
def test_a_stall_matters_only_in_a_run(phase):
    assert found(phase, gap_s=above(0.5)) == ([] if phase in NO_RUN else [Fault.LOOP_STALL])


@pytest.mark.parametrize("phase", [Phase.IDLE, Phase.MAIN])
@pytest.mark.parametrize(("gap_s", "ticks"), [(0.1 + 1 / 64, 65), (0.21, 10), (0.5, 3)])
def test_a_loop_that_falls_a_second_behind_is_named(phase, gap_s, ticks):
    bench = Bench()
    bench.lasting(50, phase, gap_s=0.02)
    assert bench.lasting(ticks - 1, phase, gap_s=gap_s) == []
    assert bench.lasting(1, phase, gap_s=gap_s) == [Fault.LOOP_STALL]


def test_a_slow_loop_is_counted_from_the_start():
    assert Bench().lasting(2, gap_s=0.5) == []
    assert Bench().lasting(3, gap_s=0.5) == [Fault.LOOP_STALL]


def test_a_loop_that_catches_up_is_no_fault():
    bench = Bench()
    for _ in range(10):
        assert bench.lasting(1, Phase.IDLE, gap_s=30.0) == []
        bench.lasting(6, gap_s=0.02)


def test_a_slow_loop_is_no_fault_once_the_power_is_off():
    bench = Bench()
    assert bench.lasting(15, Phase.IDLE, heartbeat=False) == []
    bench.lasting(3, Phase.IDLE, gap_s=0.5)
    assert bench.lasting(15, Phase.STOPPED, heartbeat=False) == []
    assert bench.lasting(20, Phase.STOPPED, gap_s=0.5, heartbeat=False) == []
    assert bench.lasting(2, Phase.IDLE, gap_s=0.5) == []
    assert bench.lasting(1, Phase.IDLE, gap_s=0.5) == [Fault.LOOP_STALL]


def test_the_power_is_off_a_second_after_the_last_heartbeat():
    bench = Bench()
    bench.lasting(20, Phase.IDLE, gap_s=0.5)
    assert bench.lasting(15, Phase.IDLE, heartbeat=False) == [Fault.LOOP_STALL]
    assert bench.lasting(1, Phase.IDLE, heartbeat=False) == []


@pytest.mark.parametrize("phase", [Phase.IDLE, Phase.FORE])
@pytest.mark.parametrize(
    ("heartbeat", "at_rest", "faults"),
    [
        (False, False, [Fault.MASTER_WELDED]),
        (True, True, [Fault.MASTER_OPEN]),
        *((beats, at_rest, []) for beats in (True, False) for at_rest in (None, not beats)),
    ],
)
def test_the_master_relay_has_a_second_to_follow_its_heartbeat(phase, heartbeat, at_rest, faults):
    bench, seen = Bench(), {"heartbeat": heartbeat, "master_at_rest": at_rest}
    assert bench.lasting(16, phase, **seen) == []
    assert bench.lasting(1, phase, **seen) == faults


@pytest.mark.parametrize(("low_s", "faults"), [(0.29, [Fault.MASTER_OPEN]), (0.31, [])])
def test_the_low_half_of_a_heartbeat_is_part_of_it(low_s, faults):
    bench = Bench()
    for _ in range(4):
        bench.lasting(10, gap_s=low_s / 10, heartbeat=False, master_at_rest=True)
        found = bench.lasting(1, master_at_rest=True)
    assert found == faults


def test_the_low_half_of_a_heartbeat_is_shorter_than_three_tenths_of_a_second():
    bench = Bench()
    for _ in range(5):
        assert bench.lasting(4, gap_s=0.075, heartbeat=False, master_at_rest=True) == []
        assert bench.lasting(1, master_at_rest=True) == []


def test_a_stall_does_not_count_against_the_master_relay():
    assert Bench().lasting(1, Phase.IDLE, gap_s=9.0, master_at_rest=True) == []


@pytest.mark.parametrize("phase", Phase)
def test_an_open_lid_aborts_from_ready_and_blocks_before(phase):
    locked = phase in (Phase.READY, *AFTER)
    assert found(phase, lid_shut=False) == [Fault.LID_OPENED if locked else Fault.LID_OPEN]


@pytest.mark.parametrize(
    ("changes", "fault"),
    [({"current": True}, Fault.STRAY_CURRENT), ({"relays_at_rest": False}, Fault.RELAY_WELDED)],
)
@pytest.mark.parametrize("off_s", [0.0, 8.0])
def test_relays_have_a_fifth_of_a_second_to_open(changes, fault, off_s):
    bench = Bench()
    assert bench.check(Phase.FIRING, off_s, ignition=True, current=True, relays_at_rest=False) == []
    assert bench.check(Phase.LOCKOUT, off_s + 0.2, **changes) == []
    assert bench.check(Phase.LOCKOUT, above(off_s + 0.2), **changes) == [fault]


@pytest.mark.parametrize("on_s", [0.0, 8.0])
def test_feedback_that_does_not_follow_a_firing_is_reported(on_s):
    bench = Bench()
    bench.check(Phase.READY, on_s)
    assert bench.check(Phase.FIRING, on_s + 0.2, ignition=True) == []
    assert bench.check(Phase.FIRING, above(on_s + 0.2), ignition=True) == [Fault.RELAY_SENSE]


@pytest.mark.parametrize("phase", BEFORE)
@pytest.mark.parametrize(
    ("silent_s", "faults"),
    [
        (0.3, []),
        (above(0.3), [Fault.STALE]),
        (3.0, [Fault.STALE]),
        (above(3.0), [Fault.PRESSURE_SENSOR_DEAD]),
    ],
)
def test_a_silent_transducer_first_blocks_and_then_aborts(phase, silent_s, faults):
    assert found(phase, pressure_at_s=-silent_s) == faults


@pytest.mark.parametrize("phase", Phase)
def test_a_charge_that_was_ever_over_the_limit_is_condemned_before_firing(phase):
    bench = Bench()
    bench.oxygen.highest_mpa = 3.3
    assert bench.check(phase) == []
    bench.oxygen.highest_mpa = above(3.3)
    assert bench.check(phase) == ([Fault.OVERFILL] if phase in BEFORE else [])


@pytest.mark.parametrize("phase", Phase)
def test_the_oxygen_window_holds_from_the_end_of_the_fill_to_the_firing(phase):
    outside = [Fault.OXYGEN_OUTSIDE] if phase in BEFORE[1:] else []
    assert [found(phase, charge_mpa=mpa) for mpa in (2.8, 3.2)] == [[], []]
    assert [found(phase, charge_mpa=mpa) for mpa in (below(2.8), above(3.2), nan)] == [outside] * 3


@pytest.mark.parametrize(
    ("phase", "least_mpa"), [(Phase.FORE, 2.8), (Phase.READY, 2.8), (Phase.MAIN, 0.8 * 2.5)]
)
@pytest.mark.parametrize("source", ["bomb", "line"])
def test_a_bomb_that_has_lost_its_gas_leaks(phase, least_mpa, source):
    bench = Bench(source)
    bench.oxygen.trend.mean_mpa = least_mpa
    assert bench.lasting(49, phase) == []
    bench.oxygen.trend.mean_mpa = below(least_mpa)
    unseen = source == "line" and phase is Phase.MAIN
    assert bench.lasting(49, phase) == ([] if unseen else [Fault.LEAK])


@pytest.mark.parametrize("phase", Phase)
def test_until_the_fore_period_a_bomb_may_lose_a_fifth_as_its_gas_cools(phase):
    bench = Bench()
    bench.oxygen.lost_mpa = 0.2 * 3.0
    assert bench.lasting(49, phase) == []
    bench.oxygen.lost_mpa = above(0.2 * 3.0)
    assert bench.lasting(49, phase) == ([Fault.LEAK] if phase in BEFORE[:2] else [])


@pytest.mark.parametrize("phase", Phase)
def test_a_falling_pressure_counts_once_the_gas_has_cooled(phase):
    """It blocks the firing at once, and is a leak only after three seconds without a break."""
    bench, counts = Bench(), phase in (Phase.FORE, Phase.READY)
    bench.oxygen.falling = True
    for bench.oxygen.leaking, ticks in ((True, 48), (False, 1), (True, 48)):
        assert bench.lasting(ticks, phase) == [Fault.PRESSURE_FALLING] * counts
    assert bench.lasting(1, phase) == [Fault.PRESSURE_FALLING, Fault.LEAK] * counts


@pytest.mark.parametrize("phase", NO_RUN)
def test_between_runs_the_bomb_may_be_empty_and_its_transducer_unplugged(phase):
    bench = Bench()
    bench.oxygen.trend.mean_mpa = 0.0
    assert bench.lasting(49, phase, pressure_at_s=-10.0) == []


@pytest.mark.parametrize("phase", AFTER + NO_RUN)
@pytest.mark.parametrize(
    ("changes", "faults"),
    [
        ({"level_mpa": 12.0, "pressure_mpa": 15.0}, []),
        ({"level_mpa": above(12.0), "pressure_at_s": -0.3}, [Fault.OVERPRESSURE]),
        ({"level_mpa": above(12.0), "pressure_at_s": below(-0.3)}, []),
    ],
)
def test_combustion_has_its_own_pressure_limit_also_after_an_abort(phase, changes, faults):
    assert found(phase, **changes) == faults


@pytest.mark.parametrize("phase", AFTER)
def test_a_transducer_that_is_lost_after_firing_only_warns(phase):
    assert found(phase, pressure_at_s=-3.0) == []
    assert found(phase, pressure_at_s=below(-3.0)) == [Fault.PRESSURE_LOST]


@pytest.mark.parametrize(
    ("probe", "trouble", "fault"),
    [
        ("bucket", ProbeFault.OPEN, Fault.BUCKET_OPEN),
        ("bucket", ProbeFault.SHORT, Fault.BUCKET_SHORT),
        ("bucket", ProbeFault.FROZEN, Fault.BUCKET_FROZEN),
        ("bucket", ProbeFault.CORRUPT, Fault.BUCKET_SILENT),
        ("bucket", None, Fault.BUCKET_SILENT),
        ("jacket", ProbeFault.OPEN, Fault.JACKET_PROBE),
    ],
)
def test_a_probe_is_dead_after_three_seconds(probe, trouble, fault):
    bench = Bench()
    channel = getattr(bench, probe)
    channel.probe_fault, channel.silent_s = trouble, 3.0
    assert bench.check() == []
    channel.silent_s = above(3.0)
    assert bench.check() == [fault]


@pytest.mark.parametrize(
    ("still_s", "faults"),
    [
        (0.6, []),
        (above(0.6), [Fault.STIRRER_SLOW]),
        (2.0, [Fault.STIRRER_SLOW]),
        (above(2.0), [Fault.STIRRER_STALL]),
    ],
)
def test_a_stopped_stirrer_first_blocks_and_then_aborts(still_s, faults):
    bench = Bench(now_s=-100.0)
    bench.check(Phase.MAIN, -100.0, tachometer_pulses=0)
    assert bench.check(Phase.MAIN, 0.0, tachometer_pulses=1) == []
    assert bench.check(Phase.MAIN, still_s, tachometer_pulses=1) == faults


def test_a_stirrer_that_turns_is_never_a_fault():
    bench = Bench()
    assert not any(
        bench.check(now_s=n / 10, tachometer=False, tachometer_pulses=n // 4) for n in range(100)
    )


@pytest.mark.parametrize("off", [{"phase": Phase.IDLE}, {"phase": Phase.FILL, "lid_shut": False}])
def test_a_stirrer_has_three_seconds_to_spin_up(off):
    bench = Bench()
    assert Fault.STIRRER_STALL not in bench.check(now_s=10.0, tachometer_pulses=0, **off)
    assert bench.check(Phase.FILL, 13.0, tachometer_pulses=0) == []
    assert bench.check(Phase.FILL, above(13.0), tachometer_pulses=0) == [Fault.STIRRER_STALL]
