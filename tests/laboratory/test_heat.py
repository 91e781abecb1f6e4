"""Live results and `analyse` share one calculation of the value and its uncertainty."""

import pytest
from pytest import approx

from firmware.calorimetry.findings import Findings
from firmware.errors import BadInput, Refused
from firmware.laboratory.repeatability import repeatability_of
from firmware.records.entries import Status
from firmware.records.sample import RunKind
from tests.laboratory.lab import BENZOIC, CAPACITY, FOUND, SIDE_J

BALANCE_U_G = 0.00006
AID = {"aid_g": 0.49, "aid_j_per_g": 46000}
WITH_AID_J = SIDE_J + 0.49 * 46000


def budget(record):
    return {term.name: term.u for term in record.result.budget}


def test_the_sample_and_the_aid_each_have_their_own_weighing_uncertainty(calibrated):
    terms = budget(calibrated.run(0.25, 15000, side_j=WITH_AID_J, expected_j_per_g=15000, **AID))
    # q = (ε θ − m₂ q₂ − Q) / m, so ∂q/∂m = −q / m and ∂q/∂m₂ = −q₂ / m.
    assert terms["mass"] == approx(3.6, abs=0.01) == BALANCE_U_G * 15000 / 0.25
    assert terms["aid_mass"] == approx(BALANCE_U_G * 46000 / 0.25)
    assert "aid_mass" not in budget(calibrated.run())


def test_a_calibration_with_an_aid_counts_both_weighings(lab):
    aid = {"aid_g": 0.3, "aid_j_per_g": 46000}
    record = lab.run(0.5, BENZOIC, side_j=SIDE_J + 13800, kind=RunKind.CALIBRATION, **aid)
    theta_k = (0.5 * BENZOIC + 13800 + SIDE_J) / CAPACITY
    # ε = (m q + m₂ q₂ + Q) / θ.
    assert budget(record)["mass"] == approx(BALANCE_U_G * BENZOIC / theta_k, rel=1e-3)
    assert budget(record)["aid_mass"] == approx(BALANCE_U_G * 46000 / theta_k, rel=1e-3)


@pytest.mark.parametrize("kind", [RunKind.SAMPLE, RunKind.CALIBRATION])
def test_analyse_gives_the_live_value_and_budget(calibrated, bombcal, tmp_path, kind):
    j_per_g = 15000 if kind is RunKind.SAMPLE else BENZOIC
    record = calibrated.run(0.25, j_per_g, side_j=WITH_AID_J, kind=kind, **AID)
    result, trace = record.result, tmp_path / "run.csv"
    name, unit, given = "heat_capacity", "j_per_k", ["--calibrant-j-per-g", BENZOIC]
    if kind is RunKind.SAMPLE:
        name, unit, given = "gross", "j_per_g", ["--heat-capacity-j-per-k", CAPACITY]
        given += ["--heat-capacity-u-j-per-k", result.heat_capacity_u_j_per_k]
    bombcal("export", "trace", "-o", trace)
    entries = "--mass-g 0.25 --aid-g 0.49 --aid-j-per-g 46000 --fuse-j 60 --nitric-j 40"
    found = bombcal("analyse", trace, *entries.split(), *given, "--json").json
    assert found[f"{name}_{unit}"] == approx(getattr(result, f"{name}_{unit}"))
    assert found[f"budget_{unit}"] == approx(budget(record))


def test_a_mistyped_aid_gives_no_value_until_it_is_corrected(calibrated):
    mistyped = {"aid_g": 0.49, "aid_j_per_g": 60000}
    first = calibrated.burn(0.1, 15000, side_j=WITH_AID_J, expected_j_per_g=15000, **mistyped)
    assert (first.row.status, first.row.gross_j_per_g) == (Status.PRELIMINARY, None)
    assert "exceed the heat released" in first.result.warnings[-1]
    with pytest.raises(BadInput, match="exceed the heat released"):
        calibrated.finish(**FOUND)
    assert calibrated.laboratory.record().results == first.results

    fixed = calibrated.finish(reason="Mistyped", restated={"aid_j_per_g": 46000}, **FOUND)
    assert (fixed.row.status, fixed.row.gross_j_per_g) == (Status.FINAL, approx(15000, abs=40))
    assert not fixed.result.warnings


def test_a_run_with_an_impossible_value_can_still_be_rejected(calibrated):
    calibrated.burn(0.1, 15000, side_j=SIDE_J + 5000, expected_j_per_g=15000, **AID)
    assert calibrated.finish(complete_combustion=False).row.status is Status.REJECTED


def test_an_amendment_cannot_make_a_final_value_negative(calibrated):
    before = calibrated.run(0.25, 25000)
    with pytest.raises(BadInput, match="exceed the heat released"):
        calibrated.finish(reason="Forgot the aid", restated={"aid_g": 1.0, "aid_j_per_g": 44000})
    assert calibrated.laboratory.record() == before


def test_a_negative_heat_capacity_never_enters_a_series(lab):
    lab.series()
    soot = Findings(unburned_carbon_mg=100)
    bad = lab.burn(0.1, BENZOIC, kind=RunKind.CALIBRATION, findings=soot)
    assert bad.row.heat_capacity_j_per_k is None
    assert len(lab.overview().candidate.points) == 5
    with pytest.raises(Refused, match="still preliminary"):
        lab.adopt()


def test_a_live_value_above_that_of_any_fuel_gets_a_warning(calibrated):
    record = calibrated.run(0.4, 62000)
    assert any("No solid or liquid fuel" in each for each in record.result.warnings)


def test_duplicates_with_an_aid_scatter_in_proportion_to_all_of_their_heat(lab):
    lab.calibrate()
    for j_per_g in (15000, 15100):
        lab.run(0.25, j_per_g, side_j=WITH_AID_J, sample_id="A", expected_j_per_g=15000, **AID)
    pair = repeatability_of(lab.store, *lab.start())[-1]
    # They differ by 25 J in about 26 400 J.
    assert (pair.kind, pair.seen) == ("duplicates", approx(25 / 26400 / 2**0.5, rel=0.05))
