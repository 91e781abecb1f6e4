"""Series, their adoption, and what later becomes of a heat capacity."""

import pytest
from pytest import approx

from firmware.calorimetry.rise import Periods
from firmware.errors import BadInput, Refused
from firmware.laboratory.requests import Adopt
from firmware.records.entries import ProbeChange, Status
from firmware.records.sample import RunKind, Sample
from tests.calorimetry.curves import burn
from tests.laboratory.lab import BENZOIC, CAPACITY, FOUND, SIDE_J, verdicts

CAL = 4.1855


def scattered(count, share):
    return [CAPACITY * (1 + share * (-1) ** index) for index in range(count)]


def failures(calibration):
    return [check.what for check in calibration.checks if not check.met]


def test_a_good_series_is_adopted_and_named_by_the_results_that_use_it(lab):
    adopted = lab.calibrate()
    assert adopted.capacity.mean_j_per_k == approx(CAPACITY, abs=1)
    assert (adopted.number, adopted.conforms) == (1, True)
    record = lab.run()
    assert (record.row.calibration, verdicts(record.checks)["Calibration"]) == (1, True)
    assert record.row.gross_j_per_g == approx(25000, abs=2)
    assert lab.overview().runs == ()
    with pytest.raises(Refused, match="no new calibration run"):
        lab.adopt()


@pytest.mark.parametrize(
    ("standard", "capacities", "failed"),
    [
        ("iso1928", scattered(4, 0), ["Runs in the series"]),
        ("iso1928", scattered(5, 0.0017), []),
        ("iso1928", scattered(5, 0.0020), ["Relative standard deviation"]),
        ("astm-d5865", scattered(9, 0), ["Runs in the series"]),
        ("astm-d5865", scattered(10, 0.0015), []),
        ("astm-d5865", scattered(10, 0.0017), ["Relative standard deviation"]),
        ("is1350", scattered(5, 0.0014), []),
        ("is1350", scattered(5, 0.0016), ["Range of the values"]),
        ("astm-e711", scattered(10, 0), ["Days spanned"]),
    ],
)
def test_a_series_is_judged_by_its_own_standard(lab, standard, capacities, failed):
    lab.set_up(standard=standard)
    lab.series(capacities)
    assert failures(lab.overview().candidate) == failed


@pytest.mark.parametrize(("days", "failed"), [(3, []), (5, []), (6, ["Days spanned"])])
def test_e711_spreads_its_series_over_three_to_five_days(lab, days, failed):
    lab.set_up(standard="astm-e711")
    lab.series()
    lab.wait(days=days - 1)
    lab.series()
    assert failures(lab.overview().candidate) == failed


def test_a_failing_series_is_adopted_only_with_a_reason_and_its_results_say_so(lab):
    lab.series(scattered(3, 0))
    with pytest.raises(Refused, match=r"Runs in the series: 3, not ≥ 5 \(9.5\)"):
        lab.adopt()
    with pytest.raises(Refused, match="does not meet"):
        lab.adopt("New bucket", changed=True)
    assert lab.adopt("No more benzoic acid").reason == "No more benzoic acid"
    assert verdicts(lab.run().checks)["Calibration"] is False


@pytest.mark.parametrize("evaluation", ["textbook", "learnt"])
def test_the_series_that_was_shown_is_adopted_with_the_value_that_was_shown(lab, evaluation):
    lab.set_up(evaluation=evaluation)
    lab.series(scattered(5, 0.001))
    shown = lab.overview()
    lab.run()  # a sample is no part of the series
    adopted = lab.laboratory.adopt(Adopt(series_id=shown.series_id))
    assert adopted.capacity == shown.candidate.capacity


@pytest.mark.parametrize(
    "change",
    [
        lambda lab: lab.finish(2, "Mistyped", fuse_j=70),
        lambda lab: lab.exclude(2, "Water was spilt"),
        lambda lab: lab.series([CAPACITY]),
    ],
    ids=["amended", "excluded", "extended"],
)
def test_a_series_that_has_changed_since_it_was_shown_is_not_adopted(lab, change):
    lab.series([CAPACITY] * 6)
    shown = lab.overview()
    change(lab)
    with pytest.raises(Refused, match="not the one that was shown"):
        lab.laboratory.adopt(Adopt(series_id=shown.series_id))
    assert lab.overview().adopted == ()


def test_a_preliminary_run_holds_up_its_series(lab):
    lab.series()
    lab.burn(1.0, BENZOIC, kind=RunKind.CALIBRATION)
    with pytest.raises(Refused, match="Run 6 is still preliminary"):
        lab.adopt("Even with a reason")


def test_a_run_leaves_a_series_only_with_a_recorded_reason(lab):
    lab.series([10300, *scattered(5, 0)])
    with pytest.raises(Refused, match="leave out run 1"):
        lab.adopt("I prefer the rest", from_run=2)
    with pytest.raises(BadInput, match="reason"):
        lab.exclude(1, " ")
    lab.exclude(1, "Water was spilt")
    assert failures(lab.overview().candidate) == ["Runs left out of the series"]
    record = lab.exclude(1, "It was another run", excluded=False)
    assert [each.reason for each in record.exclusions] == ["Water was spilt", "It was another run"]
    assert failures(lab.overview().candidate) == ["Relative standard deviation"]


def test_incomplete_and_aborted_runs_are_no_part_of_a_series(lab):
    lab.burn(1.0, 20000, kind=RunKind.CALIBRATION)
    lab.finish(complete_combustion=False)
    lab.abort(kind=RunKind.CALIBRATION)
    assert [point.run for point in lab.calibrate().points] == [3, 4, 5, 6, 7]


@pytest.mark.parametrize(
    ("standard", "within", "beyond"), [("iso1928", 24, 27), ("is1350", 4.7 * CAL, 5.3 * CAL)]
)
def test_a_new_heat_capacity_must_agree_with_the_last_unless_the_apparatus_changed(
    lab, standard, within, beyond
):
    lab.set_up(standard=standard)
    lab.calibrate()
    assert lab.calibrate([CAPACITY + within] * 5).conforms
    with pytest.raises(Refused, match="Change from the last"):
        lab.calibrate([CAPACITY + within + beyond] * 5)
    with pytest.raises(BadInput, match="what was changed"):
        lab.adopt(changed=True)
    assert lab.adopt("New stirrer", changed=True).conforms


def test_a_new_calibration_never_changes_an_old_result(lab):
    lab.calibrate()
    final, preliminary = lab.run(), lab.burn()
    lab.calibrate([CAPACITY + 20] * 5)
    assert lab.laboratory.record(final.row.run) == final
    late = lab.finish(preliminary.row.run, **FOUND).row
    assert (late.calibration, late.gross_j_per_g) == (1, approx(25000, abs=2))
    with pytest.raises(Refused, match="needs a reason"):
        lab.finish(final.row.run, calibration=2)
    moved = lab.finish(final.row.run, "The bucket was changed before it", calibration=2)
    assert moved.row.gross_j_per_g == approx(25000 + 25100 * 20 / CAPACITY, abs=2)
    lab.finish(final.row.run, "Soot", complete_combustion=False)
    assert lab.finish(final.row.run, "It was ash", complete_combustion=True).row.calibration == 2


def test_a_sample_burned_before_any_calibration_waits_for_one(lab):
    early = lab.run().result
    assert (early.status, early.missing) == (Status.PRELIMINARY, ("calibration",))
    assert early.gross_j_per_g is None and "no calibration" in early.warnings[0]
    lab.calibrate()
    result = lab.finish(1, calibration=1).result
    assert (result.status, result.warnings) == (Status.FINAL, ())
    assert result.gross_j_per_g == approx(25000, abs=2)
    with pytest.raises(Refused, match="takes no calibration"):
        lab.finish(2, "A reason", calibration=1)


@pytest.mark.parametrize(
    "other",
    [
        {"method": "whitaker"},
        {"standard": "is1350"},
        {"jacket": "static"},
        {"water_basis": "constant-total-mass"},
        {"water_kg": 2.0},
    ],
    ids=str,
)
def test_a_heat_capacity_serves_only_its_own_method(lab, other):
    lab.calibrate()
    lab.set_up(**other)
    assert lab.burn(crucible_g=9.0).row.gross_j_per_g is None
    with pytest.raises(Refused, match="no calibration 1 for this run"):
        lab.finish(calibration=1)


def test_each_bomb_has_its_own_heat_capacity_and_must_be_named(lab):
    lab.calibrate()
    lab.add_bomb("B2")
    with pytest.raises(BadInput, match="one of B1, B2"):
        lab.start()
    lab.series([10400] * 5, bomb="B2")
    lab.adopt(bomb="B2")
    assert lab.run(bomb="B1").row.gross_j_per_g == approx(25000, abs=2)
    assert lab.run(bomb="B2", capacity=10400).row.gross_j_per_g == approx(25000, abs=2)


def test_whitakers_bias_cancels_against_a_whitaker_calibration(lab):
    lab.set_up(standard="is1350", method="whitaker")
    assert abs(lab.calibrate().capacity.mean_j_per_k - CAPACITY) > 15
    assert lab.run(1.0, 26000).row.gross_j_per_g == approx(26000, abs=3)


def test_at_constant_total_mass_a_crucible_displaces_water(lab):
    """ISO 1928 E.1.2: ε_O is 10154 J/K, and 10113 J/K with a crucible of 9.86 g."""
    lab.set_up(water_basis="constant-total-mass")
    with pytest.raises(BadInput, match="--crucible-g"):
        lab.start()
    adopted = lab.calibrate([10154 - 5.43 * 4.18] * 5, crucible_g=5.43)
    assert adopted.capacity.mean_j_per_k == approx(10154, abs=1)
    row = lab.run(capacity=10113, crucible_g=9.86).row
    assert row.heat_capacity_j_per_k == approx(10113, abs=1)
    assert row.gross_j_per_g == approx(25000, abs=2)


def test_is_1350_refers_the_heat_capacity_to_25_degrees(lab):
    """At about 23.7 °C, A and B are both 0.13 (5.6.4.1), so D is 0.13 × (2 − 18) = −2 cal/K."""
    lab.set_up(standard="is1350", water_kg=2.0, steel_kg=17.0, brass_kg=4.0)
    assert lab.calibrate().capacity.mean_j_per_k == approx(CAPACITY + 2 * CAL, abs=1)
    assert lab.run().row.heat_capacity_j_per_k == approx(CAPACITY, abs=1)


def test_a_heat_capacity_that_is_linear_in_the_rise_is_found_and_kept_to_its_range(lab):
    def capacity(heat_j):  # ε = 10000 + 50 θ, solved for θ
        return (10000 + (10000**2 + 200 * (heat_j + 100)) ** 0.5) / 2

    lab.series([capacity(BENZOIC)] * 3)
    with pytest.raises(Refused, match="different mass"):
        lab.overview(linear=True)
    for mass_g in (0.7, 0.8, 1.2, 1.3):
        lab.series([capacity(mass_g * BENZOIC)], mass_g)
    assert failures(lab.overview(linear=True).candidate) == ["Runs in the series"]
    lab.series([capacity(0.9 * BENZOIC)], 0.9)
    assert lab.adopt(linear=True).capacity.slope_j_per_k2 == approx(50, abs=1)
    inside, outside = (lab.run(g, capacity=capacity(g * 25000)) for g in (0.76, 0.65))
    assert inside.row.gross_j_per_g == approx(25000, abs=3)
    within = [verdicts(each.checks)["Rise within the working range"] for each in (inside, outside)]
    assert within == [True, False]


def test_the_advised_mass_keeps_to_the_working_range_and_the_bombs_limit(lab):
    lab.calibrate()
    advice = lab.laboratory.advise(Sample(mass_g=1.0, expected_j_per_g=20000))
    assert advice.suggested_g == approx(26554 / 20000, abs=0.002)
    for mass_g, met in ((advice.least_g * 0.98, False), (advice.least_g * 1.01, None)):
        checks = lab.run(mass_g, 20000, expected_j_per_g=20000).checks
        assert verdicts(checks)["Rise within the working range"] is met
    lab.laboratory.save_bomb({"serial": "B1", "rating_j": 24000}, new=False)
    advice = lab.laboratory.advise(Sample(mass_g=1.0, expected_j_per_g=20000))
    assert advice.suggested_g < advice.most_g == approx(1.2)


def test_a_calibration_expires_after_six_months(lab):
    lab.calibrate()
    lab.wait(days=183)
    assert verdicts(lab.run().checks)["Age of the calibration"]
    lab.wait(days=1)
    record = lab.run()
    assert verdicts(record.checks)["Age of the calibration"] is False
    assert "184 days old" in record.result.warnings[0]


def test_check_runs_feed_a_chart_that_finds_a_drift(lab):
    lab.calibrate()

    def check(miss_j_per_g, count):
        for _ in range(count):
            lab.run(1.0, BENZOIC + miss_j_per_g, kind=RunKind.CHECK)
        return lab.overview().chart

    chart = check(20, 4)
    assert [point.miss_j_per_g for point in chart.points] == approx([20] * 4, abs=4)
    assert (chart.limit_j_per_g, chart.checks[0].met) == (50, None)
    assert check(20, 1).checks[0].met is True
    assert lab.overview().warnings == ()
    assert "all high or all low" in check(20, 2).warnings[0]
    assert check(110, 2).checks[0].met is False
    assert "check runs deviate too far" in lab.burn().result.warnings[0]
    lab.calibrate()
    assert lab.overview().chart.points == ()


@pytest.mark.parametrize("change", ["amend", "exclude"])
def test_changing_a_run_of_an_adopted_series_asks_for_it_to_be_adopted_again(lab, change):
    adopted = lab.calibrate([CAPACITY] * 6)
    if change == "amend":
        lab.finish(2, "Mistyped", fuse_j=70)
    else:
        lab.exclude(2, "Water was spilt")
    assert [each.capacity for each in lab.overview().adopted] == [adopted.capacity]
    assert "--from-run 1" in lab.overview().warnings[0]
    lab.adopt(from_run=1)
    assert lab.overview().warnings == ()


def test_a_new_gain_on_the_bucket_probe_starts_a_new_series(lab):
    lab.calibrate()
    lab.series([CAPACITY])
    gain = ProbeChange(made_utc=lab.now, probe="bucket", offset_k=(0, 0), gain=(1, 1.01), reason="")
    lab.store.add_probe_change(gain)
    assert lab.overview().runs == ()
    assert "renew the heat capacity" in lab.overview().warnings[0]
    assert lab.calibrate([CAPACITY / 1.01] * 5).conforms
    assert lab.overview().warnings == ()
    lab.set_up({"bucket_probe": {"gain": 0.99}})  # by hand, in the instrument file
    assert "renew the heat capacity" in lab.overview().warnings[0]


def test_adopting_evaluates_the_whole_series_with_one_model_and_says_so(lab):
    lab.set_up(evaluation="learnt")
    adopted = lab.calibrate()
    for point in adopted.points:
        *_, own, shared = lab.store.results(point.run)
        assert (own.measurement.model, shared.measurement.model) == (None, adopted.model)
        assert "whole series" in shared.reason and shared.theta_k == point.theta_k
    assert lab.overview().warnings == ()
    assert lab.run().row.gross_j_per_g == approx(25000, abs=4)


@pytest.mark.parametrize(("bias", "met"), [(0.0, True), (0.0014, False)])
def test_a_series_fails_where_its_dynamic_runs_differ_from_its_full_ones(lab, bias, met):
    lab.set_up(evaluation="learnt")
    lab.calibrate()
    for seed in range(3):
        theta_k = (1 + bias) * (BENZOIC + SIDE_J) / CAPACITY
        trace = burn(theta_k, with_jacket=True, noise_k=1e-4, seed=seed, after_s=300)
        lab.record(trace, Periods(0, 300, None, 600), 1.0, kind=RunKind.CALIBRATION)
        lab.finish(**FOUND)
    found = verdicts(lab.overview(from_run=1).candidate.checks)
    assert found["Relative standard deviation"]
    assert found["Difference between its dynamic and full runs"] is met
