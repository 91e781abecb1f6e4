"""The default heater gives 0.1 K/s at full duty, and the monitor waits 60 + 5 × (2 + 10) s."""

import pytest

from firmware.control.jacket_monitor import JacketMonitor
from firmware.instrument.settings import JacketSettings


def feed(monitor, seconds, jacket_c, duty, target_c=25.0, fired=False):
    for _ in range(seconds):
        monitor.update(jacket_c, target_c, duty, fired)
    return monitor


def held(duty=0.1, **settings):
    return feed(JacketMonitor(JacketSettings(**settings)), 900, 25.0, duty)


def seconds_until(name, monitor, jacket_c, duty, target_c=25.0):
    for second in range(1, 1000):
        if getattr(feed(monitor, 1, jacket_c, duty, target_c), name):
            return second
    return None


def test_nothing_is_suspect_before_the_first_reading():
    monitor = JacketMonitor(JacketSettings())
    assert not monitor.suspect and not monitor.failed


@pytest.mark.parametrize(("jacket_c", "duty"), [(25.4, 0.0), (24.6, 0.2)])
def test_a_reading_that_stays_off_target_against_the_heater_is_a_failure(jacket_c, duty):
    assert seconds_until("failed", held(), jacket_c, duty) == 121


def test_a_slower_jacket_is_given_longer():
    assert seconds_until("failed", held(dead_time_s=10.0, lag_s=30.0), 25.4, 0.0) == 261


@pytest.mark.parametrize(("usual", "duty", "seconds"), [(0.07, 0.0, 43), (0.1, 0.14, 75)])
def test_suspicion_begins_with_0_3_k_of_heat(usual, duty, seconds):
    assert seconds_until("suspect", held(usual), 25.4, duty) == pytest.approx(
        seconds + 0.5, abs=0.5
    )


def test_an_uncooled_jacket_may_stay_too_warm():
    assert seconds_until("failed", held(0.002), 25.2, 0.0) is None


@pytest.mark.parametrize(("error_k", "seconds"), [(0.0299, None), (0.0301, 175), (-0.06, 127)])
def test_a_mean_error_under_30_mk_is_on_target(error_k, seconds):
    """The mean of 10 s closes a tenth of its gap each second."""
    monitor = held()
    found = [feed(monitor, 1, 25 + error_k, 0.0, fired=True).failed for _ in range(300)]
    assert (found.index(True) + 1 if any(found) else None) == seconds


def test_a_return_to_the_target_clears_the_suspicion():
    monitor = feed(held(), 100, 25.05, 0.0)
    assert monitor.suspect
    assert not feed(monitor, 6, 25.0, 0.0).suspect


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    ("back_k", "seconds", "responded"), [(0.079, 80, False), (0.085, 26, False), (0.085, 27, True)]
)
def test_a_reading_that_comes_back_by_80_mk_has_responded(side, back_k, seconds, responded):
    duty = 0.1 - 0.1 * side
    monitor = feed(held(), 110, 25 + 0.5 * side, duty)
    assert feed(monitor, seconds, 25 + (0.5 - back_k) * side, duty).failed is not responded


def test_a_target_that_jumps_past_the_reading_starts_the_count_again():
    monitor = feed(held(), 100, 24.9, 0.2)
    assert seconds_until("failed", monitor, 24.9, 0.0, target_c=22.0) == 121


@pytest.mark.parametrize(("fired", "seconds"), [(False, 48), (True, None)])
def test_the_usual_duty_is_that_of_the_last_minute_before_the_firing(fired, seconds):
    """After 60 s it is 0.1 × (1 − (59/60)⁶⁰) = 0.0635."""
    monitor = feed(JacketMonitor(JacketSettings()), 60, 25.0, 0.1, fired=fired)
    assert seconds_until("suspect", monitor, 25.4, 0.0) == seconds


def test_a_jacket_that_is_off_target_from_the_first_second_is_counted_from_there():
    assert seconds_until("failed", JacketMonitor(JacketSettings()), 24.6, 0.5) == 121


def strong():
    """A second at full duty gives 1 K, and the first reading counts for a tenth of its error."""
    return JacketMonitor(JacketSettings(heating_k_per_min=60))


@pytest.mark.parametrize(("duty", "suspect"), [(0.3, False), (0.301, True)])
def test_the_suspicion_begins_at_30_mk_off_target_with_more_than_300_mk_of_heat(duty, suspect):
    assert feed(strong(), 1, 0.3, duty, target_c=0.0).suspect is suspect


def test_a_return_of_just_80_mk_is_no_response():
    monitor = feed(strong(), 1, 0.0, 0.2, target_c=-5.0)
    assert feed(monitor, 1, -0.8, 0.2, target_c=-5.0).suspect


@pytest.mark.parametrize(("more", "suspect"), [(0.298, False), (0.302, True)])
def test_the_usual_duty_is_learnt_over_a_minute(more, suspect):
    monitor = feed(strong(), 60, 25.0, 1.0)
    assert feed(monitor, 1, 24.0, 1 - (59 / 60) ** 60 + more).suspect is suspect
