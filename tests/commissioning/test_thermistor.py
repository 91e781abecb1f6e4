"""`probe` and `doctor` with a thermistor that differs slightly from its instrument file."""

from datetime import UTC, datetime

import pytest

from firmware.commissioning.thermistor_fit import fit_curve
from firmware.errors import Refused
from firmware.instrument.loader import load_instrument
from firmware.instrument.writer import change_settings
from hal.scales import scale_for
from hal.sim.events import Event
from hal.sim.thermistors import PARTS
from hal.wiring import ProbeWiring
from tests.commissioning.test_doctor import defects
from tests.laboratory.lab import Lab

ON_BOARD = {"chip": "ads122c04", "sensor": "thermistor", "reference_ohm": 100_000, "wires": 2}
BY_BETA = ON_BOARD | {"r25_ohm": 10600, "beta_k": 3976}
BY_CURVE = ON_BOARD | {"steinhart_hart": [1.129e-3, 2.341e-4, 8.775e-8]}
# The maker's table for the simulated part.
OHM_AT = {0: 32650, 15: 15714, 20: 12493, 25: 10000, 30: 8056, 35: 6530}


@pytest.fixture
def file(bombcal, private_home):
    bombcal("init", "static")
    change_settings(private_home / "instrument.toml", "bucket_probe", BY_BETA)
    return private_home / "instrument.toml"


def reading_c(file, bath_c):
    return scale_for(load_instrument(file).bucket_probe).to_c(OHM_AT[bath_c])


def fitted(baths_c, errors_k=None, stated=BY_BETA, part="10K3A"):
    """`errors_k` are those of the reference thermometer."""
    scale = scale_for(ProbeWiring(**stated))
    readings_c = [scale.to_c(PARTS[part].ohm(each)) for each in baths_c]
    references_c = [sum(pair) for pair in zip(baths_c, errors_k or [0] * len(baths_c), strict=True)]
    return fit_curve(scale, readings_c, references_c)


def rise_error(curve, start_c, part="10K3A"):
    start, end = (curve.celsius(PARTS[part].ohm(start_c + each)) for each in (0, 2.5))
    return (end - start) / 2.5 - 1


def test_one_bath_sets_r25_and_asks_for_a_new_heat_capacity(bombcal, file, private_home):
    lab = Lab(private_home / "simulated.db", now=datetime.now(UTC))
    lab.calibrate()
    answer = bombcal("probe", "reference", "--sim", "--write")
    probe = load_instrument(file).bucket_probe
    assert (probe.r25_ohm, probe.beta_k) == (pytest.approx(10000, abs=1), 3976)
    assert "renew the heat capacity" in answer.err
    assert "renew the heat capacity" in " ".join(lab.run().result.warnings)
    lab.store.close()
    assert "3976.0 K" in bombcal("probe", "history", "--sim").out


def test_two_baths_set_r25_and_beta(bombcal, file):
    bombcal("probe", "reference", "--at-c", 20, "--at-c", 30, "--sim", "--write")
    assert [reading_c(file, each) for each in (20, 30)] == pytest.approx([20, 30], abs=0.005)
    assert load_instrument(file).bucket_probe.steinhart_hart is None


def test_three_baths_give_a_curve_that_holds_down_to_the_ice_point(bombcal, file):
    answer = bombcal("probe", "reference", "--baths", 3, "--sim", "--write", "--json").json
    assert answer["affects_capacity"] and not answer["warnings"]
    assert [reading_c(file, each) for each in OHM_AT] == pytest.approx(list(OHM_AT), abs=0.005)
    assert "beta_k" not in file.read_text(encoding="utf-8")


def test_the_ice_point_warns_that_beta_is_inaccurate_at_room_temperature(bombcal, file):
    assert "accurate only near the bath" in bombcal("probe", "ice", "--sim", "--write").err
    assert reading_c(file, 0) == pytest.approx(0, abs=0.005)


def test_a_curve_changed_by_hand_asks_for_a_new_heat_capacity(private_home):
    lab = Lab(private_home / "records.db")
    lab.set_up({"bucket_probe": BY_BETA})
    lab.calibrate()
    assert not lab.run().result.warnings
    lab.set_up({"bucket_probe": BY_BETA | {"beta_k": 3900}})
    assert "renew the heat capacity" in " ".join(lab.run().result.warnings)
    lab.store.close()


def test_beta_alone_makes_a_rise_depend_on_where_it_starts():
    curve = fitted([20, 30])
    assert rise_error(curve, 24) - rise_error(curve, 23) == pytest.approx(0.001, abs=0.0002)


@pytest.mark.parametrize("part", ["10K3A", "44006"])
def test_three_baths_remove_most_of_the_beta_error_despite_a_reference_error(part):
    curve = fitted([15, 25, 35], [0, 0.01, 0], part=part)
    assert abs(rise_error(curve, 24, part) - rise_error(curve, 23, part)) < 0.00025


@pytest.mark.parametrize("baths_c", [[22, 25, 28], [15, 16, 35], [25], [20, 30]])
@pytest.mark.parametrize(("stated", "c"), [(BY_BETA, 0), (BY_CURVE, 8.775e-8)])
def test_baths_that_cannot_show_the_curvature_leave_it_as_stated(baths_c, stated, c):
    curve = fitted(baths_c, [0.02, -0.02, 0.02][: len(baths_c)], stated)
    assert curve.c == c
    assert curve.celsius(10000) == pytest.approx(25, abs=0.06)


@pytest.mark.parametrize(
    ("baths_c", "errors_k", "words"),
    [
        ([25], [5], "too far from the curve"),
        ([20, 30], [10, -10], "too far from the curve"),
        ([20, 30], [5, -5], "too far from the curve"),
        ([15, 25, 35], [0, 0.3, 0], "no thermistor's curve"),
        ([15, 25, 35], [0, -0.3, 0], "no thermistor's curve"),
        ([22, 25, 28], [0, 0.5, 0], "no thermistor's curve"),
    ],
)
def test_a_wrong_reference_reading_is_refused(baths_c, errors_k, words):
    with pytest.raises(Refused, match=words):
        fitted(baths_c, errors_k)


@pytest.mark.parametrize(
    ("codes", "stated", "wired", "more"),
    [
        ([], BY_CURVE, BY_CURVE, {}),
        (["curvature_unknown"], BY_BETA, BY_BETA, {}),
        (["probe_open"], BY_CURVE, BY_CURVE, {"events": [Event.BUCKET_RTD_OPEN]}),
        (["probe_short"], BY_CURVE, BY_CURVE, {"events": [Event.BUCKET_RTD_SHORT]}),
        (["thermistor_implausible"], BY_CURVE, BY_BETA | {"r25_ohm": 3000}, {}),
        (["probe_noisy"], BY_CURVE, BY_CURVE, {"ads_noise_k": 0.01}),
    ],
)
def test_doctor_names_what_is_wrong_with_a_thermistor(installation, codes, stated, wired, more):
    build = installation("static", {"bucket_probe": stated}, {"bucket_probe": wired}, **more)
    assert defects(build, "probes") == {(code, "bucket probe") for code in codes}
