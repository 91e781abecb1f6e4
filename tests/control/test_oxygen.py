from math import inf, isnan, nan

import pytest

from firmware.control.facts import Senses
from firmware.control.oxygen import Oxygen
from hal.wiring import PressureWiring
from tests.control.values import PLAN


class Bomb:
    def __init__(self, source="bomb"):
        self.oxygen, self.senses = Oxygen(PressureWiring(source=source)), Senses(0.0)

    def hold(self, mpa, seconds=1.0, falling_mpa_per_s=0.0):
        for tick in range(round(seconds * 50)):
            self.senses.now_s += 0.02
            self.oxygen.take(self.senses, mpa and mpa - falling_mpa_per_s * tick / 50)
        return self.oxygen


def test_gas_found_at_start_is_suspect_until_the_bomb_is_seen_empty():
    bomb = Bomb()
    assert bomb.hold(3.0).suspect
    assert bomb.hold(0.301).suspect
    assert not bomb.hold(0.299).suspect
    assert not bomb.hold(3.0).suspect
    bomb.oxygen.condemn()
    assert bomb.hold(3.0).suspect


@pytest.mark.parametrize("sample", [None, nan, inf])
def test_an_invalid_sample_leaves_the_pressure_stale(sample):
    bomb = Bomb()
    assert bomb.hold(sample).suspect
    assert bomb.senses.pressure_at_s == -inf
    assert isnan(bomb.senses.charge_mpa)


def test_an_overfill_before_the_run_is_remembered_until_the_bomb_is_empty():
    bomb = Bomb()
    bomb.hold(0.0)
    bomb.hold(3.4, 0.02)
    bomb.hold(3.1).begin_charge()
    assert bomb.hold(3.1).highest_mpa == 3.4
    assert bomb.hold(0.0).highest_mpa == 0.0


def test_a_fill_line_tells_only_of_the_present_run():
    bomb = Bomb("line")
    bomb.hold(3.4)
    bomb.hold(0.0).begin_charge()
    bomb.hold(3.0)
    oxygen = bomb.hold(0.0, 10.0)
    assert (oxygen.highest_mpa, oxygen.peak_mpa) == (3.0, pytest.approx(3.0))
    assert not oxygen.empty
    assert oxygen.fall_mpa(60.0) == 0


@pytest.mark.parametrize("source", ["line", "gauge"])
def test_with_no_transducer_on_the_bomb_the_charge_is_what_was_confirmed(source):
    bomb = Bomb(source)
    oxygen = bomb.hold(3.0)
    assert not oxygen.is_filled(PLAN, by_valve=True)
    assert bomb.senses.charge_mpa == 0
    oxygen.confirmed_mpa = 2.9
    assert bomb.hold(0.0).is_filled(PLAN, by_valve=False)
    assert bomb.senses.charge_mpa == 2.9
    oxygen.condemn()
    assert not bomb.hold(3.0).suspect
    assert bomb.senses.charge_mpa == 0


@pytest.mark.parametrize(("mpa", "filled"), [(2.999, False), (3.001, True)])
def test_a_valve_fills_to_the_planned_pressure(mpa, filled):
    assert Bomb().hold(mpa).is_filled(PLAN, by_valve=True) is filled


@pytest.mark.parametrize(
    ("mpa", "seconds", "falling_mpa_per_s", "filled"),
    [
        (3.0, 5.4, 0.0, True),
        (3.0, 4.6, 0.0, False),
        (2.801, 6.0, 0.0, True),
        (2.799, 6.0, 0.0, False),
        (3.199, 6.0, 0.0, True),
        (3.201, 6.0, 0.0, False),
        (3.0, 6.0, 0.0019, True),
        (3.0, 6.0, 0.0021, False),
        (3.0, 6.0, -0.0021, False),
    ],
)
def test_a_fill_by_hand_is_over_when_the_pressure_rests_in_the_window(
    mpa, seconds, falling_mpa_per_s, filled
):
    assert Bomb().hold(mpa, seconds, falling_mpa_per_s).is_filled(PLAN, by_valve=False) is filled


def test_a_fall_is_measured_over_the_time_asked_or_as_much_as_is_known():
    oxygen = Bomb().hold(3.0, 20.0, falling_mpa_per_s=0.01)
    assert oxygen.fall_mpa(5.0) == pytest.approx(0.05)
    assert oxygen.fall_mpa(60.0) == pytest.approx(0.2, abs=0.004)
    oxygen.forget()
    assert oxygen.fall_mpa(5.0) == 0
