"""A mark is 0.1 K of missing heat. A proof takes three parts of six marks or more."""

from itertools import chain

import pytest
from pytest import approx

from firmware.control.missing_heat import MissingHeat

EIGHT_SECONDS = [1, 1, 1, 1, 2, 2]


def feed(heat, gaps_s, celsius=0.0, duty=0.5, proof_s=1.0):
    """Add one mark after each of `gaps_s`. Return the loss that the last one proves."""
    missing_k = chain.from_iterable([0.0] * (gap_s - 1) + [0.1] for gap_s in gaps_s)
    return [heat.add(celsius, each, duty, proof_s) for each in missing_k][-1]


def fed(gaps_s, delay_s=1.0, **options):
    heat = MissingHeat(delay_s)
    feed(heat, gaps_s, **options)
    return heat


def test_nothing_is_known_at_first():
    heat = MissingHeat(1.0)
    assert not (heat.was_constant or heat.settling or heat.was_uniform)


@pytest.mark.parametrize(
    ("gaps_s", "proof_s", "k_per_s"),
    [
        ([1] * 17, 1, None),
        ([1] * 18, 1, 0.1),
        ([10] * 18, 60, 0.01),
        ([10] * 20, 61, None),
        ([10] * 21, 61, 0.01),
        ([95, 1, 1, 1, 1, 1] * 2 + [84, 1, 1, 1, 1, 1], 1, 0.006),  # 89 s against 100 s
        ([95, 1, 1, 1, 1, 1] * 2 + [83, 1, 1, 1, 1, 1], 1, None),
        ([10] * 17 + [9], 60, 0.01),  # the longest part sets the length
        ([5] * 16 + [2] * 24, 1, 0.05),  # three fifths of the marks must agree
        ([5] * 17 + [2] * 23, 1, None),
    ],
)
def test_a_loss_is_proven_by_three_parts_that_take_equally_long(gaps_s, proof_s, k_per_s):
    assert feed(MissingHeat(1.0), gaps_s, 25.0, proof_s=proof_s) == approx(k_per_s)


def test_several_marks_may_come_in_a_second():
    heat = MissingHeat(1.0)
    assert [heat.add(0.0, 0.3001, 0.5, 1.0) for _ in range(6)] == [None] * 5 + [approx(0.3)]


def test_only_a_mark_proves_anything():
    assert fed([1] * 18).add(0.0, 0.0, 0.5, 1.0) is None


@pytest.mark.parametrize(("missing_k", "proven"), [(0.199, False), (0.201, True)])
def test_a_rise_beyond_the_heat_earns_one_mark_of_credit_at_most(missing_k, proven):
    heat = fed([20] * 17)
    heat.add(0.0, -5.0, 0.5, 1.0)
    for _ in range(18):
        heat.add(0.0, 0.0, 0.5, 1.0)
    assert (heat.add(0.0, missing_k, 0.5, 1.0) is not None) is proven


def with_last_part_off_by(mean_k):
    heat = fed(EIGHT_SECONDS * 2)
    feed(heat, [1], 8 * mean_k)
    return heat, feed(heat, EIGHT_SECONDS[1:])


@pytest.mark.parametrize(("mean_k", "proven"), [(0.019, True), (0.02, False), (-0.02, False)])
def test_the_reading_must_be_held_within_20_mk(mean_k, proven):
    heat, k_per_s = with_last_part_off_by(mean_k)
    assert heat.was_constant and (k_per_s is not None) is proven


@pytest.mark.parametrize(("mean_k", "settling"), [(0.049, True), (0.05, False), (-0.05, False)])
def test_a_reading_that_moves_by_under_50_mk_is_settling(mean_k, settling):
    assert with_last_part_off_by(mean_k)[0].settling is settling


def test_settling_ends_with_the_constancy_which_is_remembered():
    heat = fed([1] * 18, celsius=25.0)
    assert heat.settling
    feed(heat, [9], 25.0)
    assert heat.was_constant and not heat.settling


@pytest.mark.parametrize(("delay_s", "constant"), [(6.0, True), (6.1, False)])
def test_a_part_that_is_shorter_than_the_heaters_delay_shows_nothing(delay_s, constant):
    assert fed([1] * 18, delay_s).was_constant is constant


@pytest.mark.parametrize(("change_k", "proven"), [(0.25, False), (0.26, True), (-0.26, True)])
def test_at_a_new_temperature_the_proof_starts_again(change_k, proven):
    heat = fed([1] * 100, celsius=25.0)
    assert (feed(heat, [2] * 18, 25.0 + change_k) is not None) is proven


def test_a_loss_may_be_constant_across_a_change_of_temperature():
    heat = fed([1] * 9)
    assert feed(heat, [1] * 9, 1.0) is None
    assert heat.was_constant


@pytest.mark.parametrize(("duty", "proven"), [(0.94, True), (0.95, False)])
def test_full_power_proves_nothing(duty, proven):
    heat = MissingHeat(1.0)
    assert (feed(heat, [1] * 18, duty=duty) is not None) is proven
    assert heat.was_uniform is heat.was_constant is proven


@pytest.mark.parametrize(
    ("gaps_s", "even"),
    [
        *(([5] * count, count in (2, 40)) for count in (1, 2, 40, 41)),
        *((gaps_s, True) for gaps_s in ([405, 595], [595, 405], [10, 80, 10], [45, 5, 5, 45])),
        *((gaps_s, False) for gaps_s in ([395, 605], [605, 395], [10, 10, 80])),
    ],
)
def test_a_short_start_is_uniform_if_half_of_its_heat_takes_half_of_its_time(gaps_s, even):
    assert fed(gaps_s).was_uniform is even
