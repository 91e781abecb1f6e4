from math import inf, nan
from random import Random

import pytest

from firmware.control.burn_monitor import BurnMonitor
from firmware.control.inputs import BurnState
from firmware.control.transitions import Phase
from tests.control.values import above, below


def armed(celsius_at=lambda time_s: 0.0, seconds=120, mpa=3.0, phase=Phase.READY):
    monitor = BurnMonitor()
    for time_s in range(-seconds, 0):
        assert monitor.update(phase, False, time_s, celsius_at(time_s), mpa) == BurnState()
    return monitor


def burns(monitor, celsius, mpa=None, phase=Phase.LOCKOUT, holding=True, from_s=0):
    readings = zip(celsius, mpa or [nan] * len(celsius), strict=True)
    return [monitor.update(phase, holding, t, *each) for t, each in enumerate(readings, from_s)]


def first(found, name):
    return next((second for second, burn in enumerate(found) if getattr(burn, name)), None)


def risen_after_s(rise_k, drift_k_per_min=0.006, noise_k=0.02, seed=1):
    """Two minutes of fore-period, then two of a rise with a lag of a minute."""
    random = Random(seed)

    def celsius(time_s):
        risen_k = rise_k * (1 - 0.5 ** (max(time_s, 0) / 42))
        return 22 + drift_k_per_min * time_s / 60 + risen_k + random.gauss(0, noise_k)

    return first(burns(armed(celsius), [celsius(time_s) for time_s in range(120)]), "risen")


def test_a_usual_burn_is_seen_within_the_lockout_and_a_weak_one_in_time():
    assert risen_after_s(2.6) < 20
    assert risen_after_s(0.15) is not None


@pytest.mark.parametrize(
    ("drift_k_per_min", "noise_k"), [(0.006, 0.02), (0.06, 0.02), (0.006, 0.2)]
)
def test_neither_the_fuse_nor_drift_nor_noise_is_mistaken_for_a_burn(drift_k_per_min, noise_k):
    assert {risen_after_s(0.006, drift_k_per_min, noise_k, seed) for seed in range(3)} == {None}


@pytest.mark.parametrize("phase", [Phase.FORE, Phase.READY])
def test_a_rise_of_80_mk_is_a_burn_that_may_last_90_s(phase):
    assert burns(armed(phase=phase), [below(0.08)]) == [BurnState()]
    assert burns(armed(phase=phase), [0.08], from_s=60) == [
        BurnState(began_s=60, ends_by_s=150, risen=True)
    ]


def test_the_rise_is_the_mean_of_five_readings_above_the_drift():
    monitor = armed(lambda time_s: 20 + time_s / 100)
    found = burns(monitor, [20 + time_s / 100 + 0.09 * (time_s >= 10) for time_s in range(20)])
    assert first(found, "risen") == 14


@pytest.mark.parametrize(("share", "risen"), [(0.999, False), (1.001, True)])
def test_in_noise_the_rise_must_be_six_standard_deviations_of_the_extrapolation(share, risen):
    """Eight readings ±0.1 K about a level line: s² = 0.08 / 6, Σ(t − t̄)² = 42, 5 s ahead."""
    monitor = armed(lambda time_s: 0.1 if time_s % 4 in (0, 3) else -0.1, seconds=8)
    least_k = 6 * (0.08 / 6 * (1 / 2 + 1 / 8 + 5**2 / 42)) ** 0.5
    assert burns(monitor, [0.0, 2 * share * least_k])[-1].risen is risen


def test_the_drift_is_that_of_the_last_three_minutes_and_needs_six_readings():
    for old_s, risen in ((181, True), (180, False)):
        monitor = armed(lambda time_s, old_s=old_s: 9.0 * (time_s <= -old_s), seconds=200)
        assert burns(monitor, [0.1])[0].risen is risen
    assert [burns(armed(seconds=count), [1.0])[0].risen for count in (5, 6)] == [False, True]


def test_a_probe_that_jumps_is_never_a_certain_burn():
    found = burns(armed(), [0.0] * 5 + [3.0] * 60)
    assert (first(found, "risen"), first(found, "certain")) == (5, None)
    assert found[-1].began_s == 5


def test_a_burn_is_certain_once_the_rise_has_continued_by_as_much_again():
    assert first(burns(armed(), [0.08] * 6 + [0.16] * 9), "certain") == 10
    assert first(burns(armed(), [0.08] * 6 + [0.159] * 9), "certain") is None
    # The second rise counts from the mean of the five readings after the first.
    assert first(burns(armed(), [0.1] + [0.6] * 20), "certain") is None
    assert first(burns(armed(), [0.1] * 6 + [0.6] * 20), "certain") == 6


def test_a_burn_that_follows_a_jump_of_the_probe_is_timed_from_its_own_rise():
    found = burns(armed(), [0.3] * 110 + [1.0] * 20)
    assert found[-1] == BurnState(began_s=110, ends_by_s=200, risen=True, certain=True)


def test_a_surge_of_600_kpa_is_a_certain_burn_until_most_of_it_has_gone():
    mpa = [0.6, above(0.6), 5.0, 5.0, 2.0, nan, below(2.0), 4.0, above(4.0)]
    found = burns(armed(mpa=1e-20), [None] * len(mpa), mpa)
    burning = BurnState(began_s=1, ends_by_s=181, certain=True)
    ended = BurnState(began_s=1, ends_by_s=-inf, certain=True)
    assert found == [BurnState(), *[burning] * 5, ended, ended, burning]


@pytest.mark.parametrize(("fall_s", "ends_by_s"), [(2.9, 100), (3, -inf), (12, -inf), (12.1, 100)])
def test_a_fall_too_fast_or_slow_for_cooling_gas_does_not_end_the_burn(fall_s, ends_by_s):
    monitor = armed(mpa=1e-20)
    for time_s, mpa in ((10, 5.0), (20, 4.1), (21, 4.0), (20 + fall_s, 1.9), (24 + fall_s, 1.0)):
        burn = monitor.update(Phase.LOCKOUT, True, time_s, None, mpa)
    assert burn == BurnState(began_s=10, ends_by_s=ends_by_s, certain=True)


def test_a_rise_that_follows_the_surge_starts_no_second_hold():
    found = burns(armed(), [0.0, 1.0], [6.0, 6.0])
    assert found[-1] == BurnState(began_s=0, ends_by_s=180, risen=True, certain=True)


def test_a_surge_that_follows_a_false_rise_is_the_start_of_the_burn():
    found = burns(armed(), [1.0] * 3, [3.0, 2.0, 6.0])
    assert [(each.began_s, each.ends_by_s) for each in found] == [(0, 90), (0, 90), (2, 182)]
    assert found[-1].risen


def test_a_missing_reading_before_the_firing_changes_nothing():
    monitor = armed(mpa=0.5)
    monitor.update(Phase.READY, False, 0, None, 0.5)
    monitor.update(Phase.READY, False, 0, 0.0, nan)
    assert burns(monitor, [1.0], [1.2])[0] == BurnState(
        began_s=0, ends_by_s=180, risen=True, certain=True
    )


@pytest.mark.parametrize(
    ("phase", "holding", "seen"),
    [(Phase.STOPPED, True, True), (Phase.LOCKOUT, False, True), (Phase.MAIN, False, False)],
)
def test_a_burn_is_searched_for_throughout_the_hold_and_no_longer(phase, holding, seen):
    assert burns(armed(), [1.0], phase=phase, holding=holding)[0].risen is seen


def test_nothing_is_carried_from_one_run_to_the_next_or_seen_without_a_fore_period():
    monitor = armed()
    burns(monitor, [1.0], [6.0])
    assert monitor.update(Phase.MAIN, False, 1, 1.0, 3.0) == BurnState()
    for each in (monitor, BurnMonitor()):
        assert burns(each, [9.0], [9.0]) == [BurnState()]
