"""Damage and alteration are found, and never give a changed value in silence."""

import hashlib
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import msgspec
import pytest

from firmware.control.messages import LogEvent
from firmware.errors import Refused
from firmware.records.store import Store
from firmware.records.verification import verify
from tests.laboratory.lab import Lab
from tests.records.damaging import Trials, alter

LINES = (
    *("runs --json", "runs --search A --json", "export json", "log --no-follow", "sample A --json"),
    *("events --after 0 --json", "bomb --json", "queue --json", "certificates --json"),
)


def test_a_digest_can_be_checked_by_the_method_in_the_manual(full, bombcal):
    link = b""
    with closing(sqlite3.connect(full)) as db:
        for name, key, run, entry in db.execute("SELECT name, key, run, entry FROM chain"):
            link = hashlib.sha256(link + msgspec.msgpack.encode([name, key, run, entry])).digest()
        row = db.execute("SELECT * FROM results WHERE run = 6 AND version = 2").fetchone()
        entry = hashlib.sha256(msgspec.msgpack.encode(["results", row])).digest()
        assert db.execute("SELECT 1 FROM chain WHERE entry = ?", (entry,)).fetchall() == [(1,)]
    found = bombcal("verify", "--json")
    assert (found.status, found.json["problems"], found.json["digest"]) == (0, [], link.hex())


@pytest.mark.parametrize(
    ("sql", "problem", "refused"),
    [
        ("UPDATE results SET gross_j_per_g = 1 WHERE run = 6", "result of run 6", "report 6"),
        ("DELETE FROM results WHERE run = 7 AND version = 3", "version 3 of the", "report 7"),
        ("DELETE FROM exclusions", "exclusion or inclusion of run 8", "report 8"),
        ("INSERT INTO exclusions VALUES (9, 6, 1, '{}')", "the chain lacks: 1", "report 6"),
        ("UPDATE readings SET bucket_c = 25 WHERE seq = 700", "readings of run 6", "log --run 6"),
        ("DELETE FROM readings WHERE seq = 700", "readings of run 6", "export trace --run 6"),
        ("UPDATE bombs SET body = replace(body, '350', '500')", "bomb register", "bomb"),
        ("UPDATE queue SET body = replace(body, '0.8', '0.9')", "the queue", "queue"),
        ("UPDATE certificates SET body = body || ' '", "certificate 1", "certificates"),
        ("DELETE FROM chain WHERE name = 'runs' AND run = 7", "chain is broken", "report 7"),
    ],
)
def test_an_alteration_is_named_and_its_value_is_never_shown(full, bombcal, sql, problem, refused):
    alter(full, sql)
    found = bombcal("verify", "--json")
    assert (found.status, found.json["ok"]) == (1, False)
    assert problem in " ".join(found.json["problems"]) and "salvage" in found.err
    answer = bombcal(*refused.split())
    assert answer.status == 1 and "Damaged or altered" in answer.err


def test_a_removed_guard_is_an_alteration(full):
    with closing(sqlite3.connect(full)) as db:
        db.execute("DROP TRIGGER no_replace_results")
    assert "no_replace_results" in verify(full).problems[0]


def test_a_certificates_digest_exposes_records_that_were_rebuilt(full, bombcal, tmp_path):
    before = bombcal("verify", "--json").json["digest"]
    page = tmp_path / "a.html"
    issued = bombcal("certificate", "A", "-o", page, "--customer", "Other", "--json").json
    assert issued["records_digest"] == before and before in page.read_text()
    assert bombcal("verify", "--digest", before[:16]).status == 0
    alter(full, "UPDATE results SET theta_k = 1 WHERE run = 6 AND version = 2")
    assert bombcal("salvage").status == 0 and bombcal("verify").status == 0
    answer = bombcal("verify", "--digest", before)
    assert answer.status == 1 and "never had the digest" in answer.out


@pytest.mark.parametrize("what", ["csv", "json"])
@pytest.mark.parametrize("bad", [2, 6])
def test_an_export_skips_a_bad_run_and_names_it(full, bombcal, what, bad):
    alter(full, f"UPDATE results SET body = 'x' WHERE run = {bad}")
    answer = bombcal("export", what)
    lines = answer.out.splitlines()[1:]
    runs = [r["run"] for r in answer.json["runs"]] if answer.json else [int(n[0]) for n in lines]
    assert runs == [run for run in range(1, 10) if run != bad]
    assert answer.status == 1 and f"Run {bad} is left out" in answer.err


def test_nothing_is_certified_or_amended_from_damaged_records(full, bombcal, tmp_path):
    alter(full, "UPDATE results SET body = 'x' WHERE run = 2")  # a run of its calibration
    report = bombcal("report", 6, "--json")
    assert report.json["conforms"] is not True and "result of run 2" in report.err
    assert bombcal("certificate", "A", "-o", tmp_path / "a.html", "--customer", "B").status == 1
    assert bombcal("finish", 6, "--fuse-j", 61, "--reason", "Again").status == 1
    assert not (tmp_path / "a.html").exists()


def test_a_damaged_list_of_runs_is_made_again_from_the_entries(full, bombcal):
    before = bombcal("runs", "--json").json
    alter(
        full, "UPDATE catalogue SET body = x'00' WHERE run = 6; DELETE FROM catalogue WHERE run > 7"
    )
    assert bombcal("runs", "--json").json == before
    assert bombcal("verify").status == 1


@pytest.mark.parametrize("command", ["runs", "bomb add B2 --bomb-ml 300", "export csv", "verify"])
def test_an_empty_file_is_not_taken_for_new_records(full, bombcal, command):
    full.write_bytes(b"")
    dates = ("--certified-on", "2026-01-01", "--proof-tested-on", "2026-01-01") * ("add" in command)
    answer = bombcal(*command.split(), *dates)
    assert answer.status != 0 and "is empty" in answer.out + answer.err
    assert full.read_bytes() == b""


def crash_copy(path, folder):
    """The files as a power cut would leave them, with the log's first page damaged."""
    for ending in ("", "-wal", "-head"):
        if (file := Path(f"{path}{ending}")).exists():
            os.spawnlp(os.P_WAIT, "cp", "cp", file, folder)  # closing it here would drop its locks
    if log := bytearray((folder / f"{path.name}-wal").read_bytes()):
        log[100] ^= 1
        (folder / f"{path.name}-wal").write_bytes(log)
    return folder / path.name


def test_an_amendment_does_not_depend_on_the_write_ahead_log(full, tmp_path):
    with closing(Store(full)) as store:
        last = store.results(6)[-1]
        store.add_result(msgspec.structs.replace(last, version=3, reason="Acknowledged"))
        copy = crash_copy(full, tmp_path)
    with closing(Store(copy)) as store:
        assert store.results(6)[-1].reason == "Acknowledged"


def test_an_entry_that_a_reader_holds_in_the_log_is_not_lost_silently(
    full, tmp_path, bombcal, monkeypatch
):
    with closing(Store(full)) as store, closing(Store(full)) as reader, reader.snapshot():
        reader.rows()
        store.add_event(LogEvent(None, 0.0, "acknowledged", ""), 0.0)
        copy = crash_copy(full, tmp_path)
    with pytest.raises(Refused, match=r"latest entries .* are missing"):
        Store(copy)
    monkeypatch.setenv("BOMBCAL_HOME", str(tmp_path))
    (lost,) = bombcal("salvage", "--json").json["lost"]
    assert "safety state" in lost  # it is taken only from records that open
    assert bombcal("events", "--json").json["events"][-1]["code"] == "acknowledged"


def test_random_damage_changes_nothing_in_silence(full, tmp_path_factory):
    trials = Trials(full, LINES)
    outcomes = {trials.run(seed, tmp_path_factory.mktemp("d")) for seed in range(12)}
    assert {"salvaged whole", "salvaged in part"} <= outcomes


def test_simulated_records_are_labelled_whatever_their_file_is_called(private_home, bombcal):
    Lab(private_home / "simulated.db").store.close()
    shutil.move(private_home / "simulated.db", private_home / "records.db")
    assert "SIMULATED" in bombcal("bomb").err
    assert "holds simulated records" in bombcal("verify").out
    with pytest.raises(Refused, match="holds simulated records"):
        Store(private_home / "records.db", simulated=False)


def test_a_line_of_the_list_whose_last_write_was_lost_is_not_believed(full, bombcal):
    alter(full, "CREATE TABLE old AS SELECT * FROM catalogue")
    amended = bombcal("finish", 6, "--mass-g", 1.01, "--reason", "Mistyped", "--json").json
    alter(full, "REPLACE INTO catalogue SELECT * FROM old")
    (row,) = bombcal("runs", "--from-run", 6, "--to-run", 6, "--json").json["runs"]
    assert row["gross_j_per_g"] == amended["gross_j_per_g"] < 24800


def test_new_rules_of_conformity_do_not_make_old_records_damaged(full, monkeypatch):
    for module in ("catalogue", "verification"):
        monkeypatch.setattr(f"firmware.records.{module}.RULES", 99)
    assert verify(full).ok


def test_an_entry_that_is_made_during_a_verification_is_not_taken_for_a_loss(full, monkeypatch):
    def write(chain):
        store.add_event(LogEvent(None, 0.0, "acknowledged", ""), 0.0)

    monkeypatch.setattr("firmware.records.verification.queue_rows", write)
    with closing(Store(full)) as store:
        assert verify(full).ok and Path(f"{full}-head").exists()
