"""The mean of a sample's burns: which runs belong together, and what a failed pair leads to."""

from math import hypot

import pytest
from pytest import approx

from firmware.calorimetry.bases import Basis
from firmware.errors import Refused
from tests.laboratory.lab import CAPACITY, verdicts

PAIR = "Difference between duplicates"


def burns(lab, *values, name="A", **more):
    for j_per_g in values:
        lab.run(1.0, j_per_g, sample_id=name, **more)
    return lab.sample(name)


def listed(bombcal):
    return {row["run"]: row["conforms"] for row in bombcal("runs", "--json").json["runs"]}


def test_the_result_is_the_mean_of_duplicates_on_every_basis(calibrated, bombcal):
    analysis = {"moisture_pct": 20, "total_moisture_pct": 30, "ash_pct": 8, "hydrogen_pct": 5}
    for j_per_g in (25000, 25080):
        calibrated.burn(1.0, j_per_g, sample_id="A")
        calibrated.finish(
            complete_combustion=True, fuse_j=60, nitric_j=40, sulfur_pct=0, **analysis
        )
    found = bombcal("sample", "A", "--json").json
    assert (found["sample_id"], found["runs"], found["status"]) == ("A", [1, 2], "final")
    assert found["gross_j_per_g"] == approx(25040, abs=2)
    for basis, scale in (("dry", 1 / 0.8), ("as_received", 0.7 / 0.8), ("dry_ash_free", 1 / 0.72)):
        assert found["bases"][basis]["gross_v_j_per_g"] == approx(25040 * scale, abs=3)
        assert found["bases"][basis]["gross_u_j_per_g"] == approx(found["gross_u_j_per_g"] * scale)
    assert "25040 ±" in bombcal("sample", "A").out and "SINGLE" not in bombcal("sample").out


def test_a_mean_reduces_only_the_errors_that_differ_between_burns(calibrated):
    """The entered heat capacity is uncertain by 0.1 %, or 25 J/g, however often it is used."""
    close = burns(calibrated, 25000, 25000)
    assert 25.1 < close.gross_u_j_per_g < close.records[0].row.gross_u_j_per_g
    # Two values that are 100 J/g apart give their mean a standard deviation of 50 J/g.
    assert burns(calibrated, 25000, 25100, name="B").gross_u_j_per_g == approx(hypot(50, 25), abs=1)


@pytest.mark.parametrize(("standard", "demanded"), [("iso1928", True), ("is1350", False)])
def test_a_single_burn_is_flagged(calibrated, bombcal, standard, demanded):
    found = burns(calibrated, 25000, standard=standard)
    assert (found.status, found.reportable) == ("single", True)
    assert ("Duplicate burns" in verdicts(found.checks)) is demanded
    assert found.conforms is not True and "SINGLE BURN" in bombcal("sample", "A").out


def test_a_failed_pair_is_not_to_be_reported_and_neither_run_conforms(calibrated, bombcal):
    found = burns(calibrated, 25000, 25125)
    assert (found.status, found.reportable, found.conforms) == ("failed", False, False)
    assert listed(bombcal) == {1: False, 2: False}
    assert bombcal("report", 1, "--json").json["conforms"] is False
    assert "Burn a third portion" in " ".join(bombcal("sample", "A").out.split())


@pytest.mark.parametrize(("second", "status"), [(25138, "final"), (25148, "failed")])
def test_a_third_burn_is_judged_with_both_others_and_never_hides_them(
    calibrated, bombcal, second, status
):
    """The range of three may be 3.314 / 2.772 times the limit for two, or 143 J/g."""
    found = burns(calibrated, 25000, second, 25010)
    assert (found.status, found.runs) == (status, (1, 2, 3))
    assert found.gross_j_per_g == approx((50010 + second) / 3, abs=2)
    assert verdicts(found.checks)[PAIR] is False and found.conforms is False
    assert listed(bombcal) == {1: False, 2: False, 3: False}


def test_a_second_pair_does_not_replace_a_failed_one(calibrated):
    assert burns(calibrated, 25000, 25400, 25010, 25020).status == "failed"


def test_an_excluded_burn_that_disagreed_remains_on_the_list(calibrated):
    burns(calibrated, 25000, 25400, 25010)
    calibrated.exclude(2, "Looks high")
    found = calibrated.sample("A")
    assert (found.status, found.runs, found.conforms) == ("final", (1, 3), False)
    assert verdicts(found.checks)["Burns left out of the mean"] is False


def test_an_incomplete_burn_is_discarded_without_a_deviation(calibrated):
    calibrated.burn(1.0, 23000, sample_id="A")
    calibrated.finish(complete_combustion=False)
    assert (calibrated.sample("A").status, calibrated.sample("A").conforms) == ("no_result", None)
    found = burns(calibrated, 25000, 25010)
    assert (found.status, found.runs) == ("final", (2, 3))
    assert not any(check.failed for check in found.checks)


def test_a_determination_with_an_unfinished_burn_is_preliminary(calibrated):
    calibrated.run(sample_id="A")
    calibrated.burn(sample_id="A")
    found = calibrated.sample("A")
    assert (found.status, found.reportable, verdicts(found.checks)[PAIR]) == (
        "preliminary",
        False,
        None,
    )


@pytest.mark.parametrize(
    ("hours", "other", "why"),
    [
        (24 * 90, {}, "more than 24 h apart"),
        (24, {}, "more than 24 h apart"),
        (0, {"operator": "CD"}, "by another operator"),
        (0, {"standard": "is1350"}, "with another bomb or method"),
        (0, {"bomb": "B2"}, "with another bomb or method"),
        (23, {"operator": " ab"}, None),
        (0, {"operator": ""}, None),
    ],
)
def test_only_runs_under_repeatability_conditions_are_duplicates(calibrated, hours, other, why):
    calibrated.add_bomb("B2")
    usual = {"sample_id": "A", "operator": "AB", "bomb": "B1"}
    calibrated.run(**usual)
    calibrated.wait(hours=hours)
    second = calibrated.run(**usual | other)
    found = calibrated.sample("A")
    assert found.runs == ((2,) if why else (1, 2))
    assert (second.duplicate is None) is bool(why)
    assert any(str(why) in warning for warning in found.warnings) is bool(why)
    assert calibrated.sample(run=1).runs[0] == 1


def test_the_laboratory_may_allow_more_time_for_a_duplicate(lab):
    lab.set_up({"routine": {"duplicates_within_h": 72}}, heat_capacity_j_per_k=CAPACITY)
    lab.run(sample_id="A")
    lab.wait(hours=70)
    assert burns(lab, 25000).runs == (1, 2)


def test_a_new_pair_on_the_next_day_mentions_the_one_that_failed(calibrated):
    burns(calibrated, 25000, 25400)
    calibrated.wait(hours=25)
    assert verdicts(burns(calibrated, 25000, 25010).checks)["Earlier determination"] is None


def test_a_corrected_name_moves_a_burn_to_its_determination(calibrated):
    burns(calibrated, 25000)
    burns(calibrated, 25010, name="a")
    calibrated.finish(2, "Mistyped", restated={"sample_id": "A"})
    assert calibrated.sample("A").runs == (1, 2)
    with pytest.raises(Refused, match=r"No sample a has a result. Did you mean A"):
        calibrated.sample("a")


def test_different_analyses_are_warned_of_and_averaged(calibrated):
    burns(calibrated, 24000, 24000)
    calibrated.finish(1, "Analysed", moisture_pct=2.0, ash_pct=10.0)
    calibrated.finish(2, "Analysed", moisture_pct=6.0)
    found = calibrated.sample("A")
    assert found.bases.values[Basis.DRY].gross_v_j_per_g == approx(25000, abs=2)
    assert "moisture (run 1: 2 %; run 2: 6 %). 4 % is used" in found.warnings[0]
    assert "ash (run 1: 10 %; run 2: none)" in found.warnings[1]


def test_with_no_limit_in_the_standard_a_wide_spread_is_only_warned_of(calibrated):
    found = burns(calibrated, 25000, 25600, standard="astm-d5865")
    assert found.status == "final" and PAIR not in verdicts(found.checks)
    assert "sets no limit" in found.warnings[0]


def test_exports_include_determinations(calibrated, bombcal):
    burns(calibrated, 25000, 25060, name="=A")
    calibrated.run()
    named, unnamed = bombcal("export", "json").json["determinations"]
    assert named == bombcal("sample", "=A", "--json").json
    assert (unnamed["runs"], unnamed["status"]) == ([3], "single")
    header, first, _ = (
        line.split(",") for line in bombcal("export", "determinations").out.splitlines()
    )
    row = dict(zip(header, first, strict=True))
    assert (row["sample_id"], row["runs"], row["status"]) == ("'=A", "1; 2", "final")
    assert float(row["air_dried_gross_v_j_per_g"]) == approx(25030, abs=2)
    assert f",final,{row['gross_j_per_g']}," in bombcal("export", "csv").out.splitlines()[1]


@pytest.mark.parametrize(
    "change",
    [{"complete_combustion": False}, {"restated": {"sample_id": "Z"}}],
    ids=["rejected", "renamed"],
)
@pytest.mark.parametrize(("second", "mentioned"), [(25400, True), (25010, False)])
def test_a_burn_that_disagreed_is_not_hidden_by_an_amendment(calibrated, change, second, mentioned):
    burns(calibrated, 25000, second)
    calibrated.finish(2, "Looks high", **change)
    found = burns(calibrated, 25020)
    lines = [check.measured for check in found.checks if "after they were final" in check.what]
    assert (found.runs, lines) == ((1, 3), ["run 2 (25400 J/g)"] * mentioned)


def test_any_failure_of_the_last_week_is_mentioned(calibrated):
    burns(calibrated, 25000, 25400)
    calibrated.exclude(2, "Looks high")
    for days, mentioned in ((2, True), (2, True), (4, False)):
        calibrated.wait(days=days)
        assert ("Earlier determination" in verdicts(burns(calibrated, 25000).checks)) is mentioned


def test_what_casts_doubt_on_the_mean_is_on_its_certificate(calibrated):
    usual = {"standard": "astm-d5865", "operator": "AB"}
    burns(calibrated, 24000, **usual | {"operator": "CD"})
    burns(calibrated, 25000, customer="North", **usual)
    burns(calibrated, 22000, customer="South", **usual)
    text = str(calibrated.certify("A").wording)
    assert all(
        words in text for words in ("more than 1 %", "different customers", "another operator")
    )
