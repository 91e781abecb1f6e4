from math import isnan
from random import Random

import pytest

from firmware.control.pressure import Transducer, Trend


def trend_of(values):
    trend = Trend()
    for mpa in values:
        trend.add(mpa)
    return trend


def fed(samples, tick_s=0.02):
    transducer = Transducer()
    blocks = [transducer.add_sample(tick * tick_s, mpa) for tick, mpa in enumerate(samples)]
    return transducer, [tick for tick, ends in enumerate(blocks) if ends is True]


def test_an_empty_trend_has_no_values():
    assert isnan(Trend().mean_mpa) and isnan(Trend().earlier_mpa(1))
    assert Trend().steepest_fall_mpa(2) == 0


def test_a_mean_spans_one_second():
    assert trend_of([9, 1, 2, 3, 4, 5]).mean_mpa == 3
    assert trend_of([1, 2]).mean_mpa == 1.5


def test_a_fall_is_measured_over_the_time_asked_or_as_much_as_is_known():
    trend = trend_of(-block / 5 for block in range(101))  # 1 MPa/s for 20 s
    assert trend.fall_mpa(5) == pytest.approx(5)
    assert trend.fall_mpa(60) == pytest.approx(19.2)
    assert trend.covers(20)
    assert not trend_of(range(100)).covers(20)
    trend.restart()
    assert (trend.fall_mpa(5), trend.earlier_mpa(5)) == (0, pytest.approx(-19.6))


def test_a_minute_is_kept():
    assert trend_of(-block / 5 for block in range(1000)).fall_mpa(100) == pytest.approx(60)


def test_the_steepest_fall_is_found_anywhere_in_the_minute():
    trend = trend_of([30] * 50 + list(range(30, 0, -1)) + [1] * 50)
    assert trend.steepest_fall_mpa(2) == 10


def test_the_level_is_unknown_until_there_are_ten_samples():
    transducer = Transducer()
    assert [transducer.add_sample(0.0, 3.0) for _ in range(9)] == [False] * 9
    assert isnan(transducer.level_mpa)
    assert [transducer.add_sample(0.0, 3.0) for _ in range(2)] == [True, False]


def test_two_bad_samples_on_each_side_do_not_move_the_level():
    assert fed([50, 99, 1, 2, -99, 3, 4, 80, 5, 9, -80])[0].level_mpa == 4


@pytest.mark.parametrize(("tick_s", "ticks"), [(1 / 50, 10), (1 / 60, 12)])
def test_the_trend_gets_five_values_a_second(tick_s, ticks):
    transducer, blocks = fed([3.0] * 100, tick_s)
    assert blocks == list(range(9, 100, ticks))
    assert transducer.trend.mean_mpa == 3.0


def test_a_tick_that_is_up_to_5_ms_early_still_ends_a_block():
    transducer, _ = fed([3.0] * 10, tick_s=0.0)
    assert [transducer.add_sample(at_s, 3.0) for at_s in (0.1949, 0.2 - 0.005)] == [False, True]


def test_the_noise_is_that_of_the_level_whatever_its_slope():
    random = Random(1)
    transducer, _ = fed([tick * 0.001 + random.gauss(0, 0.03) for tick in range(3000)])
    # A trimmed mean of ten is a little noisier than the plain mean, 0.03 / √10.
    assert transducer.noise_mpa == pytest.approx(0.0101, rel=0.2)
    assert fed([tick * 0.001 for tick in range(300)])[0].noise_mpa == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("step_mpa", "counted_mpa"), [(0.04, 0.04), (3.0, 0.1)])
def test_a_real_change_counts_little_as_noise(step_mpa, counted_mpa):
    """Half a second difference estimates the noise, which has a memory of 50 blocks."""
    assert fed([1.0] * 20 + [1.0 + step_mpa] * 10)[0].noise_mpa == pytest.approx(counted_mpa / 100)
