"""The jacket's controller against the thermal model alone."""

from math import nan

import pytest

from firmware.control.jacket import JacketControl
from firmware.instrument.settings import JacketSettings
from hal.sim.plant import Plant
from tests.benchmarks.jacket_baseline import largest_miss_k

HEAT_J = 26500
RISE_K = HEAT_J / 10131


def miss_k(heat_j, guess_k, seed=1):
    return largest_miss_k(JacketControl(JacketSettings()), Plant(), seed, heat_j, guess_k)


@pytest.mark.parametrize("share", [0.9, 1.0, 1.1])
def test_with_the_heat_guessed_to_a_tenth_the_jacket_stays_within_a_tenth_of_a_kelvin(share):
    assert miss_k(HEAT_J, share * RISE_K) < 0.1


def test_it_is_the_feed_forward_that_does_it():
    assert miss_k(HEAT_J, RISE_K) < miss_k(HEAT_J, 0.0) / 3


def test_on_a_misfire_most_of_the_feed_forward_is_withdrawn():
    assert miss_k(60, RISE_K) < RISE_K / 3


def test_a_reading_that_is_no_number_gives_no_heat():
    assert JacketControl(JacketSettings()).hold(25.2, 20.0, 0.02) == 1
    assert JacketControl(JacketSettings()).hold(25.2, nan, 0.02) == 0
