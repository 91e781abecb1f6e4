"""`bombcal warm`."""

import pytest
from pytest import approx

from tests.safety.builds import build, quick


def test_the_jacket_is_warmed_until_its_time_is_over(stepped, bombcal):
    rig = stepped(quick())
    assert "Warming" not in bombcal("status").out
    assert bombcal("warm").out == "The jacket is kept warm for 60 min.\n"
    assert bombcal("warm", "--minutes", 2, "--json").json["warm_left_s"] == approx(120)
    rig.advance(70)
    assert "Warming   1 min left" in bombcal("status").out
    assert rig.status().heater_duty > 0
    rig.advance(55)
    assert "Warming" not in bombcal("status").out
    assert rig.status().heater_duty == 0


def test_it_is_switched_off_early(stepped, bombcal):
    rig = stepped(quick())
    bombcal("warm")
    assert bombcal("warm", "--off").out == "The jacket is off.\n"
    assert rig.status().warm_left_s == 0


def test_it_is_refused_on_a_static_jacket_and_during_a_run(stepped, bombcal):
    stepped(build(jacket="static"))
    assert "no heater" in bombcal("warm").err
    stepped(quick()).start()
    assert "busy" in bombcal("warm").err


@pytest.mark.parametrize("options", ["--minutes 0", "--minutes 121", "--minutes 5 --off"])
def test_a_wrong_time_is_a_usage_error(bombcal, options):
    answer = bombcal("warm", *options.split())
    assert answer.status == 2 and "--minutes" in answer.err
