"""The folder that a LIMS reads: one complete file for each determination, and none forgotten."""

import csv
import json
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.laboratory.lab import CAPACITY

FINISH = "--complete", "--fuse-j", 60, "--nitric-j", 40, "--sulfur-pct", 0


@pytest.fixture
def folder(lab, tmp_path, monkeypatch):
    clock = SimpleNamespace(time=lambda: lab.now.timestamp())
    monkeypatch.setattr("firmware.service.offline.time", clock)
    lab.set_up({"routine": {"lims_folder": str(tmp_path / "lims")}}, heat_capacity_j_per_k=CAPACITY)
    (tmp_path / "lims").mkdir()
    return tmp_path / "lims"


def files(folder):
    return {path.name: json.loads(path.read_text()) for path in sorted(folder.iterdir())}


def test_a_determination_has_one_file_that_follows_its_results(lab, bombcal, folder):
    for status in ("single", "final"):
        lab.burn(sample_id="../A")
        bombcal("finish", *FINISH)
        assert [each["status"] for each in files(folder).values()] == [status]
    assert files(folder) == {"determination-000001.json": bombcal("sample", "--json").json}
    (folder / "determination-000001.json").unlink()  # as a LIMS does when it has read a file
    lab.burn(sample_id="B")
    bombcal("finish", *FINISH)
    assert list(files(folder)) == ["determination-000003.json"]
    bombcal("finish", 2, "--moisture-pct", 2, "--reason", "Analysed")
    assert "dry" in files(folder)["determination-000001.json"]["bases"]


def test_a_file_appears_only_when_it_is_complete(lab, bombcal, folder, monkeypatch):
    seen, rename = [], Path.replace

    def watched(partial, target):
        seen.append(([each.name[0] for each in folder.iterdir()], json.loads(partial.read_text())))
        rename(partial, target)

    monkeypatch.setattr(Path, "replace", watched)
    lab.burn()
    bombcal("finish", *FINISH)
    assert seen == [(["."], files(folder)["determination-000001.json"])]


def test_a_missing_folder_loses_nothing(lab, bombcal, folder):
    folder.rmdir()
    lab.burn(sample_id="A")
    answer = bombcal("finish", *FINISH, "--json").json
    assert answer["status"] == "final" and "Cannot write to the LIMS" in answer["notices"][0]
    assert bombcal("export", "lims").status == 1 and not folder.exists()
    assert bombcal("day", "--json").json["undelivered"] == 1
    folder.mkdir()
    assert len(bombcal("export", "lims", "--json").json["paths"]) == len(files(folder)) == 1
    assert bombcal("export", "lims", "--json").json["paths"] == []
    assert len(bombcal("export", "lims", "--search", "A", "--json").json["paths"]) == 1


@pytest.mark.parametrize("names", ["Aa", "aA"])
def test_a_corrected_name_withdraws_the_file_that_its_run_had(lab, bombcal, folder, names):
    for name in names:
        lab.burn(sample_id=name)
        bombcal("finish", *FINISH)
    bombcal("finish", names.index("a") + 1, "--sample-id", "A", "--reason", "Mistyped")
    found = [(each["status"], each["runs"]) for each in files(folder).values()]
    assert found == [("final", [1, 2]), ("withdrawn", None)]


def test_a_calibration_that_proves_invalid_rewrites_the_files_of_its_samples(lab, bombcal, folder):
    lab.calibrate()
    lab.burn(sample_id="A")
    bombcal("finish", *FINISH)
    assert files(folder)["determination-000006.json"]["conforms"] is None
    bombcal("finish", 2, "--incomplete", "--reason", "Soot")
    assert files(folder)["determination-000006.json"]["conforms"] is False


def test_the_files_may_be_csv_in_a_folder_of_the_home(lab, bombcal, private_home):
    routine = {"lims_folder": "out", "lims_format": "csv"}
    lab.set_up({"routine": routine}, heat_capacity_j_per_k=CAPACITY)
    (private_home / "out").mkdir()
    lab.burn(sample_id="A")
    bombcal("finish", *FINISH)
    (row,) = csv.DictReader(
        (private_home / "out/determination-000001.csv").read_text().splitlines()
    )
    assert (row["sample_id"], row["reportable"], round(float(row["gross_j_per_g"]), -1)) == (
        "A",
        "true",
        25000,
    )
