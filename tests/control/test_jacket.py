"""The jacket's controller against the thermal model alone."""

from math import nan

import pytest

from firmware.control.jacket import JacketControl
from firmware.instrument.settings import JacketSettings
from hal.sim.plant import Plant
from tests.benchmarks.jacket_baseline import largest_miss_k

HEAT_J = 26500
RISE_K = HEAT_J / 10131


def error_k(heat_j, expected_k, seed=1):
    return largest_miss_k(JacketControl(JacketSettings()), Plant(), seed, heat_j, expected_k)


@pytest.mark.parametrize("share", [0.9, 1.0, 1.1])
def test_with_the_heat_known_to_a_tenth_the_jacket_stays_within_a_tenth_of_a_kelvin(share):
    assert error_k(HEAT_J, share * RISE_K) < 0.1


def test_the_feed_forward_reduces_the_error_to_under_a_third():
    assert error_k(HEAT_J, RISE_K) < error_k(HEAT_J, 0.0) / 3


def test_on_a_misfire_most_of_the_feed_forward_is_withdrawn():
    assert error_k(60, RISE_K) < RISE_K / 3


def test_a_reading_that_is_not_a_number_gives_no_heat():
    assert JacketControl(JacketSettings()).hold(25.2, 20.0, 0.02) == 1
    assert JacketControl(JacketSettings()).hold(25.2, nan, 0.02) == 0
