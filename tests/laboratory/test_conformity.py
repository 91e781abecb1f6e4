"""The conformity list claims only what the records show. Limits are those of the clauses."""

import pytest

from firmware.calorimetry.conformity import Scope
from firmware.calorimetry.findings import Findings
from firmware.calorimetry.rise import Periods
from firmware.calorimetry.trace import Trace
from firmware.records.entries import ProbeChange
from firmware.records.sample import RunKind
from tests.calorimetry.curves import burn
from tests.laboratory.lab import BENZOIC, CAPACITY, FOUND, PERIODS, verdicts

RANGE = "Rise within the working range"


def check(holder, what):
    (found,) = (each for each in holder.checks if each.what.startswith(what))
    return found


def failed(holder):
    return [each.what for each in holder.checks if each.failed]


def recorded(lab, periods=PERIODS, theta_k=2.5, sample=None, **curve):
    curve = {"with_jacket": True, "noise_k": 1e-4, "seed": lab.store.last_run()} | curve
    lab.record(burn(theta_k, **curve), periods, 1.0, **sample or {})
    return lab.finish(**FOUND)


def establish_range(lab, runs=3):
    for mass_g in (0.7, 1.3):
        for _ in range(runs):
            lab.check(mass_g)


def test_a_determination_that_meets_everything_conforms(lab, bombcal):
    lab.calibrate()
    lab.run(sample_id="A")
    lab.run(sample_id="A")
    assert [each.what for each in lab.sample("A").checks if not each.met] == [RANGE]
    assert lab.sample("A").conforms is None
    establish_range(lab)
    assert lab.sample("A").conforms is True
    assert [row["conforms"] for row in bombcal("runs", "--search", "A", "--json").json["runs"]] == [
        True
    ] * 2


def test_a_noisy_converter_is_a_property_of_the_instrument_and_no_failure(lab, bombcal):
    for _ in range(5):
        recorded(lab, theta_k=2.621, sample={"kind": RunKind.CALIBRATION}, noise_k=0.007)
    assert lab.adopt().conforms
    record = recorded(lab, noise_k=0.009)
    resolution = check(record, "Thermometer resolution")
    assert (resolution.met, resolution.scope) == (False, Scope.INSTRUMENT)
    assert (failed(record), record.row.conforms) == ([], None)
    text = bombcal("report").out
    assert "NOT MET" not in text and "deviation" in text.partition("Properties of the")[2]


def test_noise_that_the_calibration_did_not_have_is_a_failure_of_the_run(lab):
    lab.calibrate()
    assert "Probe noise, compared with the calibration" in failed(recorded(lab, noise_k=0.008))


def test_a_calibration_whose_runs_prove_incomplete_fails_in_every_result(lab, bombcal):
    lab.calibrate()
    earlier = lab.run()
    for run in (1, 2, 3):
        lab.finish(run, "Soot was found in the crucibles", complete_combustion=False)
    for record in (lab.laboratory.record(6), lab.run()):
        assert record.row.conforms is record.result.conforms is False
        assert not check(record, "Calibration: runs unch").met
        assert verdicts(record.checks)["Calibration"] is False
    assert lab.laboratory.record(6).row.gross_j_per_g == earlier.row.gross_j_per_g
    assert bombcal("calibration", "history", "--json").json["calibrations"][0]["conforms"] is False
    assert bombcal("runs", "--from-run", 6, "--json").json["runs"][1]["conforms"] is False


def test_an_amendment_that_changes_no_heat_leaves_the_calibration_valid(lab):
    lab.calibrate()
    lab.finish(2, "Noted for the file", fuse_wire="iron")
    assert verdicts(lab.run().checks)["Calibration"] is True


@pytest.mark.parametrize("place", [0, 2, 5])
def test_a_run_that_was_excluded_from_the_series_is_named_on_every_report(lab, bombcal, place):
    capacities = [CAPACITY] * 5
    capacities.insert(place, CAPACITY * 1.008)
    lab.series(capacities)
    lab.exclude(place + 1, "looks high")
    assert not lab.adopt().conforms
    record = lab.run(sample_id="A")
    left_out = check(record, "Calibration: runs left out")
    assert (left_out.clause, left_out.met, record.row.conforms) == ("9.7.1", False, False)
    assert "relative standard deviation 0.32" in left_out.measured
    assert "looks high" in " ".join(bombcal("report").out.split())
    assert "looks high" in str(lab.certify("A").wording)


def test_a_whole_series_may_be_abandoned_for_a_new_one(lab):
    lab.series([CAPACITY * 1.01, *[CAPACITY] * 4])
    for run in range(1, 6):
        lab.exclude(run, "The stirrer was loose")
    adopted = lab.calibrate()
    assert adopted.conforms and "stirrer was loose" in check(adopted, "Runs left out").measured


def test_the_working_range_is_established_by_triplicates_at_low_and_high_mass(lab):
    lab.calibrate()
    low, lower = lab.run(0.8, 26000).row.run, lab.run(0.6, 26000).row.run

    def judged():
        return [verdicts(lab.laboratory.record(run).checks)[RANGE] for run in (low, lower)]

    establish_range(lab, runs=2)
    assert judged() == [None, False]
    establish_range(lab, runs=1)
    assert judged() == [True, False]
    found = lab.overview().adopted[-1].working_range
    assert found.established and found.shown_k == pytest.approx((1.80, 3.47), abs=0.02)


def test_checks_that_show_a_trend_close_the_range_on_their_side(lab):
    lab.calibrate()
    for mass_g, deviation in ((0.7, 0), (1.3, -60)) * 3:
        lab.check(mass_g, deviation)
    assert [verdicts(lab.run(g, 26000).checks)[RANGE] for g in (0.8, 1.15)] == [True, False]
    lab.check(1.3, -45)
    assert check(lab.overview().chart, "Mean deviation of checks at high").failed


def test_the_range_outlives_a_new_calibration_but_not_a_change_to_the_apparatus(lab):
    lab.calibrate()
    establish_range(lab)
    assert lab.calibrate().working_range.established
    lab.series()
    assert not lab.adopt("New bucket", changed=True).working_range.established


@pytest.mark.parametrize(("trend", "established"), [(0.001, True), (0.0023, False)])
def test_a_series_of_eight_masses_establishes_the_range_if_it_has_no_trend(lab, trend, established):
    for mass_g in (0.7, 0.7, 0.9, 1.0, 1.0, 1.1, 1.3, 1.3):
        lab.series([CAPACITY * (1 + trend * (mass_g - 1) / 0.3)], mass_g)
    assert lab.adopt().working_range.established is established


def test_d5865_needs_its_duplicates_at_both_masses_and_not_at_one_gram(lab):
    lab.set_up(standard="astm-d5865")
    lab.calibrate([CAPACITY] * 10)
    for _ in range(2):
        record = lab.check()
    claims = (*lab.overview().chart.checks, *record.checks, *lab.run().checks)
    assert not any("10.9" in each.clause and each.met for each in claims)
    establish_range(lab, runs=2)
    assert [c.met for c in lab.overview().chart.checks if "10.9.3" in c.clause] == [True, True]


@pytest.mark.parametrize(("j_per_g", "met"), [(19500, False), (21000, True), (31000, False)])
def test_is_1350_keeps_the_rise_between_two_and_three_degrees(calibrated, j_per_g, met):
    assert check(calibrated.run(1.0, j_per_g, standard="is1350"), "Temperature rise").met is met


@pytest.mark.parametrize(
    ("standard", "method", "met"),
    [
        ("iso1928", "whitaker", False),
        ("iso1928", "dickinson", True),
        ("is1350", "whitaker", True),
        ("is1350", "dickinson", False),
        ("astm-e711", "regnault-pfaundler", False),
    ],
)
def test_a_correction_must_be_one_that_the_standard_names(lab, standard, method, met):
    lab.set_up(standard=standard, method=method, heat_capacity_j_per_k=CAPACITY)
    assert check(lab.run(), "Correction for heat exchange").met is met


@pytest.mark.parametrize(
    ("standard", "failure"),
    [
        ("is1350", "Timing"),
        ("astm-e711", "Timing"),
        ("astm-d5865", "Predicted rise, 95 % interval"),
    ],
)
def test_dynamic_timing_is_judged_by_the_standard_and_not_by_the_setting(lab, standard, failure):
    lab.set_up(standard=standard, evaluation="learnt", timing="dynamic", dynamic_tolerance_k=0.01)
    for _ in range(5):
        recorded(lab, theta_k=2.621, sample={"kind": RunKind.CALIBRATION}, noise_k=0.008)
    lab.adopt("Too few for ASTM")
    record = recorded(lab, Periods(0, 300, None, 600), noise_k=0.008)
    assert 0.002 < 1.96 * record.result.measurement.evaluation.theta_u_k < 0.01
    assert failure in failed(record)


def test_a_learnt_precision_is_called_a_modified_method_and_has_the_standard_one_beside_it(lab):
    lab.set_up(evaluation="learnt")
    adopted = lab.calibrate()
    learnt, standard = (c for c in adopted.checks if c.what.startswith("Relative standard"))
    assert "modified method" in learnt.measured and standard.what.endswith("by the standard method")
    lab.run(sample_id="A")
    record = lab.run(1.0, 25050, sample_id="A")
    assert check(record, "Evaluation of the rise").verdict == "deviation"
    assert check(record, "Calibration: relative standard deviation by the standard method").met
    beside = check(record, "Difference between duplicates by the standard method")
    assert float(beside.measured.split()[0]) == pytest.approx(50, abs=3)
    assert (failed(record), record.row.conforms) == ([], None)


@pytest.mark.parametrize(
    ("standard", "met"), [("iso1928", False), ("astm-d5865", False), ("is1350", True)]
)
def test_only_is_1350_lets_unburned_carbon_be_corrected_for(calibrated, standard, met):
    record = calibrated.run(standard=standard, findings=Findings(unburned_carbon_mg=40))
    assert check(record, "Complete combustion").met is met


def test_a_calibration_run_that_fails_a_requirement_fails_its_series(lab):
    lab.series([CAPACITY] * 4)
    lab.series([CAPACITY], findings=Findings(unburned_carbon_mg=0.2))
    assert (
        check(lab.adopt(), "Requirements that its runs fail").measured
        == "complete combustion in run 5"
    )


@pytest.mark.parametrize("standard", ["astm-d5865", "astm-e711"])
@pytest.mark.parametrize(("mpa", "met"), [(2.08, False), (2.75, True)])
def test_a_sample_needs_the_oxygen_pressure_of_its_calibration(lab, standard, mpa, met):
    lab.set_up(standard=standard)
    lab.series(oxygen_mpa=2.9)
    lab.adopt("Too few for ASTM")
    record = lab.run(oxygen_mpa=mpa)
    assert verdicts(record.checks)["Oxygen pressure"] is True
    assert check(record, "Oxygen pressure's difference").met is met


@pytest.mark.parametrize(
    ("main_s", "verdict"), [(420, "met"), (480, "deviation"), (600, "NOT MET")]
)
def test_the_main_period_must_be_that_of_the_calibration(lab, main_s, verdict):
    for _ in range(5):
        recorded(lab, Periods(0, 300, 720, 1080), 2.621, {"kind": RunKind.CALIBRATION}, lag_s=25)
    lab.adopt()
    record = recorded(lab, Periods(0, 300, 300 + main_s, 1260), lag_s=25)
    assert check(record, "Main period, compared").verdict == verdict


def test_the_main_periods_of_a_series_differ_by_two_minutes_at_most(lab):
    for end_s in (720, 720, 720, 720, 900):
        recorded(lab, Periods(0, 300, end_s, 1260), 2.621, {"kind": RunKind.CALIBRATION}, lag_s=25)
    assert failed(lab.adopt()) == ["Spread of the main periods"]


@pytest.mark.parametrize("curve", [{"noise_k": 0.008}, {"lag_s": 130}])
def test_a_main_period_of_ten_minutes_must_be_shown_to_end_in_a_steady_state(calibrated, curve):
    assert check(recorded(calibrated), "Length of the main period").met is True
    assert check(recorded(calibrated, **curve), "Length of the main period").met is None


@pytest.mark.parametrize(("aid_g", "met"), [(0.45, True), (0.55, False)])
def test_an_aid_gives_at_most_half_of_the_heat(calibrated, aid_g, met):
    aid = {"aid_g": aid_g, "aid_j_per_g": BENZOIC, "expected_j_per_g": 13000}
    record = calibrated.run(1.0, 13000, side_j=100 + aid_g * BENZOIC, **aid)
    assert check(record, "Aid's share").met is met
    assert check(record, "Uncertainty of the aid").met is None


@pytest.mark.parametrize(
    ("leak", "rise_k", "met"), [(0.002, 0.15, True), (0.002, 0.18, False), (0.003, 0.13, False)]
)
def test_a_static_jacket_may_rise_only_a_little(lab, leak, rise_k, met):
    lab.set_up(jacket="static", heat_capacity_j_per_k=CAPACITY)
    trace = burn(with_jacket=True, leak_per_min=leak, noise_k=1e-4)
    jacket_c = trace.jacket_c + rise_k * (trace.time_s - 300).clip(0) / 960
    record = lab.record(Trace(trace.time_s, trace.bucket_c, jacket_c), PERIODS, 1.0)
    assert check(record, "Rise of the static jacket").met is met


def test_a_static_jacket_with_no_probe_or_under_astm_is_a_deviation_of_the_instrument(lab):
    lab.set_up(jacket="static", heat_capacity_j_per_k=CAPACITY)
    unmeasured = check(recorded(lab, with_jacket=False), "Rise of the static jacket")
    assert (unmeasured.met, unmeasured.scope) == (None, Scope.INSTRUMENT)
    assert check(lab.run(standard="astm-d5865"), "Jacket").verdict == "deviation"


@pytest.mark.parametrize(("warmer_k", "met"), [(0.9, True), (1.2, False)])
def test_the_reference_temperature_stays_within_one_kelvin_of_the_calibrations(lab, warmer_k, met):
    lab.calibrate()
    trace = burn(2.621, with_jacket=True, noise_k=1e-4)
    warmer = Trace(trace.time_s, trace.bucket_c + warmer_k, trace.jacket_c)
    assert check(lab.record(warmer, PERIODS, 1.0), "Reference temperature's difference").met is met


@pytest.mark.parametrize(
    ("drift", "noise_k", "verdict"),
    [
        (0.0003, 1e-4, "met"),
        (0.0005, 0.008, "not demonstrated"),
        (0.001, 1e-4, "deviation"),
        (0.004, 1e-4, "NOT MET"),
    ],
)
def test_the_adiabatic_drift_is_checked_within_its_own_uncertainty(lab, drift, noise_k, verdict):
    lab.set_up(jacket="adiabatic", heat_capacity_j_per_k=CAPACITY)
    record = recorded(lab, jacket_lag_s=5, stirring_k_per_min=drift, noise_k=noise_k)
    assert check(record, "Adiabatic drift").verdict == verdict


@pytest.mark.parametrize(("nitrogen_pct", "met"), [(None, None), (1.9, True), (2.3, False)])
def test_d5865_calculates_the_nitric_acid_only_up_to_two_per_cent_of_nitrogen(
    calibrated, nitrogen_pct, met
):
    calibrated.burn(standard="astm-d5865")
    record = calibrated.finish(nitric_j_per_kj=1.58, nitrogen_pct=nitrogen_pct)
    assert check(record, "Nitrogen").met is met


def test_the_water_in_the_bomb_is_that_of_the_calibration(lab):
    lab.calibrate()
    lab.set_up(bomb_water_ml=5)
    assert failed(lab.run()) == ["Water in the bomb"]


def test_a_failed_check_run_puts_the_samples_on_both_sides_of_it_in_doubt(lab, bombcal):
    lab.calibrate()
    for deviation in (0, 10, 90, -10, 0):
        lab.check(deviation=deviation)
        lab.run()
    rows = bombcal("runs", "--kind", "sample", "--json").json["runs"]
    assert [row["conforms"] for row in reversed(rows)] == [None, False, False, None, None]


@pytest.fixture
def proven(lab):
    """Two agreeing burns on this instrument would conform."""
    lab.calibrate()
    establish_range(lab)
    return lab


def pair(lab, **more):
    for _ in range(2):
        lab.run(sample_id="A", **more)
    return lab.sample("A")


def unmet(holder):
    return {each.what: each.met for each in holder.checks if not each.met}


@pytest.mark.parametrize("recorded_by_probe", [True, False], ids=["probe", "edited file"])
def test_a_new_gain_of_the_probe_ends_the_calibration(proven, recorded_by_probe):
    before = pair(proven)
    if recorded_by_probe:
        values = {"offset_k": (0, 0), "gain": (1, 1.02), "reason": "Two baths"}
        proven.store.add_probe_change(ProbeChange(made_utc=proven.now, probe="bucket", **values))
    else:
        proven.set_up({"bucket_probe": {"gain": 1.005}})
    assert failed(proven.run()) == ["Bucket probe"]
    assert proven.sample(run=before.number).conforms is True


def test_a_failed_check_is_not_cleared_by_excluding_it_or_by_adopting_the_same_runs(proven):
    pair(proven)
    failure = proven.check(deviation=400).row.run
    proven.adopt(from_run=1)
    assert "Nearest check runs" in failed(proven.run())
    proven.exclude(failure, "looks high")
    assert unmet(proven.sample("A")) == {"Nearest check runs": None}
    assert "+400 J/g, excluded (“looks high”)" in str(proven.certify("A").wording)


def test_an_unfinished_check_leaves_the_samples_after_it_undecided(proven):
    run = proven.burn(1.0, BENZOIC + 600, kind=RunKind.CHECK).row.run
    assert unmet(pair(proven)) == {"Nearest check runs": None}
    proven.finish(run, **FOUND)
    assert proven.sample("A").conforms is False


@pytest.mark.parametrize("fault", ["oxygen", "scatter", "excluded"])
def test_only_valid_check_runs_establish_the_range(lab, fault):
    lab.calibrate()
    for deviation in {"oxygen": (0, 0, 0), "scatter": (-400, 0, 400)}.get(fault, (200,) * 3):
        record = lab.check(0.7, deviation, oxygen_mpa=2.1 if fault == "oxygen" else 3.0)
        if fault == "excluded":
            lab.exclude(record.row.run, "looks high")
            lab.check(0.7)
    assert not lab.overview().adopted[-1].working_range.established


def test_starting_a_failed_series_at_a_later_run_leaves_a_run_out(lab):
    lab.series([10200, *[CAPACITY] * 5])
    lab.adopt("Needed today")
    left_out = check(lab.adopt(from_run=2), "Runs left out")
    assert left_out.failed and "run 1 omitted" in left_out.measured


def test_a_part_of_a_series_that_a_repair_ended_is_stated(lab):
    lab.series([10200])
    lab.exclude(1, "The stirrer broke")
    lab.series()
    assert lab.adopt("New stirrer", changed=True).conforms
    assert check(lab.run(), "Calibration: runs left out").verdict == "not demonstrated"


@pytest.mark.parametrize(("capacity", "conforms"), [(CAPACITY + 20, True), (10300, False)])
def test_calibration_runs_that_are_not_adopted_still_test_the_heat_capacity(
    proven, capacity, conforms
):
    earlier = proven.run()
    proven.series([capacity])
    assert pair(proven, capacity=capacity).conforms is conforms
    assert bool(proven.laboratory.record().run.warnings) is not conforms
    assert failed(proven.laboratory.record(earlier.row.run)) == []


def test_a_calibration_is_as_old_as_its_furthest_run(lab):
    early = lab.run().row.run
    lab.wait(days=200)
    lab.series()
    lab.wait(days=170)
    lab.laboratory.save_bomb({"serial": "B1", "certified_on": lab.now.date()}, new=False)
    lab.series([CAPACITY])
    lab.adopt()
    lab.wait(days=20)
    assert (
        failed(lab.run()) == failed(lab.finish(early, calibration=1)) == ["Age of the calibration"]
    )


def test_a_lot_whose_value_is_corrected_fails_the_calibration_until_its_runs_are_amended(lab):
    lab.add_material("BA", "calibrant", j_per_g=26554)
    lab.calibrate()
    lab.laboratory.save_material({"name": "BA", "j_per_g": BENZOIC}, new=False)
    assert "Calibration: registered value of BA" in failed(lab.run())
    for run in range(1, 6):
        lab.finish(run, "Mistyped lot value", restated={"calibrant_j_per_g": BENZOIC})
    lab.adopt("Corrected", from_run=1, changed=True)
    assert failed(lab.run()) == []
