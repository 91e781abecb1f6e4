"""A result never claims less scatter than the instrument's repeated runs have shown."""

from statistics import stdev

import pytest
from pytest import approx

from firmware.calorimetry.uncertainty import Repeats, repeatability_term
from firmware.laboratory.repeatability import repeatability_of
from firmware.records.sample import RunKind
from tests.laboratory.lab import BENZOIC, CAPACITY

SCATTERED = [CAPACITY * (1 + share) for share in (0.0015, -0.0015, 0.001, -0.001, 0.0)]
# Student's t for 95 %, from a table.
T_FOR_4_DEGREES = 2.776


def share(lab):
    """The relative uncertainty of one more sample."""
    result = lab.run().result
    return result.gross_u_j_per_g / result.gross_j_per_g


def test_five_scattered_calibrations_give_students_interval(lab):
    lab.calibrate(SCATTERED)
    predicted = T_FOR_4_DEGREES * stdev(SCATTERED) / CAPACITY * (1 + 1 / 5) ** 0.5
    assert 1.96 * share(lab) == approx(predicted, rel=0.05)


def test_check_runs_that_deviate_widen_later_results(lab):
    lab.calibrate()
    before = share(lab)
    for error in (0.002, -0.002, 0.002):
        lab.run(1.0, BENZOIC * (1 + error), kind=RunKind.CHECK)
    assert before < 0.001 and 0.002 < share(lab) < 0.004


def test_duplicates_that_disagree_widen_later_results(lab):
    lab.calibrate()
    for name in "ABC":
        for j_per_g in (25000, 25100):
            lab.run(1.0, j_per_g, sample_id=name)
    assert share(lab) > 0.004 / 2**0.5


@pytest.mark.parametrize("case", ["another day", "another material", "excluded"])
def test_other_runs_of_one_name_are_no_duplicates(lab, case):
    lab.calibrate()
    lab.run(1.0, 25000, sample_id="A")
    lab.wait(days=case == "another day")
    second = lab.run(1.0, 18000 if case == "another material" else 25100, sample_id="A")
    if case == "excluded":
        lab.exclude(second.run.number, "Spilled")
    found = repeatability_of(lab.store, *lab.start())
    assert [each.kind for each in found] == ["calibrations"]


def test_one_pair_that_differs_by_chance_adds_nothing():
    assert repeatability_term(0.001, [Repeats("duplicates", 1, 0.0015, 0.001)]) == 0
    assert repeatability_term(0.001, [Repeats("duplicates", 1, 0.005, 0.001)]) > 0.005
