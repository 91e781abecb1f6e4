"""A laboratory's own method replaces a standard's figures, but never a safety limit."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from firmware.errors import BadInput
from firmware.simulation.reference import reference_instrument
from tests.laboratory.lab import CAPACITY, FOUND, verdicts

COURSE = {"name": "Course", "based_on": "iso1928"}
AT_2_MPA = COURSE | {"oxygen_low_mpa": 1.8, "oxygen_fill_mpa": 2.0, "oxygen_high_mpa": 2.3}
pressures = st.none() | st.floats(1.0, 4.0)


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(st.sampled_from(["iso1928", "astm-d5865", "is1350"]), pressures, pressures, pressures)
def test_no_accepted_method_exceeds_the_safety_limits(based_on, low, fill, high):
    keys = {
        "based_on": based_on,
        "oxygen_low_mpa": low,
        "oxygen_fill_mpa": fill,
        "oxygen_high_mpa": high,
    }
    try:
        window = reference_instrument(methods=[COURSE | keys], in_house="Course").standard().oxygen
    except BadInput as error:
        assert "oxygen" in str(error)
    else:
        assert 1.5 <= window.low_mpa < window.target_mpa < window.high_mpa <= 3.2
        assert window.high_mpa <= window.condemn_mpa <= 3.3


@pytest.mark.parametrize(
    ("methods", "default", "message"),
    [
        (
            [COURSE | {"oxygen_high_mpa": 3.4}],
            None,
            "oxygen_high_mpa: must be a number from 1.5 to 3.2",
        ),
        ([COURSE | {"oxygen_fill_mpa": 2.0}], None, "must be 0.1 MPa or more inside 2.8 to 3.2"),
        ([COURSE | {"based_on": "din51900"}], "Course", "use one of iso1928"),
        ([COURSE | {"lockout_s": 5}], None, "unknown key"),
        ([COURSE | {"rise_low_k": 2}], None, "give both"),
        ([COURSE, COURSE], None, "same name"),
        ([COURSE], "Feed", "no [[in_house]] table has that name"),
    ],
)
def test_a_wrong_method_is_refused_with_its_key(methods, default, message):
    with pytest.raises(BadInput) as refusal:
        reference_instrument(methods=methods, in_house=default)
    assert message in str(refusal.value)


def test_its_constants_limits_and_rounding_are_used_and_every_result_names_it(lab, bombcal):
    own = {
        "sulfur_j_per_pct_g": 60,
        "repeatability_j_per_g": 400,
        "rounding": 100,
        "calibration_runs": 2,
    }
    lab.set_up(methods=[AT_2_MPA | own], in_house="Course")
    assert lab.calibrate([CAPACITY] * 2, oxygen_mpa=2.0).conforms
    for j_per_g in (24930, 25230):
        lab.burn(1.0, j_per_g, side_j=160, sample_id="A", oxygen_mpa=2.0)
        record = lab.finish(**FOUND | {"sulfur_pct": 1.0})
    assert record.row.gross_j_per_g == approx(25230, abs=2)
    assert not any(check.failed for check in record.checks)
    assert verdicts(record.checks)["Method"] is False and record.row.conforms is None
    lab.set_up()  # Stored results keep the method as it was.
    title = "In-house method Course, derived from ISO 1928:2009"
    assert title in bombcal("report").out and title in str(lab.certify("A").wording)
    assert "25100 ±" in bombcal("sample", "A").out
    assert "25200 ±" in bombcal("report").out and "25200 J/g" in bombcal("runs").out
    assert bombcal("runs", "--json").json["runs"][0]["in_house"] == "Course"


def test_a_method_has_its_own_calibration_and_its_own_duplicates(lab):
    lab.set_up(methods=[COURSE])
    lab.calibrate()
    assert lab.run(sample_id="A", in_house="Course").row.gross_j_per_g is None
    assert lab.run(sample_id="A").determination.status == "single"
    with pytest.raises(BadInput, match=r"no in-house method Feed. Choose from Course"):
        lab.start(in_house="Feed")


def test_a_course_fills_to_two_megapascals_and_discards_an_overfill(bombcal_rig):
    chosen = {"methods": [AT_2_MPA], "in_house": "Course", "heat_capacity_j_per_k": CAPACITY}
    rig = bombcal_rig(reference_instrument("ads122c04", **chosen))
    record = rig.run(1.0, 25000)
    assert record.ending.marks.oxygen_mpa == approx(2.0, abs=0.1)
    assert record.row.gross_j_per_g == approx(25000, abs=50)
    rig.until(lambda: rig.phase == "idle")
    rig.start()
    rig.inject("overfill", 1.0)
    rig.advance(60)
    assert rig.record().row.fault == "overfill"
