"""A probe is given a known error, which the calibration must remove."""

from datetime import UTC, datetime

import pytest

from firmware.commissioning.hardware_access import workbench
from firmware.commissioning.probe_calibration import against_reference, matched_to_bucket
from firmware.errors import Refused
from firmware.instrument.loader import load_instrument
from firmware.instrument.writer import change_settings
from tests.laboratory.lab import Lab


@pytest.fixture
def file(bombcal, private_home):
    bombcal("init", "adiabatic")
    return private_home / "instrument.toml"


def test_the_ice_point_corrects_an_offset_and_is_recorded(bombcal, file):
    change_settings(file, "bucket_probe", {"offset_k": 0.4})
    answer = bombcal("probe", "ice", "--sim", "--write", "--json")
    assert not answer.json["affects_capacity"]
    assert load_instrument(file).bucket_probe.offset_k == pytest.approx(0, abs=0.003)
    (change,) = bombcal("probe", "history", "--sim", "--json").json["changes"]
    assert (change["probe"], change["offset_k"][0]) == ("bucket", 0.4)
    assert "ice point" in bombcal("probe", "history", "--sim").out


def test_a_simulated_calibration_writes_nothing(bombcal, file):
    before = file.read_bytes()
    assert "Nothing was written" in bombcal("probe", "match", "--sim").out
    assert file.read_bytes() == before


def test_two_baths_correct_a_gain_and_flag_the_heat_capacity(bombcal, file, private_home):
    change_settings(file, "bucket_probe", {"gain": 1.01})
    lab = Lab(private_home / "simulated.db", now=datetime.now(UTC))
    lab.calibrate()
    assert not lab.run().result.warnings
    answer = bombcal("probe", "reference", "--baths", 2, "--sim", "--write")
    assert "renew the heat capacity" in answer.err
    assert load_instrument(file).bucket_probe.gain == pytest.approx(1, abs=1e-4)
    assert "renew the heat capacity" in " ".join(lab.run().result.warnings)
    lab.store.close()


def test_the_jackets_probe_is_matched_to_the_buckets(installation):
    build = installation("adiabatic", {"bucket_probe": {"offset_k": 0.25}})
    with workbench(build) as bench:
        change = matched_to_bucket(bench).change
    assert (change.probe, change.offset_k[1]) == ("jacket", pytest.approx(0.25, abs=0.002))


@pytest.mark.parametrize(
    ("references_c", "baths_c", "words"),
    [([25.0], [20.0], "too large for a healthy probe"), ([20, 22], [20, 22], "too close")],
)
def test_a_wrong_reference_or_too_short_a_span_changes_nothing(
    installation, references_c, baths_c, words
):
    build = installation("adiabatic")
    build.builder._baths_c = iter(baths_c)
    with workbench(build) as bench, pytest.raises(Refused, match=words):
        against_reference(bench, "bucket", references_c)


def test_a_build_with_one_probe_has_none_to_match(bombcal):
    bombcal("init", "static")
    answer = bombcal("probe", "match", "--sim")
    assert answer.status == 1 and "no jacket probe" in answer.err
