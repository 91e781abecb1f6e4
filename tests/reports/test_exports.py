import csv
import io
import json
import threading
from contextlib import closing

import pytest
from pytest import approx

from firmware.calorimetry.findings import Findings
from firmware.control.messages import LogEvent
from firmware.records.store import Store
from firmware.reports import exports


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_csv_and_json_hold_the_same_unrounded_results(calibrated, bombcal, tmp_path):
    calibrated.run(sample_id="A", findings=Findings(moisture_pct=20, hydrogen_pct=5))
    calibrated.abort()
    calibrated.run(1.0, 25050, sample_id="A")
    rows, runs = table(bombcal("export", "csv").out), bombcal("export", "--json").json["runs"]
    assert [row["outcome"] for row in rows] == ["completed", "aborted", "completed"]
    assert float(rows[0]["gross_j_per_g"]) == runs[0]["gross_j_per_g"] == approx(25000, abs=3)
    assert float(rows[0]["dry_net_v_j_per_g"]) == approx(25000 / 0.8 - 206 * 5, abs=4)
    assert (rows[0]["duplicate_run"], rows[0]["duplicate_met"]) == ("3", "true")
    assert (rows[1]["fault"], rows[1]["gross_j_per_g"]) == ("overfill", "")
    assert runs[0].keys() == runs[1].keys() and runs[2] == bombcal("report", "--json").json
    answer = bombcal(
        "export", "json", "--search", "a", "--first", 2, "-o", tmp_path / "a", "--json"
    )
    assert answer.json == {"what": "json", "path": str(tmp_path / "a")}
    assert json.loads((tmp_path / "a").read_text())["runs"] == runs[2:]


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1+A1", "@SUM(A1)", " =1", "a;=1+1", 'a;"=1'])
def test_no_name_becomes_a_formula(calibrated, bombcal, name):
    calibrated.run(sample_id=name, note=name)
    for text in (bombcal("export", "csv").out, bombcal("export", "trace").out):
        for separator in ",;":
            cells = [c for row in csv.reader(io.StringIO(text), delimiter=separator) for c in row]
            assert not [cell for cell in cells if cell.strip().startswith(tuple("=+-@"))]
    assert table(bombcal("export", "csv").out)[0]["sample_id"].replace("'", "") == name
    assert bombcal("export", "json").json["runs"][0]["sample_id"] == name


def test_a_backup_is_whole_while_another_thread_writes(calibrated, bombcal, tmp_path):
    record, done = calibrated.run(), threading.Event()

    def write_pairs():
        with closing(Store(calibrated.store.path, durable=False)) as store:
            while not done.wait(0.001):
                with store.transaction():
                    for half in ("first", "second"):
                        store.add_event(LogEvent(None, 0.0, half, ""), 0.0)

    writer = threading.Thread(target=write_pairs)
    writer.start()
    try:
        for _ in range(5):
            assert bombcal("export", "backup", "-o", tmp_path / "copy.db").status == 0
            assert list(tmp_path.iterdir()) == [tmp_path / "copy.db"]
            with closing(Store(tmp_path / "copy.db")) as copy:
                assert len(copy.events()) % 2 == 0
                assert copy.results(1) == list(record.results)
    finally:
        done.set()
        writer.join()


@pytest.mark.parametrize(
    "name", ["records.db", "records.db-wal", "simulated.db", "instrument.toml"]
)
def test_nothing_is_written_over_the_instruments_own_files(
    calibrated, bombcal, private_home, tmp_path, name
):
    record, link = calibrated.run(), tmp_path / "link.html"
    link.symlink_to(private_home / name)
    for command in (("export", "csv"), ("export", "backup"), ("report",)):
        answer = bombcal(*command, "-o", link)
        assert answer.status == 2 and "own files" in answer.err
    assert bombcal("export", "trace", "-o", private_home / name).status == 2
    assert bombcal("report", "--json").json["theta_k"] == record.row.theta_k


def test_an_export_that_fails_leaves_the_earlier_file(calibrated, bombcal, tmp_path, monkeypatch):
    def full_disk(_):
        yield "half a line"
        raise OSError(28, "No space left on device")

    calibrated.run()
    (tmp_path / "lims.csv").write_text("yesterday")
    monkeypatch.setattr(exports, "results_csv", full_disk)
    answer = bombcal("export", "-o", tmp_path / "lims.csv")
    assert answer.status == 1 and "No space left" in answer.err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["yesterday"]
    assert "Check the folder" in bombcal("export", "-o", tmp_path / "no" / "a.csv").err
    assert "not an ordinary file" in bombcal("export", "-o", tmp_path).err
