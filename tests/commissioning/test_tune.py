"""The expected values come from the plant: the heater's power over the heat capacity."""

import pytest

from firmware.commissioning.hardware_access import workbench
from firmware.commissioning.tuning import tune
from firmware.errors import Refused
from firmware.instrument.loader import load_instrument
from hal.sim.events import Event
from tests.commissioning.conftest import WORST_HEALTHY


def tuned(build):
    with workbench(build) as bench:
        return tune(bench)


def test_the_jacket_is_identified_and_its_settings_are_written(bombcal, private_home):
    bombcal("init", "adiabatic")
    assert not bombcal("tune", "--sim", "--write", "--json").json["too_weak_for_adiabatic"]
    jacket = load_instrument(private_home / "instrument.toml").jacket
    assert jacket.heating_k_per_min == pytest.approx(1000 * 60 / 9000, rel=0.03)
    assert (jacket.dead_time_s, jacket.lag_s) == pytest.approx((2, 10), abs=0.7)
    assert jacket.bucket_leak_per_min == pytest.approx(0.0022, rel=0.1)


def test_a_slow_weak_heater_is_measured_by_a_noisy_probe_and_reported_as_too_weak(installation):
    weak = {"heater_w": 300, "heater_dead_time_s": 8, "heater_lag_s": 30}
    found = tuned(installation("isoperibol", rtd_noise_lsb=3.1, **weak, **WORST_HEALTHY))
    assert found.heating_k_per_min == pytest.approx(300 * 60 / 9000, rel=0.05)
    assert found.dead_time_s + found.lag_s == pytest.approx(38, abs=3)
    assert found.too_weak_for_adiabatic
    assert "too weak for adiabatic" in found.warnings[0]


@pytest.mark.parametrize(
    ("build", "events", "words"),
    [
        ("static", [], "nothing to tune"),
        ("adiabatic", [Event.HEATER_DEAD], "does not warm"),
        ("adiabatic", [Event.LID_OPEN], "lid is open"),
    ],
)
def test_what_cannot_be_tuned_is_explained(installation, build, events, words):
    with pytest.raises(Refused, match=words):
        tuned(installation(build, events=events))
