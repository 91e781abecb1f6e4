"""The judgements that are made once a second: probe noise, a burn, and the heater."""

from random import Random

import pytest

from firmware.control.burn_watch import BurnWatch
from firmware.control.faults import Fault
from firmware.control.heater_watch import HeaterWatch
from firmware.control.thermometry import Channel
from firmware.control.transitions import Phase
from firmware.instrument.settings import JacketSettings
from hal.ports import Trouble


def burn_seen_after_s(rise_k, drift_k_per_min=0.006, noise_k=0.02, seed=1):
    """Two minutes of fore-period, then two of a rise with a lag of a minute."""
    watch, random = BurnWatch(), Random(seed)
    for time_s in range(-120, 120):
        risen_k = rise_k * (1 - 0.5 ** (max(time_s, 0) / 42))
        bucket_c = 22 + drift_k_per_min * time_s / 60 + risen_k + random.gauss(0, noise_k)
        if watch.sees_burn(Phase.FORE if time_s < 0 else Phase.LOCKOUT, time_s, bucket_c):
            return time_s
    return None


def test_a_usual_burn_is_seen_within_the_lockout_and_a_weak_one_in_time():
    assert burn_seen_after_s(2.6) < 20
    assert burn_seen_after_s(0.15) is not None


@pytest.mark.parametrize(
    ("drift_k_per_min", "noise_k"), [(0.006, 0.02), (0.06, 0.02), (0.006, 0.2)]
)
def test_neither_the_fuse_nor_drift_nor_noise_passes_for_a_burn(drift_k_per_min, noise_k):
    seen = {burn_seen_after_s(0.006, drift_k_per_min, noise_k, seed) for seed in range(10)}
    assert seen == {None}


def heater_fault(duty, k_per_min, rated_k_per_min):
    watch = HeaterWatch(JacketSettings(heating_k_per_min=rated_k_per_min))
    for second in range(1500):
        watch.update(20 + k_per_min * second / 60, duty, powered=True)
        if watch.fault:
            return watch.fault
    return None


@pytest.mark.parametrize("rated", [6.0, 0.2])
def test_the_heater_is_judged_by_its_own_rating_however_slow_its_jacket(rated):
    assert heater_fault(1.0, rated, rated) is None
    assert heater_fault(1.0, rated / 2, rated) is None
    assert heater_fault(0.0, -rated / 10, rated) is None
    assert heater_fault(0.0, rated, rated) is Fault.HEATER_STUCK_ON
    assert heater_fault(1.0, 0.0, rated) is Fault.HEATER_DEAD


def test_a_wild_sample_is_left_out_of_its_second_and_reported():
    channel = Channel(0.034)
    for tick, sample in enumerate([25.0, 25.1] * 24 + [42.0]):
        channel.take(tick / 50, 0.02, sample)
    assert channel.close_second() == pytest.approx(25.05)
    assert channel.warnings == {Fault.GLITCH}


def test_a_slow_start_is_not_held_against_a_probe():
    channel = Channel(0.034)
    channel.take(3.0, 3.0, None)
    channel.take(3.02, 0.02, Trouble.RESET)
    assert channel.silent_s < 0.1
    channel.take(3.04, 0.02, 25.0)
    assert (channel.silent_s, channel.warnings) == (0.0, {Fault.CHIP_RESET})
