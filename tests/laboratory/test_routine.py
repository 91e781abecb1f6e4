"""The rules of the daily work, and the record of who did it."""

import os
import pwd
import time
from datetime import date

import pytest
from pytest import approx

from firmware.calorimetry.findings import Findings
from firmware.errors import BadInput
from firmware.laboratory.requests import Finish
from firmware.records.sample import RunKind, Sample
from tests.laboratory.lab import BENZOIC, CAPACITY, FOUND, verdicts

USER = pwd.getpwuid(os.getuid()).pw_name


@pytest.fixture
def in_kolkata(monkeypatch):
    monkeypatch.setenv("TZ", "IST-5:30")
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


def test_every_entry_names_the_unix_user_whatever_the_environment_says(lab, monkeypatch):
    for name in ("USER", "LOGNAME", "SUDO_USER"):
        monkeypatch.setenv(name, "someone")
    lab.add_material("oil", "aid")
    adopted, record = lab.calibrate(), lab.run(sample_id="A")
    (queued,) = lab.laboratory.enqueue([Sample(mass_g=1.0, expected_j_per_g=25000)])
    entries = [adopted, record.run, *record.results, queued, lab.certify("A")]
    entries += [*lab.exclude(6, "Spilt").exclusions, *lab.store.bomb_entries("B1")]
    assert {entry.user for entry in (*entries, *lab.store.material_entries())} == {USER}


def test_a_setting_makes_the_operators_name_compulsory(lab):
    lab.series()
    lab.burn()
    lab.set_up({"routine": {"require_operator": True}})
    for action in (
        lab.adopt,
        lambda: lab.finish(**FOUND),
        lambda: lab.exclude(1, "Spilt"),
        lambda: lab.add_bomb("B2"),
        lambda: lab.add_material("oil", "aid"),
        lambda: lab.laboratory.enqueue([Sample(mass_g=1.0, expected_j_per_g=25000, operator=" ")]),
    ):
        with pytest.raises(BadInput, match="Give your name"):
            action()
    assert lab.adopt(operator="AB").operator == "AB"
    lab.laboratory.finish(Finish(findings=Findings(**FOUND), calibration=1, operator="AB"))
    with pytest.raises(BadInput, match="--authorised-by"):
        lab.certify(None)


def test_an_adoption_leaves_its_runs_final_and_explains_their_new_values(lab, bombcal):
    lab.set_up(evaluation="learnt")
    lab.series()
    recorded = lab.laboratory.record(1).row.heat_capacity_j_per_k
    shown = " ".join(bombcal("calibration").out.split())
    assert f"{recorded:.1f}" in shown and "evaluates its runs with one model" in shown
    adopted, record = lab.adopt(), lab.laboratory.record(1)
    assert [row.status for row in lab.store.rows()] == ["final"] * 5
    assert record.row.heat_capacity_j_per_k == adopted.points[0].capacity_j_per_k != recorded
    text = " ".join(bombcal("report", 1).out.split())
    assert "amended" not in text.lower() and f"It had given {recorded:.1f} J/K" in text


def test_each_calibration_run_tells_how_far_the_series_is(lab):
    notices = [lab.run(1.0, BENZOIC, kind=RunKind.CALIBRATION).notices for _ in range(5)]
    assert notices[1] == ("Calibration: 2 of 5 runs.",)
    assert notices[4] == ("Calibration: 5 of 5 runs, ready to adopt.",)


def test_a_rolling_heat_capacity_follows_the_latest_runs(lab):
    lab.set_up({"routine": {"rolling_runs": 5}})
    lab.series()
    assert lab.overview().adopted == (), "the first series is adopted by a person"
    lab.adopt()
    lab.check()
    lab.series([CAPACITY + 10] * 2)
    latest = lab.overview().adopted[-1]
    assert ([point.run for point in latest.points], latest.rolling) == ([3, 4, 5, 7, 8], True)
    assert lab.run().row.heat_capacity_j_per_k == approx(CAPACITY + 4, abs=0.5)
    assert all(each.conforms for each in lab.overview().adopted)
    assert len(lab.overview().chart.points) == 1


@pytest.mark.parametrize(
    ("steps", "cause"),
    [([100], "Relative standard deviation"), (range(5, 45, 5), "Change from the last calibration")],
)
def test_a_rolling_heat_capacity_follows_neither_a_bad_run_nor_a_slow_drift(lab, steps, cause):
    lab.set_up({"routine": {"rolling_runs": 5}})
    lab.calibrate()
    for step in steps:
        record = lab.run(1.0, BENZOIC, kind=RunKind.CALIBRATION, capacity=CAPACITY + step)
    assert f"not renewed. {cause}" in record.notices[0]
    assert lab.overview().adopted[-1].capacity.mean_j_per_k < CAPACITY * 1.0025


def test_a_conditioning_run_needs_only_its_inspection_and_is_disregarded(lab):
    lab.burn(1.0, 20000, kind=RunKind.CONDITIONING)
    record = lab.finish(complete_combustion=True)
    assert (record.row.status, record.row.gross_j_per_g, record.run.warnings) == ("final", None, ())
    assert [point.run for point in lab.calibrate().points] == [2, 3, 4, 5, 6]
    assert lab.laboratory.bombs()[0].firings == 6


def test_a_check_run_falls_due_after_a_number_of_samples(lab):
    lab.set_up({"routine": {"check_every_samples": 2}})
    lab.calibrate()
    lab.abort()
    due = []
    for _ in range(3):
        due.append(lab.laboratory.readiness()[0].check_due)
        record = lab.run()
    assert due == [False, False, True] and "A check run is due" in record.run.warnings[0]
    assert verdicts(record.checks)["Sample runs since the last check run"] is False
    lab.check()
    assert verdicts(lab.run().checks)["Sample runs since the last check run"] is True


def test_calibrant_and_fuel_have_their_own_fixed_nitric_corrections(lab):
    fixed = {
        "corrections": {"fuse_j": 60, "nitric_j_per_g": 50},
        "calibrant_corrections": {"nitric_j": 25},
    }
    lab.set_up(fixed, heat_capacity_j_per_k=CAPACITY)
    kinds = RunKind.SAMPLE, RunKind.CALIBRATION, RunKind.CHECK
    found = [lab.burn(0.8, kind=kind).result.corrections for kind in kinds]
    assert [(each.fuse_j, each.nitric_j) for each in found] == [(60, 40), (60, 25), (60, 25)]


def test_unnamed_samples_get_the_next_number_of_the_local_day(calibrated, in_kolkata):
    calibrated.run(sample_id="C-20260302-007")
    calibrated.set_up({"routine": {"sample_numbers": "C-{date}-{number}"}})
    unnamed = Sample(mass_g=1.0, expected_j_per_g=25000)
    others = [
        Sample(mass_g=1.0, kind=RunKind.CALIBRATION),
        Sample(mass_g=1, sample_id="X", fuel="coal"),
    ]
    calibrated.laboratory.enqueue([unnamed, *others, unnamed])
    calibrated.wait(hours=10)
    names = [entry.sample.sample_id for entry in calibrated.laboratory.enqueue([unnamed])]
    assert names == ["C-20260302-008", "", "X", "C-20260302-009", "C-20260303-001"]


def test_the_summary_covers_the_local_day_and_says_what_is_left(calibrated, bombcal, in_kolkata):
    for name, j_per_g in (("A", 25000), ("A", 25040), ("B", 25000), ("B", 25300), ("C", 24000)):
        calibrated.run(1.0, j_per_g, sample_id=name)
    calibrated.certify("A")
    calibrated.abort()
    calibrated.burn(1.0, BENZOIC, kind=RunKind.CHECK)
    calibrated.wait(hours=7)  # past midnight in India, but not in UTC
    calibrated.run(sample_id="D")
    found = bombcal("day", "2026-03-02", "--json").json
    states = [(each["status"], each["certificate"]) for each in found["determinations"]]
    assert states == [("final", 1), ("failed", None), ("single", None)]
    text = bombcal("day", "2026-03-02").out
    for words in ("25020 ±", "overfill", "Finish run 7.", "duplicate of C.", "the burns of B."):
        assert words in text
    assert "25150" not in text
    assert [row.run for row in calibrated.laboratory.day(None).rows] == [8]
    assert (
        calibrated.laboratory.day(date.min).rows == calibrated.laboratory.day(date.max).rows == ()
    )
