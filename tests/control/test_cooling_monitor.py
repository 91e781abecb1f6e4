from math import exp

import pytest

from firmware.control.cooling_monitor import CoolingMonitor
from firmware.instrument.settings import JacketSettings

# By default, heat arrives for 32 s after the heater is off. Three minutes are then measured.
KNOWN_AFTER_S = 32 + 180


def excesses(excess_k_at, seconds=KNOWN_AFTER_S, in_s=1800.0, monitor=None):
    monitor = monitor or CoolingMonitor(JacketSettings())
    return [monitor.excess_k(excess_k_at(second), False, in_s) for second in range(seconds)]


def test_nothing_is_known_until_the_last_heat_has_arrived_and_three_minutes_have_passed():
    assert excesses(lambda second: 2.0, in_s=0.0) == [0.0] * (KNOWN_AFTER_S - 1) + [2.0]


def test_heating_starts_the_wait_again():
    monitor = CoolingMonitor(JacketSettings())
    excesses(lambda second: 2.0, monitor=monitor)
    assert monitor.excess_k(2.0, True, 0.0) == 0
    found = excesses(lambda second: 2.0, in_s=0.0, monitor=monitor)
    assert found.index(2.0) == KNOWN_AFTER_S - 2


def test_a_jacket_that_is_not_cooling_is_given_10_mk_a_minute():
    assert excesses(lambda second: 2.0)[-1] == pytest.approx(2.0 - 30 * 0.01)
    assert excesses(lambda second: second / 60)[-1] == pytest.approx(181.5 / 60 - 30 * 0.01)


def test_a_steady_fall_is_assumed_to_continue():
    found = excesses(lambda second: 10 - second / 600)[-1]
    assert found == pytest.approx(10 - 181.5 / 600 - 30 * (0.1 + 0.01))


def test_a_fall_that_halves_each_minute_has_as_much_again_to_come():
    """The minutes' means are 12, 10 and 9.01 K. The present minute's fall is counted once more."""
    found = excesses(lambda second: (12.0, 10.0, 9.01)[max(second - 32, 0) // 60])[-1]
    assert found == pytest.approx(9.01 - 2.0)


@pytest.mark.parametrize(("water_k", "settles"), [(3.0, False), (-1.0, True)])
def test_cooling_water_that_is_warmer_than_the_target_is_found_early(water_k, settles):
    found = excesses(lambda second: water_k + 7 * exp(-second / 560), in_s=2100)[-1]
    assert (found < 0) is settles
