from math import inf
from types import SimpleNamespace

import pytest

from firmware.control.fill_monitor import FillMonitor
from tests.control.values import below


def show(monitor, mean_mpa, before_mpa=None, now_s=5.0):
    trend = SimpleNamespace(mean_mpa=mean_mpa, earlier_mpa={1: before_mpa or mean_mpa}.get)
    monitor.update(now_s, mean_mpa, trend)
    return monitor


def test_nothing_is_seen_at_first_or_after_clearing():
    used = show(FillMonitor(), 3.0)
    used.clear()
    for monitor in (FillMonitor(), used):
        assert (monitor.highest_mpa, monitor.steady_mpa, monitor.steady_at_s) == (0, 0, -inf)
    assert not FillMonitor().pressurised and not FillMonitor().steady


@pytest.mark.parametrize(("mpa", "pressurised"), [(below(0.3), False), (0.3, True)])
def test_a_line_is_empty_below_300_kpa(mpa, pressurised):
    assert show(FillMonitor(), mpa).pressurised is pressurised


@pytest.mark.parametrize(
    ("mean_mpa", "before_mpa", "steady_mpa"),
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
def test_a_pressure_is_steady_only_while_it_changes_by_under_2_percent_a_second(
    mean_mpa, before_mpa, steady_mpa
):
    monitor = show(FillMonitor(), mean_mpa, before_mpa)
    assert (monitor.steady_mpa, monitor.steady) == (steady_mpa, steady_mpa > 0)


def test_the_last_steady_pressure_and_the_highest_are_kept_after_the_bleeding_of_the_line():
    monitor = show(show(FillMonitor(), 3.22), 3.0, now_s=9.0)
    for mean_mpa, before_mpa in ((2.0, 3.0), (0.5, 2.0), (0.0, 0.5), (0.0, 0.0)):
        show(monitor, mean_mpa, before_mpa, now_s=20.0)
    assert (monitor.highest_mpa, monitor.steady_mpa, monitor.steady_at_s) == (3.22, 3.0, 9.0)


def test_a_new_fill_cancels_the_last_one_but_not_its_overfill():
    monitor = show(show(show(FillMonitor(), 3.4), 0.0), 0.8)
    assert (monitor.highest_mpa, monitor.steady_at_s) == (3.4, -inf)
