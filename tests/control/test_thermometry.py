import pytest

from firmware.control.faults import Fault
from firmware.control.thermometry import Channel
from hal.ports import ProbeFault


def test_a_bad_sample_is_left_out_of_its_second_and_reported():
    channel = Channel(0.034)
    for tick, sample in enumerate([25.0, 25.1] * 24 + [42.0]):
        channel.add_sample(tick / 50, 0.02, sample)
    assert channel.close_second() == pytest.approx(25.05)
    assert channel.warnings == {Fault.GLITCH}


def test_a_slow_start_does_not_count_against_a_probe():
    channel = Channel(0.034)
    channel.add_sample(3.0, 3.0, None)
    channel.add_sample(3.02, 0.02, ProbeFault.RESET)
    assert channel.silent_s < 0.1
    channel.add_sample(3.04, 0.02, 25.0)
    assert (channel.silent_s, channel.warnings) == (0.0, {Fault.CHIP_RESET})
