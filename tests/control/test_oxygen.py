from math import exp, inf, isnan, nan
from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from firmware.control.faults import Blocked, Fault
from firmware.control.inputs import SensorState
from firmware.control.oxygen import Oxygen
from firmware.errors import Refused
from hal.wiring import PressureWiring
from tests.control.values import PLAN, above, below


class Bomb:
    """It starts empty, and with a `charge` a run has begun."""

    def __init__(self, source="bomb", valve=False, charge=True):
        self.oxygen, self.sensors = (
            Oxygen(PressureWiring(source=source), valve, False),
            SensorState(0.0),
        )
        if charge:
            self.hold(0.0).begin_charge(PLAN)

    def follow(self, mpa_at, seconds):
        """The noise estimate is kept fixed, so that the tests' own steps do not count as noise."""
        transducer = self.oxygen.transducer
        noise_mpa = transducer.noise_mpa
        for tick in range(round(seconds * 50)):
            self.sensors.now_s += 0.02
            self.oxygen.add_sample(self.sensors, mpa_at(tick / 50))
            transducer.noise_mpa = noise_mpa
        return self.oxygen

    def hold(self, mpa, seconds=3.0, falling_mpa_per_s=0.0):
        return self.follow(lambda time_s: mpa and mpa - falling_mpa_per_s * time_s, seconds)

    def valve_opens_at(self, mpa, seconds=3.0):
        self.hold(mpa, seconds).control_valve(PLAN)
        return self.oxygen.filling

    def confirm(self, gauge_mpa=None):
        """Return the fault that refuses the confirmation, or None."""
        try:
            self.oxygen.confirm(PLAN, self.sensors.now_s, gauge_mpa)
        except Blocked as refusal:
            assert self.oxygen.confirmed_mpa is None
            return refusal.fault
        return None


def confirmed_on_the_line():
    bomb = Bomb("line")
    bomb.hold(3.0)
    assert bomb.confirm() is None
    return bomb


# What is sensed.


@pytest.mark.parametrize("source", ["bomb", "line", "gauge"])
def test_nothing_is_known_at_first(source):
    oxygen = Bomb(source, valve=True, charge=False).oxygen
    assert not (oxygen.falling or oxygen.leaking or oxygen.filling or oxygen.awaits_emptied)
    assert (oxygen.highest_mpa, oxygen.lost_mpa, oxygen.confirmed_mpa) == (0, 0, None)
    assert oxygen.suspect is (source != "gauge")


@pytest.mark.parametrize("sample", [None, nan, inf])
def test_an_invalid_sample_leaves_the_pressure_stale(sample):
    bomb = Bomb(charge=False)
    assert bomb.follow(lambda time_s: sample, 1).suspect
    assert bomb.sensors.pressure_at_s == -inf
    assert isnan(bomb.sensors.charge_mpa)


def test_one_bad_sample_reaches_the_gate_and_condemns_nothing():
    bomb = Bomb()
    bomb.hold(3.0)
    bomb.hold(15.0, 0.02)
    sensors = bomb.sensors
    assert (sensors.pressure_mpa, sensors.level_mpa, sensors.charge_mpa) == (15.0, 3.0, 3.0)
    assert sensors.pressure_at_s == sensors.now_s
    assert bomb.hold(3.0).highest_mpa == 3.0


# Gas that must not be fired.


@pytest.mark.parametrize("source", ["bomb", "line"])
def test_gas_found_at_start_or_condemned_is_suspect_until_it_is_seen_gone(source):
    bomb = Bomb(source, charge=False)
    assert bomb.hold(3.0).suspect
    assert not bomb.hold(0.0).suspect
    bomb.oxygen.begin_charge(PLAN)
    assert not bomb.hold(3.0).suspect
    bomb.oxygen.condemn()
    assert bomb.hold(3.0).suspect and not bomb.oxygen.awaits_emptied
    assert not bomb.hold(0.0).suspect


def test_an_overfill_before_the_run_is_remembered_until_the_bomb_is_empty():
    bomb = Bomb()
    bomb.hold(3.4, 0.4)
    bomb.hold(3.1).begin_charge(PLAN)
    assert bomb.oxygen.highest_mpa == pytest.approx(3.4)
    assert bomb.hold(0.0).highest_mpa == 0.0


@pytest.mark.parametrize("source", ["bomb", "line", "gauge"])
def test_an_overfilled_bomb_that_can_be_carried_away_waits_for_the_operator(source):
    bomb = Bomb(source)
    bomb.oxygen.condemn(overfilled=True)
    bomb.oxygen.condemn()
    assert bomb.hold(0.0).awaits_emptied is (source != "bomb")
    assert Oxygen(PressureWiring(source=source), False, True).awaits_emptied


def test_a_bomb_overfilled_at_the_bench_is_refused_until_it_is_confirmed_empty():
    bomb = Bomb("line", charge=False)
    for mpa in (0.0, 3.31, 3.0, 0.0, 3.0):  # bled back, disconnected, and connected again
        oxygen = bomb.hold(mpa)
    with pytest.raises(Blocked, match="was overfilled"):
        oxygen.begin_charge(PLAN)
    with pytest.raises(Blocked, match=r"unsafe.*line still shows pressure"):
        oxygen.confirm_emptied()
    assert bomb.hold(0.0).awaits_emptied
    oxygen.confirm_emptied()
    oxygen.begin_charge(PLAN)
    assert not oxygen.awaits_emptied


def test_a_bomb_filled_to_the_very_limit_at_the_bench_is_not_condemned():
    bomb = Bomb("line")
    bomb.hold(3.25).begin_charge(replace(PLAN, oxygen=replace(PLAN.oxygen, condemn_mpa=3.25)))
    assert not bomb.oxygen.awaits_emptied


def test_a_bomb_with_a_transducer_needs_no_confirmation():
    with pytest.raises(Refused, match="own transducer"):
        Bomb().oxygen.confirm_emptied()


# Filling and topping up.


def test_the_valve_closes_at_the_planned_pressure_and_opens_half_way_down_the_window():
    bomb = Bomb(valve=True)
    assert bomb.oxygen.filling and not bomb.oxygen.is_filled(PLAN)
    opens = [bomb.valve_opens_at(mpa) for mpa in (2.999, 3.0, 2.901, 2.899, 2.95)]
    assert opens == [True, False, False, True, True]
    assert not bomb.valve_opens_at(3.0) and bomb.oxygen.is_filled(PLAN)


def test_the_valve_does_not_open_into_a_line_that_has_been_disconnected():
    bomb = Bomb("line", valve=True)
    assert not bomb.valve_opens_at(3.0)
    bomb.hold(2.85)
    assert not bomb.valve_opens_at(0.0)


def test_without_a_valve_none_is_requested():
    assert not Bomb().valve_opens_at(2.5)


@pytest.mark.parametrize(
    ("source", "valve", "noise_mpa", "least_mpa"),
    [
        ("bomb", True, 0.0, 2.9),
        ("bomb", False, 0.0, 2.825),
        ("bomb", False, 0.01, 2.855),
        ("line", True, 0.01, 2.8),
    ],
)
def test_gas_that_has_cooled_is_topped_up_before_it_leaves_the_window(
    source, valve, noise_mpa, least_mpa
):
    bomb = Bomb(source, valve)
    bomb.oxygen.transducer.noise_mpa = noise_mpa
    assert not bomb.hold(least_mpa + 0.001).needs_top_up(PLAN)
    assert bomb.hold(least_mpa - 0.001).needs_top_up(PLAN)


def test_no_top_up_is_requested_at_the_very_limit_or_for_another_bomb():
    bomb = confirmed_on_the_line()
    assert not bomb.hold(2.5).needs_top_up(replace(PLAN, oxygen=replace(PLAN.oxygen, low_mpa=2.5)))
    bomb.hold(0.0)
    assert not bomb.hold(2.0).needs_top_up(PLAN)


@pytest.mark.parametrize(
    ("mpa", "seconds", "falling_mpa_per_s", "filled"),
    [
        (3.0, 6.4, 0.0, True),
        (3.0, 5.6, 0.0, False),
        (2.826, 7.0, 0.0, True),
        (2.824, 7.0, 0.0, False),
        (3.199, 7.0, 0.0, True),
        (3.201, 7.0, 0.0, False),
        (3.0, 7.0, 0.0023, True),
        (3.0, 7.0, 0.0025, False),
        (3.0, 7.0, -0.0025, False),
    ],
)
def test_a_fill_by_hand_is_over_when_the_pressure_is_steady_in_the_window(
    mpa, seconds, falling_mpa_per_s, filled
):
    assert Bomb().hold(mpa, seconds, falling_mpa_per_s).is_filled(PLAN) is filled


def test_a_top_up_by_hand_must_become_steady_again():
    bomb = Bomb()
    bomb.hold(3.0, 10).begin_fill()
    assert not bomb.oxygen.is_filled(PLAN)


# The operator's confirmation.


@pytest.mark.parametrize(("source", "gauge_mpa"), [("line", 3.0), ("gauge", None)])
def test_a_gauge_reading_is_given_where_there_is_no_transducer_and_only_there(source, gauge_mpa):
    with pytest.raises(Refused, match="--gauge-mpa"):
        Bomb(source).oxygen.confirm(PLAN, 0.0, gauge_mpa)


@pytest.mark.parametrize(
    ("mpa", "fault"),
    [
        (below(2.8), Fault.OXYGEN_OUTSIDE),
        (2.8, None),
        (3.2, None),
        (above(3.2), Fault.OXYGEN_OUTSIDE),
        (3.3, Fault.OXYGEN_OUTSIDE),
        (above(3.3), Fault.OVERFILL),
    ],
)
def test_a_gauge_reading_has_the_same_limits(mpa, fault):
    assert Bomb("gauge").confirm(mpa) is fault


def test_with_a_gauge_the_charge_is_what_was_confirmed():
    bomb = Bomb("gauge")
    assert not bomb.hold(3.0).is_filled(PLAN)
    assert bomb.sensors.charge_mpa == bomb.sensors.pressure_mpa == 0
    bomb.confirm(2.9)
    assert bomb.hold(None).is_filled(PLAN)
    assert bomb.sensors.charge_mpa == bomb.sensors.pressure_mpa == 2.9
    assert bomb.oxygen.trend.mean_mpa == pytest.approx(2.9)
    bomb.oxygen.condemn()
    bomb.oxygen.confirm_emptied()
    assert not bomb.hold(3.0).suspect
    assert bomb.sensors.charge_mpa == 0


def test_a_bomb_that_leaked_on_the_line_is_checked_at_its_last_pressure():
    bomb = Bomb("line")
    bomb.follow(lambda time_s: 3.0 * exp(-0.003 * time_s), 200)
    with pytest.raises(Blocked, match=r"It is 1\.65 MPa, not 2\.8 to 3\.2"):
        bomb.oxygen.confirm(PLAN, bomb.sensors.now_s, None)


def test_a_bomb_that_is_losing_pressure_on_the_line_is_not_confirmed():
    bomb = Bomb("line")
    bomb.hold(3.0, 10, falling_mpa_per_s=0.01)
    assert bomb.confirm() is Fault.PRESSURE_FALLING
    assert bomb.hold(0.0, 1.4).falling
    assert bomb.confirm() is None


@pytest.mark.parametrize("bleed_s", [0.1, 2.0, 10.0])
def test_a_bomb_that_is_bled_back_and_carried_over_before_its_run_is_confirmed(bleed_s):
    bomb = Bomb("line", charge=False)
    for mpa in (0.0, 3.22, 3.0):
        bomb.hold(mpa)
    bomb.follow(lambda time_s: 3.0 * exp(-time_s / bleed_s), 40).begin_charge(PLAN)
    bomb.hold(0.0)
    assert bomb.confirm() is None
    assert bomb.hold(0.0).confirmed_mpa == pytest.approx(3.0, abs=0.01)


def test_a_fill_is_valid_for_half_an_hour():
    bomb = Bomb("line")
    assert bomb.confirm() is Fault.FILL_UNSEEN
    bomb.hold(3.0)
    bomb.oxygen._fill.steady_at_s, bomb.sensors.now_s = 100.0, above(1900.0)
    assert bomb.confirm() is Fault.FILL_UNSEEN
    bomb.sensors.now_s = 1900.0
    assert bomb.confirm() is None


def test_a_fill_is_valid_for_one_run():
    bomb = confirmed_on_the_line()
    bomb.hold(0.0).begin_charge(PLAN)
    assert bomb.confirm() is Fault.FILL_UNSEEN


def test_a_confirmed_bomb_is_followed_until_it_leaves_the_line_and_no_longer():
    bomb = confirmed_on_the_line()
    bomb.hold(2.875)
    assert bomb.sensors.charge_mpa == 2.875
    bomb.hold(0.0)
    oxygen = bomb.hold(3.4)  # the next bomb
    assert (bomb.sensors.charge_mpa, oxygen.trend.mean_mpa, oxygen.highest_mpa) == (2.875, 2.875, 0)
    oxygen.condemn()
    assert not oxygen.suspect


def test_a_top_up_on_the_line_is_confirmed_again():
    bomb = confirmed_on_the_line()
    bomb.oxygen.begin_fill()
    assert not bomb.hold(3.0).is_filled(PLAN)


# Leaks.


@pytest.mark.parametrize(("noise_mpa", "most_mpa"), [(0.0, 0.012), (0.01, 0.03)])
def test_a_fall_in_five_seconds_counts_only_above_the_noise(noise_mpa, most_mpa):
    bomb = Bomb()
    bomb.oxygen.transducer.noise_mpa = noise_mpa
    assert not bomb.hold(3.0, 10, 0.98 * most_mpa / 5).falling
    assert bomb.hold(3.0, 10, 1.02 * most_mpa / 5).falling


@pytest.mark.parametrize(("share", "leaks"), [(0.99, False), (1.01, True)])
def test_a_leak_is_50_kpa_in_a_minute_without_its_steepest_two_seconds(share, leaks):
    oxygen = Bomb().hold(3.0, 65, share * 0.05 / 58)
    assert oxygen.leaking is leaks
    oxygen.restart_trend()
    assert not oxygen.leaking and oxygen.trend.fall_mpa(60) == 0


@pytest.mark.parametrize(("step_mpa", "leaks"), [(0.06, False), (0.199, False), (0.201, True)])
def test_a_dip_in_the_transducers_supply_is_no_leak(step_mpa, leaks):
    bomb = Bomb()
    bomb.hold(3.0).restart_trend()
    assert bomb.hold(3.0 - step_mpa).leaking is leaks


@pytest.mark.parametrize(
    ("falling_mpa_per_min", "last_s", "cooled"), [(0.049, 20, True), (0.051, 20, False)]
)
def test_gas_has_cooled_once_it_falls_more_slowly_than_a_leak(falling_mpa_per_min, last_s, cooled):
    assert Bomb().hold(3.0, 30, falling_mpa_per_min / 60).has_cooled is cooled


@pytest.mark.parametrize(("since_s", "cooled"), [(20.4, False), (21.4, True)])
def test_cooling_is_measured_over_twenty_seconds(since_s, cooled):
    bomb = Bomb()
    bomb.hold(3.0)
    assert bomb.hold(2.9, since_s).has_cooled is cooled


@pytest.mark.parametrize("valve", [True, False])
def test_what_is_lost_after_the_fill_adds_up_over_the_top_ups(valve):
    bomb = Bomb(valve=valve)
    for mpa in (3.0, 2.0):  # before it is full, the operator may bleed it freely
        bomb.hold(mpa)
    bomb.valve_opens_at(3.0, 7)
    assert bomb.oxygen.lost_mpa == 0
    assert valve or bomb.oxygen.is_filled(PLAN)
    bomb.oxygen.control_valve(PLAN)
    for mpa in (2.8, 3.0, 2.8, 2.82, 2.8):
        oxygen = bomb.hold(mpa)
    # The first 30 kPa after each rise may be noise.
    assert oxygen.lost_mpa == pytest.approx(2 * (0.2 - 0.03))
    oxygen.begin_charge(PLAN)
    assert not oxygen.is_filled(PLAN)
    assert bomb.hold(1.0).lost_mpa == 0


def test_a_bomb_that_is_bled_by_hand_before_it_was_ever_filled_has_lost_nothing():
    bomb = Bomb()
    bomb.valve_opens_at(3.25)
    assert bomb.hold(2.0).lost_mpa == 0


# Venting.


@pytest.mark.parametrize(
    ("mpa", "seconds", "falling_mpa_per_s", "vented"),
    [
        (0.149, 10.4, 0.0, True),
        (0.149, 9.8, 0.0, False),
        (0.151, 12.0, 0.0, False),
        (0.1, 12.0, 0.00145, True),
        (0.1, 12.0, 0.00155, False),
    ],
)
def test_a_bomb_is_vented_when_it_reads_low_and_has_stopped_falling(
    mpa, seconds, falling_mpa_per_s, vented
):
    assert Bomb(charge=False).hold(mpa, seconds, falling_mpa_per_s).is_vented is vented


# Exactly at each limit.


def steady_trend(fall_mpa, mean_mpa=3.0):
    """The same fall over any time, half of it in one step."""
    return SimpleNamespace(
        add=lambda mpa: None,
        covers=lambda seconds: True,
        fall_mpa=lambda seconds: fall_mpa,
        steepest_fall_mpa=lambda seconds: fall_mpa / 2,
        mean_mpa=mean_mpa,
    )


def oxygen_with(fall_mpa, mean_mpa=3.0):
    bomb = Bomb()
    bomb.oxygen.trend = steady_trend(fall_mpa, mean_mpa)
    return bomb.hold(3.0)


def test_a_fall_at_its_limit_is_no_fault_but_the_fill_waits():
    assert not oxygen_with(0.012).falling
    assert not oxygen_with(0.012).is_filled(PLAN)
    assert not oxygen_with(0.1).leaking
    assert oxygen_with(0.05 / 60 * 20).has_cooled


@pytest.mark.parametrize("mpa", [2.8 + 0.025, 3.2])
def test_a_bomb_at_either_limit_of_the_fill_is_filled(mpa):
    assert oxygen_with(0.0, mpa).is_filled(PLAN)


@pytest.mark.parametrize(("fall_mpa", "mpa"), [(0.015, 0.0), (0.0, 0.15)])
def test_a_bomb_at_either_limit_of_venting_is_not_yet_vented(fall_mpa, mpa):
    oxygen = Bomb().oxygen
    oxygen.transducer.trend = steady_trend(fall_mpa, mpa)
    assert not oxygen.is_vented
