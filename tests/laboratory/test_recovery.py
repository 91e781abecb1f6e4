"""A run that was cut off gets the result that its readings support, or none."""

import shutil
from contextlib import closing
from unittest.mock import patch

import pytest
from msgspec.structs import replace

from firmware.control.faults import Fault
from firmware.errors import Refused
from firmware.laboratory.recovery import evaluated
from firmware.laboratory.requests import Recover
from firmware.records.store import Store
from firmware.reports.files import write_backup
from firmware.simulation.demo_history import fill_records
from firmware.simulation.rig import Rig
from tests.records.damaging import alter
from tests.safety.builds import quick

FOUND = "--complete", "--fuse-j", 60, "--nitric-j", 37.5, "--sulfur-pct", 0


@pytest.fixture(scope="module")
def cuts(tmp_path_factory):
    """One run's records as a power cut would leave them at several moments, and its true θ."""
    folder = tmp_path_factory.mktemp("cuts")
    with Rig(quick("bare"), records=folder / "simulated.db") as rig:

        def cut(name):
            write_backup(rig.station.records, folder / name)

        rig.start(1.0, 25000, sample_id="A")
        rig.until_phase("ready")
        cut("ready")
        rig.until_phase("main")
        cut("main")
        rig.until_phase("after")
        rig.advance(20)
        cut("early")
        rig.advance(rig.status().time_left_s - 40)
        cut("late")
        return folder, rig.world.truth.theta_k


@pytest.fixture
def cut_off(cuts, private_home):
    return lambda name: shutil.copy(cuts[0] / name, private_home / "simulated.db")


def test_a_run_with_40_s_left_is_recovered_and_marked_everywhere(cuts, cut_off, bombcal, tmp_path):
    cut_off("late")
    assert bombcal("recover", 1).status == 2
    run = bombcal("recover", 1, "--reason", "Power cut", "--json").json
    assert abs(run["theta_k"] - cuts[1]) < 2 * run["theta_u_k"] < 0.005
    assert (run["outcome"], run["recovered"], run["status"]) == ("completed", True, "preliminary")
    assert (run["recovery"]["reason"], run["recovery"]["fault"]) == ("Power cut", "interrupted")
    final = bombcal("finish", 1, *FOUND, "--json").json
    assert final["gross_j_per_g"] == pytest.approx(25000, abs=25) and final["conforms"] is not True
    verdicts = {check["what"]: check["met"] for check in final["checks"]}
    assert (verdicts["Course of the run"], verdicts["Oxygen pressure"]) == (None, True)
    assert "RECOVERED" in bombcal("report").out and "recovered" in bombcal("runs").out
    assert bombcal("certificate", "A", "-o", tmp_path / "a.html").status == 0
    assert "recovered after an interruption" in (tmp_path / "a.html").read_text()
    assert "has a result already" in bombcal("recover", 1, "--reason", "Again").err
    assert bombcal("verify").status == 0


def test_a_recovery_with_no_service_leaves_the_fault_for_the_next_start(cut_off, bombcal):
    records = cut_off("late")
    bombcal("recover", "1", "--reason", "Power cut")
    with Rig(quick("bare"), records=records) as rig:
        assert (rig.status().fault.code, rig.status().recoverable) == (Fault.INTERRUPTED, ())


@pytest.mark.parametrize(
    ("name", "why"),
    [
        ("ready", "before any burn"),
        ("main", "cannot be recovered"),
        ("early", "of its after-period"),
    ],
)
def test_too_few_readings_give_no_result_and_no_offer(cut_off, bombcal, name, why):
    with Rig(quick("bare"), records=cut_off(name)) as rig:
        assert rig.status().recoverable == ()
    refused = bombcal("recover", 1, "--reason", "Power cut")
    assert refused.status == 1 and why in refused.err
    assert bombcal("report", "--json").json["theta_k"] is None


def test_the_status_offers_it(cut_off):
    with Rig(quick("bare"), records=cut_off("late")) as rig:
        state = rig.status()
    assert state.recoverable == (1,) and "`bombcal recover 1 --reason" in state.notices[0]


@pytest.mark.parametrize("sql", ["UPDATE readings SET bucket_c = 24", "DELETE FROM readings"])
def test_damaged_readings_are_never_evaluated(cut_off, bombcal, sql):
    alter(cut_off("late"), f"{sql} WHERE seq = 500")
    assert "the readings of run 1" in bombcal("recover", 1, "--reason", "Power cut").err
    assert bombcal("salvage", "--json").json["lost"] == ["the readings of run 1"]


def test_a_run_that_a_fault_stopped_is_not_recovered(calibrated, bombcal):
    calibrated.abort()
    assert "not interrupted" in bombcal("recover", 1, "--reason", "Try").err


def test_the_learnt_model_predicts_the_end_of_a_sample_but_not_of_a_calibration(tmp_path):
    """These runs are stored as earlier releases stored them, with no marks from the firing."""

    def cut(number, left_s):
        row = replace(store.row(number), fault=Fault.INTERRUPTED)
        with patch.object(store, "readings", return_value=store.readings(number)[:-left_s]):
            return evaluated(store, row, Recover(reason=""), row.started_utc)

    with closing(Store(tmp_path / "simulated.db", durable=False)) as store:
        fill_records(store, 1.8e9)
        sample = store.rows(kind="sample", outcome="completed", limit=1)[0]
        ending, result = cut(sample.run, 15)
        assert result.measurement.evaluation.kind == "dynamic"
        assert result.theta_k == pytest.approx(sample.theta_k, rel=0.001)
        assert ending.marks.oxygen_mpa == pytest.approx(3.0, abs=0.2)
        with pytest.raises(Refused, match="cannot be predicted"):
            cut(5, 300)
