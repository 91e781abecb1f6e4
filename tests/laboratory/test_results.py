"""From preliminary to final and amended, with every way of giving the corrections."""

import pytest
from pytest import approx

from firmware.calorimetry.bases import Basis
from firmware.calorimetry.findings import Findings
from firmware.calorimetry.rise import Periods
from firmware.calorimetry.trace import Trace
from firmware.errors import BadInput, Refused
from firmware.records.entries import Status
from firmware.records.sample import RunKind
from tests.calorimetry.curves import IS, ISO
from tests.laboratory.lab import BENZOIC, CAPACITY, FOUND, verdicts

CAL = 4.1855


def test_a_result_is_preliminary_until_every_figure_is_in(calibrated):
    first = calibrated.burn(side_j=100 + 94.1).result
    assert first.status is Status.PRELIMINARY
    assert first.missing == ("confirmation of complete combustion", "fuse", "acid", "sulfur")
    assert abs(first.gross_j_per_g - 25000) < 1.96 * first.gross_u_j_per_g
    assert calibrated.finish(complete_combustion=True, fuse_j=60).result.missing == (
        "acid",
        "sulfur",
    )
    final = calibrated.finish(nitric_j=40, sulfur_pct=1.0).result
    assert (final.status, final.version) == (Status.FINAL, 3)
    assert final.gross_j_per_g == approx(25000, abs=3)
    assert final.gross_u_j_per_g < first.gross_u_j_per_g / 3


@pytest.mark.parametrize(
    ("standard", "found", "side_j"),
    [
        ("iso1928", {"fuse_j": 60, "nitric_j": 40, "sulfur_pct": 2}, 100 + 94.1 * 2 * 0.8),
        ("iso1928", {"fuse_mass_g": 0.01, "cotton_g": 0.004}, 60 + 70),
        ("iso1928", {"ignition_j": 30}, 30),
        ("iso1928", {"barium_ml": 16, "hydrochloric_ml": 14}, 6 * 6.0 + 10 * 15.1),
        ("astm-d5865", {"fuse_length_mm": 100, "fuse_wire": "iron"}, 113),
        ("astm-d5865", {"nitric_j_per_kj": 1.58}, 1.58 * 20.03),
        ("astm-d5865", {"titration_ml": 20, "sulfur_pct": 2}, 84 + 55.2 * 2 * 0.8),
        ("astm-e711", {"titration_ml": 4, "sulfur_pct": 2}, 80 + 55.2 * 2 * 0.8),
        ("is1350", {"titration_ml": 6.8, "fuse_mass_g": 0.02}, (9.724 + 6.7) * CAL),
        ("is1350", {"unburned_carbon_mg": 3}, -24 * CAL),
    ],
)
def test_each_way_of_giving_a_correction_recovers_the_true_value(lab, standard, found, side_j):
    lab.set_up(standard=standard, method="regnault-pfaundler", heat_capacity_j_per_k=CAPACITY)
    lab.burn(0.8, side_j=side_j)
    result = lab.finish(**found).result
    assert result.corrections.total_j == approx(side_j, abs=0.05)
    assert result.gross_j_per_g == approx(25000, abs=4)


def test_a_combustion_aids_heat_is_taken_off(calibrated):
    record = calibrated.run(0.5, 12000, side_j=100 + 0.4 * 46000, aid_g=0.4, aid_j_per_g=46000)
    assert record.row.gross_j_per_g == approx(12000, abs=8)


def test_a_method_that_fixes_its_figures_needs_only_the_inspection(lab):
    fixed = {"corrections": {"fuse_j": 60, "nitric_j": 40, "sulfur_pct": 2.0}}
    lab.set_up(fixed, heat_capacity_j_per_k=CAPACITY)
    lab.burn(side_j=100 + 188.2)
    result = lab.finish(complete_combustion=True).result
    assert (result.status, result.gross_j_per_g) == (Status.FINAL, approx(25000, abs=3))


def test_the_sulfur_fixed_for_fuels_is_not_charged_to_benzoic_acid(lab):
    lab.set_up({"corrections": {"fuse_j": 60, "nitric_j": 40, "sulfur_pct": 2.0}})
    record = lab.burn(1.0, BENZOIC, kind=RunKind.CALIBRATION)
    assert record.row.heat_capacity_j_per_k == approx(CAPACITY, abs=1.5)


def test_iso_e11_from_the_readings_to_the_heat_capacity(lab):
    lab.record(
        ISO, Periods(0, 300, 900, 1380), 0.9372, kind=RunKind.CALIBRATION, calibrant_j_per_g=26465
    )
    result = lab.finish(complete_combustion=True, cotton_g=0.0034, titration_ml=5.95).result
    assert result.theta_k == approx(2.4576, abs=2e-4)
    assert result.heat_capacity_j_per_k == approx(10131, abs=1)


@pytest.mark.parametrize(
    ("method", "capacity_cal", "cal_per_g"),
    [("regnault-pfaundler", 2871, 7210), ("whitaker", 2863, 7209)],
)
def test_is_543_from_the_readings_to_the_gross_value(lab, method, capacity_cal, cal_per_g):
    # The example's thermometer correction of 0.014 K is spread along its scale.
    trace = Trace(IS.time_s, 24.6 + IS.bucket_c * (1 + 0.014 / 2.48))
    lab.set_up(standard="is1350", method=method, heat_capacity_j_per_k=capacity_cal * CAL)
    lab.record(trace, Periods(0, 300, 780, 1440), 1.0033)
    result = lab.finish(fuse_j=21 * CAL, nitric_j=8 * CAL, sulfur_pct=0.71).result
    assert result.gross_j_per_g / CAL == approx(cal_per_g, abs=3)


def test_benzoic_acid_is_adjusted_to_the_bombs_conditions(lab):
    lab.set_up(adjust_calibrant=True, bomb_water_ml=5)
    result = lab.burn(1.05, BENZOIC, kind=RunKind.CALIBRATION).result
    warmer_k = result.measurement.evaluation.final_c - 25
    expected = BENZOIC + 0.8 * (5 / 0.35 - 3) - 1.2 * warmer_k  # ISO 1928 9.2.2
    assert result.calibrant_j_per_g == approx(expected)


def test_an_amendment_needs_a_reason_and_keeps_what_it_replaces(calibrated):
    before = calibrated.run()
    with pytest.raises(Refused, match="needs a reason"):
        calibrated.finish(reason="  ", sulfur_pct=1.0)
    after = calibrated.finish(reason="Sulfur repeated", sulfur_pct=1.0)
    assert after.results[:-1] == before.results
    assert (after.row.status, after.result.reason) == (Status.AMENDED, "Sulfur repeated")
    assert before.row.gross_j_per_g - after.row.gross_j_per_g == approx(94.1)


def test_a_mistyped_mass_and_name_are_amended_and_the_first_entry_stays(calibrated):
    calibrated.run(sample_id="A17")
    calibrated.burn(1.1, 25000 / 1.1, sample_id="A71")
    with pytest.raises(Refused, match="needs a reason"):
        calibrated.finish(restated={"mass_g": 1.0})
    calibrated.finish(reason="Mistyped", restated={"mass_g": 1.0, "sample_id": "A17"})
    record = calibrated.finish(**FOUND)
    assert (record.run.sample.mass_g, record.run.sample.sample_id) == (1.1, "A71")
    assert (record.row.mass_g, record.row.sample_id) == (1.0, "A17")
    assert record.row.gross_j_per_g == approx(25000, abs=3)
    assert [row.run for row in record.duplicate.runs] == [1, 2]
    assert calibrated.store.rows(search="A71") == calibrated.store.rows(sample_id="A71") == []


def test_a_finding_can_be_withdrawn_unless_the_result_needs_it(calibrated):
    calibrated.run(findings=Findings(moisture_pct=2))
    result = calibrated.finish(reason="Another sample's", withdrawn=["moisture_pct"]).result
    assert list(result.bases.values) == [Basis.AIR_DRIED]
    with pytest.raises(Refused, match="without: fuse"):
        calibrated.finish(reason="Wrong", withdrawn=["fuse_j"])
    with pytest.raises(BadInput, match="did you mean ash_pct"):
        calibrated.finish(reason="Wrong", withdrawn=["ash_pc"])


def test_incomplete_combustion_gives_no_value(calibrated):
    calibrated.burn()
    record = calibrated.finish(complete_combustion=False)
    assert (record.row.status, record.row.gross_j_per_g) == (Status.REJECTED, None)
    assert record.row.conforms is False
    with pytest.raises(Refused, match="needs a reason"):
        calibrated.finish(**FOUND)


def test_what_has_no_result_or_changes_nothing_cannot_be_finished(calibrated):
    with pytest.raises(Refused, match="no runs yet"):
        calibrated.finish(fuse_j=60)
    calibrated.abort()
    calibrated.start()
    calibrated.run()
    for run, why in ((1, "was aborted"), (2, "not over"), (3, "changes nothing"), (4, "no run 4")):
        with pytest.raises(Refused, match=why):
            calibrated.finish(run, "A reason", fuse_j=60)


def test_an_analysis_that_does_not_add_up_is_refused_before_the_sample_is_burned(calibrated):
    with pytest.raises(BadInput, match="add up"):
        calibrated.start(findings=Findings(moisture_pct=40, ash_pct=60))
    assert calibrated.store.last_run() == 0


def test_a_requirement_that_cannot_be_shown_is_neither_met_nor_failed(calibrated):
    record = calibrated.run()
    assert verdicts(record.checks)["Calibration"] is None
    assert record.row.conforms is None


@pytest.mark.parametrize(
    ("procedure", "apart_j_per_g", "met"),
    [
        ({"standard": "iso1928"}, 115, True),
        ({"standard": "iso1928"}, 125, False),
        ({"standard": "is1350"}, 24 * CAL, True),
        ({"standard": "is1350"}, 26 * CAL, False),
        ({"standard": "is1350", "jacket": "adiabatic"}, 29 * CAL, True),
        ({"standard": "is1350", "jacket": "adiabatic"}, 31 * CAL, False),
    ],
)
def test_duplicates_are_held_to_the_repeatability_limit(lab, procedure, apart_j_per_g, met):
    lab.set_up(heat_capacity_j_per_k=CAPACITY, **procedure)
    assert lab.run(sample_id="A").duplicate is None
    pair = lab.run(1.0, 25000 + apart_j_per_g, sample_id="A").duplicate
    assert pair.difference_j_per_g == approx(apart_j_per_g, abs=3)
    assert pair.check.met is met
    assert lab.laboratory.record(1).duplicate == pair


def test_d5865_has_no_repeatability_limit_invented_for_it(lab):
    lab.set_up(standard="astm-d5865", heat_capacity_j_per_k=CAPACITY)
    lab.run(sample_id="A")
    assert lab.run(1.0, 26000, sample_id="A").duplicate.check is None


def test_only_valid_runs_of_one_sample_are_paired(calibrated):
    for name in ("A", "B", "", "", "A"):
        calibrated.run(sample_id=name)
    calibrated.abort(sample_id="A")
    assert [row.run for row in calibrated.burn(sample_id="A").duplicate.runs] == [1, 5]
    assert calibrated.laboratory.record(4).duplicate is None
    calibrated.exclude(1, "Water was spilt")
    pair = calibrated.laboratory.record(7).duplicate
    assert [row.run for row in pair.runs] == [5, 7]
    assert pair.check.met is None, "one of the two is still preliminary"
