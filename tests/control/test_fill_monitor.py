from math import inf
from types import SimpleNamespace

import pytest

from firmware.control.fill_monitor import FillMonitor
from tests.control.values import below


def show(watch, mean_mpa, before_mpa=None, now_s=5.0):
    trend = SimpleNamespace(mean_mpa=mean_mpa, earlier_mpa={1: before_mpa or mean_mpa}.get)
    watch.update(now_s, mean_mpa, trend)
    return watch


def test_nothing_is_seen_at_first_or_after_clearing():
    used = show(FillMonitor(), 3.0)
    used.clear()
    for watch in (FillMonitor(), used):
        assert (watch.highest_mpa, watch.held_mpa, watch.held_at_s) == (0, 0, -inf)
    assert not FillMonitor().pressurised and not FillMonitor().resting


@pytest.mark.parametrize(("mpa", "pressurised"), [(below(0.3), False), (0.3, True)])
def test_a_line_is_empty_below_300_kpa(mpa, pressurised):
    assert show(FillMonitor(), mpa).pressurised is pressurised


@pytest.mark.parametrize(
    ("mean_mpa", "before_mpa", "held_mpa"),
    [
        (3.0, 3.059, 3.059),
        (3.0, 3.061, 0),
        (3.0, 2.941, 3.0),
        (3.0, 2.939, 0),
        (50.0, 51.0, 0),
        (1.0, 1.0, 1.0),
        (below(1.0), 1.0, 0),
    ],
)
def test_a_pressure_is_held_only_while_it_changes_by_under_2_percent_a_second(
    mean_mpa, before_mpa, held_mpa
):
    watch = show(FillMonitor(), mean_mpa, before_mpa)
    assert (watch.held_mpa, watch.resting) == (held_mpa, held_mpa > 0)


def test_the_last_resting_pressure_and_the_highest_outlast_the_bleeding_of_the_line():
    watch = show(show(FillMonitor(), 3.22), 3.0, now_s=9.0)
    for mean_mpa, before_mpa in ((2.0, 3.0), (0.5, 2.0), (0.0, 0.5), (0.0, 0.0)):
        show(watch, mean_mpa, before_mpa, now_s=20.0)
    assert (watch.highest_mpa, watch.held_mpa, watch.held_at_s) == (3.22, 3.0, 9.0)


def test_a_new_filling_makes_the_last_one_void_but_not_its_overfill():
    watch = show(show(show(FillMonitor(), 3.4), 0.0), 0.8)
    assert (watch.highest_mpa, watch.held_at_s) == (3.4, -inf)
