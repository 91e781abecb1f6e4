"""The default heater gives 0.1 K/s at full duty, and the watch waits 60 + 5 × (2 + 10) s."""

import pytest

from firmware.control.jacket_monitor import JacketMonitor
from firmware.instrument.settings import JacketSettings


def feed(watch, seconds, jacket_c, duty, target_c=25.0, fired=False):
    for _ in range(seconds):
        watch.update(jacket_c, target_c, duty, fired)
    return watch


def held(duty=0.1, **settings):
    return feed(JacketMonitor(JacketSettings(**settings)), 900, 25.0, duty)


def seconds_until(name, watch, jacket_c, duty, target_c=25.0):
    for second in range(1, 1000):
        if getattr(feed(watch, 1, jacket_c, duty, target_c), name):
            return second
    return None


def test_nothing_is_in_doubt_before_the_first_reading():
    watch = JacketMonitor(JacketSettings())
    assert not watch.in_doubt and not watch.lost


@pytest.mark.parametrize(("jacket_c", "duty"), [(25.4, 0.0), (24.6, 0.2)])
def test_a_reading_that_stays_off_target_against_the_heater_is_lost(jacket_c, duty):
    assert seconds_until("lost", held(), jacket_c, duty) == 121


def test_a_slower_jacket_is_given_longer():
    assert seconds_until("lost", held(dead_time_s=10.0, lag_s=30.0), 25.4, 0.0) == 261


@pytest.mark.parametrize(("usual", "duty", "seconds"), [(0.07, 0.0, 43), (0.1, 0.14, 75)])
def test_doubt_begins_with_0_3_k_of_heat(usual, duty, seconds):
    assert seconds_until("in_doubt", held(usual), 25.4, duty) == pytest.approx(
        seconds + 0.5, abs=0.5
    )


def test_an_uncooled_jacket_may_stay_too_warm():
    assert seconds_until("lost", held(0.002), 25.2, 0.0) is None


@pytest.mark.parametrize(("miss_k", "seconds"), [(0.0299, None), (0.0301, 175), (-0.06, 127)])
def test_a_mean_miss_under_30_mk_is_on_target(miss_k, seconds):
    """The mean of 10 s closes a tenth of its gap each second."""
    watch = held()
    found = [feed(watch, 1, 25 + miss_k, 0.0, fired=True).lost for _ in range(300)]
    assert (found.index(True) + 1 if any(found) else None) == seconds


def test_a_return_to_the_target_clears_the_doubt():
    watch = feed(held(), 100, 25.05, 0.0)
    assert watch.in_doubt
    assert not feed(watch, 6, 25.0, 0.0).in_doubt


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    ("back_k", "seconds", "answered"), [(0.079, 80, False), (0.085, 26, False), (0.085, 27, True)]
)
def test_a_reading_that_comes_back_by_80_mk_has_answered(side, back_k, seconds, answered):
    duty = 0.1 - 0.1 * side
    watch = feed(held(), 110, 25 + 0.5 * side, duty)
    assert feed(watch, seconds, 25 + (0.5 - back_k) * side, duty).lost is not answered


def test_a_target_that_jumps_past_the_reading_starts_the_count_again():
    watch = feed(held(), 100, 24.9, 0.2)
    assert seconds_until("lost", watch, 24.9, 0.0, target_c=22.0) == 121


@pytest.mark.parametrize(("fired", "seconds"), [(False, 48), (True, None)])
def test_the_usual_duty_is_that_of_the_last_minute_before_the_firing(fired, seconds):
    """After 60 s it is 0.1 × (1 − (59/60)⁶⁰) = 0.0635."""
    watch = feed(JacketMonitor(JacketSettings()), 60, 25.0, 0.1, fired=fired)
    assert seconds_until("in_doubt", watch, 25.4, 0.0) == seconds


def test_a_jacket_that_is_off_target_from_the_first_second_is_counted_from_there():
    assert seconds_until("lost", JacketMonitor(JacketSettings()), 24.6, 0.5) == 121


def strong():
    """A second at full duty gives 1 K, and the first reading counts for a tenth of its miss."""
    return JacketMonitor(JacketSettings(heating_k_per_min=60))


@pytest.mark.parametrize(("duty", "in_doubt"), [(0.3, False), (0.301, True)])
def test_the_doubt_begins_at_30_mk_off_target_with_more_than_300_mk_of_heat(duty, in_doubt):
    assert feed(strong(), 1, 0.3, duty, target_c=0.0).in_doubt is in_doubt


def test_a_return_of_just_80_mk_is_no_answer():
    watch = feed(strong(), 1, 0.0, 0.2, target_c=-5.0)
    assert feed(watch, 1, -0.8, 0.2, target_c=-5.0).in_doubt


@pytest.mark.parametrize(("more", "in_doubt"), [(0.298, False), (0.302, True)])
def test_the_usual_duty_is_learnt_over_a_minute(more, in_doubt):
    watch = feed(strong(), 60, 25.0, 1.0)
    assert feed(watch, 1, 24.0, 1 - (59 / 60) ** 60 + more).in_doubt is in_doubt
