"""Backups, `restore` and `salvage`."""

import errno
import lzma
import os
import re
import shutil
import sqlite3
import stat
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from firmware.control.faults import Fault
from firmware.control.messages import LogEvent, Reading, SavedSafetyState
from firmware.control.transitions import Phase
from firmware.errors import Refused
from firmware.home import Home
from firmware.records import backup, database
from firmware.records.backup import back_up
from firmware.records.store import Store
from firmware.records.verification import verify
from firmware.service.lock import exclusive
from tests.laboratory.lab import Lab
from tests.records.damaging import PAGE, alter

NOW = datetime(2026, 4, 1, 3, tzinfo=UTC)


def old_format(home, version):
    packed = Path(__file__).parents[1] / "formats" / str(version) / "records.db.xz"
    (path := home / "records.db").write_bytes(lzma.decompress(packed.read_bytes()))
    return path


def wipe(path, page):
    with path.open("r+b") as file:
        file.seek((page - 1) * PAGE)
        file.write(bytes(PAGE))


def root_of(path, name):
    with closing(sqlite3.connect(path)) as db:
        return db.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", (name,)).fetchone()[
            0
        ]


def add_entry(path):
    with closing(Store(path, durable=False)) as store:
        store.add_event(LogEvent(None, 0.0, "idle", ""), 0.0)


@contextmanager
def reopened(path):
    """A laboratory that goes on with these records."""
    lab = Lab(path, datetime(2026, 3, 3, 9, tzinfo=UTC))
    with closing(lab.store):
        yield lab


# Backups


def test_damaged_records_give_no_backup_and_replace_none(full, bombcal, tmp_path):
    good = bombcal("export", "backup", "-o", copy := tmp_path / "copy.db", "--json").json
    assert good["digest"] == verify(full).digest == verify(copy).digest
    before = copy.read_bytes()
    wipe(full, root_of(full, "readings"))
    answer = bombcal("export", "backup", "-o", copy)
    assert answer.status == 1 and "No backup was made" in answer.err
    assert list(tmp_path.iterdir()) == [copy] and copy.read_bytes() == before


def test_a_stick_that_changes_the_copy_is_blamed_and_not_the_records(full, tmp_path, monkeypatch):
    monkeypatch.setattr(backup, "sync", lambda path: wipe(path, root_of(full, "results")))
    with pytest.raises(Refused, match=r"did not read back correctly.*themselves are sound"):
        back_up(full, tmp_path, 3, NOW)
    assert list(tmp_path.iterdir()) == []


def test_rotation_keeps_the_latest_and_touches_no_other_file(full, tmp_path):
    others = {tmp_path / "notes.db", tmp_path / "records-00000000-20200101T0000Z-ab.db"}
    for each in others:
        each.touch()
    made = []
    for day in (0, 1, 2, 3, -900):  # at last, the clock is set back
        add_entry(full)
        made.append(Path(back_up(full, tmp_path, 3, NOW + timedelta(day)).path))
    assert set(tmp_path.iterdir()) == others | set(made[2:])
    assert verify(full).digest[:16] in made[-1].name


def test_unchanged_records_are_not_written_again_unless_their_backup_has_decayed(full, tmp_path):
    inode = Path(back_up(full, tmp_path, 3, NOW).path).stat().st_ino
    second = back_up(full, tmp_path, 3, NOW + timedelta(1))
    assert [(str(p), p.stat().st_ino) for p in tmp_path.iterdir()] == [(second.path, inode)]
    wipe(Path(second.path), 5)
    assert verify(Path(back_up(full, tmp_path, 3, NOW + timedelta(2)).path)).ok


def test_a_backup_folder_that_is_not_mounted_is_not_created(full, tmp_path):
    with pytest.raises(Refused, match="Check that it is mounted"):
        back_up(full, tmp_path / "stick", 3, NOW)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("version", [1, 2])
def test_a_migration_is_made_after_a_backup(private_home, bombcal, version):
    path = old_format(private_home, version)
    runs = bombcal("runs", "--json").json["runs"]
    kept, now = verify(private_home / "backups" / f"records-format-{version}.db"), verify(path)
    assert (kept.ok, kept.format, kept.runs, kept.digest) == (True, version, len(runs), None)
    assert (private_home / "backups").stat().st_mode == private_home.stat().st_mode
    assert (now.ok, now.format, now.runs, now.simulated) == (True, 3, len(runs), False)
    alter(path, "UPDATE readings SET bucket_c = 1 WHERE seq = 50")
    assert verify(path).problems == ["Damaged or altered: the readings of run 1."]


def test_with_no_room_for_that_backup_nothing_is_converted(private_home, bombcal, monkeypatch):
    path = old_format(private_home, 2)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: shutil._ntuple_diskusage(1, 1, 0))
    assert len(bombcal("runs", "--json").json["runs"]) == 15
    answer = bombcal("finish", 7, "--fuse-j", 61, "--reason", "Again")
    assert answer.status == 1 and "need a backup first" in answer.err
    assert verify(path).format == 2


@pytest.mark.parametrize("version", [1, 3])
def test_listing_and_backup_work_on_a_read_only_disk(full, bombcal, tmp_path, monkeypatch, version):
    """As on such a disk, SQLite cannot make the index of its log."""
    if version == 1:
        old_format(full.parent, 1)
    before, opened = full.read_bytes(), database.Database._opened.__func__

    def refusing(cls, path, options, *pragmas):
        if path == full and options == "mode=ro":
            raise database.DiskError(os.strerror(errno.EROFS))
        return opened(cls, path, options, *pragmas)

    monkeypatch.setattr(database.Database, "_opened", classmethod(refusing))
    monkeypatch.setattr(os, "access", lambda path, mode: full.parent not in (path, path.parent))
    assert len(bombcal("runs", "--json").json["runs"]) >= 9
    assert bombcal("export", "backup", "-o", tmp_path / "copy.db").status == 0
    assert "read-only" in bombcal("finish", 7, "--fuse-j", 61, "--reason", "Again").err
    assert list(full.parent.iterdir()) == [full] and full.read_bytes() == before


# restore


def test_restore_keeps_the_old_records_and_says_what_the_backup_lacks(full, bombcal, tmp_path):
    bombcal("export", "backup", "-o", copy := tmp_path / "copy.db")
    copy.chmod(0o400)
    with reopened(full) as lab:
        lab.run(sample_id="B")
        lab.certify("B")
        lab.finish(6, "Analysed", moisture_pct=3)
        lab.store.add_safety_state(state := SavedSafetyState(180.0, Fault.NO_RISE))
    done = bombcal("restore", copy, "--json").json
    assert done["runs"] == 9 and verify(Path(done["kept"])).runs == 10
    assert {"run 10", "certificate 2", "version 3 of the result of run 6"} <= set(done["lost"])
    assert stat.S_IMODE(full.stat().st_mode) == 0o660
    assert "version 3 of the result" in bombcal("report", 6, "--json").json["notices"][0]
    with reopened(full) as lab:
        assert (lab.store.safety_state(), lab.store.firings("B1")) == (state, 9)
        assert (lab.run(sample_id="C").row.run, lab.certify("C").number) == (11, 3)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
def test_a_restore_by_root_gives_the_file_to_the_folders_owner(full, bombcal, tmp_path):
    bombcal("export", "backup", "-o", tmp_path / "copy.db")
    os.chown(full.parent, 901, 902)
    assert bombcal("restore", tmp_path / "copy.db", "--json").json["lost"] == []
    assert (full.stat().st_uid, full.stat().st_gid) == (901, 902)


def test_restore_refuses_and_changes_nothing(full, bombcal, tmp_path):
    bombcal("export", "backup", "-o", copy := tmp_path / "copy.db")
    Lab(tmp_path / "simulated.db").store.close()
    before = full.read_bytes()
    with exclusive(Home(full.parent)):
        assert "already running" in bombcal("restore", copy).err
        assert "already running" in bombcal("salvage").err
    assert "never replace measured" in bombcal("restore", tmp_path / "simulated.db").err
    assert "Name a backup" in bombcal("restore", full).err
    assert bombcal("restore", tmp_path / "none.db").status == 2
    alter(copy, "DELETE FROM exclusions")
    assert "is not restored" in bombcal("restore", copy).err
    assert full.read_bytes() == before and not list(full.parent.glob("*replaced*"))


def test_a_backup_of_an_earlier_format_replaces_an_empty_file(full, bombcal, tmp_path):
    full.write_bytes(b"")
    done = bombcal("restore", old_format(tmp_path, 1), "--json").json
    assert done["runs"] == 10 and "everything since the backup" in done["lost"][0]
    assert verify(full).ok and verify(tmp_path / "records.db").format == 1
    with closing(Store(full)) as store:
        assert store.safety_state() == SavedSafetyState(180.0, Fault.STATE_LOST)


def test_a_restore_over_a_broken_chain_still_knows_the_later_runs(full, bombcal, tmp_path):
    bombcal("export", "backup", "-o", tmp_path / "copy.db")
    with reopened(full) as lab:
        lab.run()
        lab.store.add_safety_state(SavedSafetyState(180.0, Fault.NO_RISE))
    alter(full, "DELETE FROM chain WHERE run = 10 OR name = 'standings'")
    assert "run 10" in bombcal("restore", tmp_path / "copy.db", "--json").json["lost"]
    with reopened(full) as lab:
        assert (lab.store.safety_state().fault, lab.store.firings("B1")) == (Fault.STATE_LOST, 9)
        assert lab.abort().row.run == 11


def test_a_folder_for_a_stick_is_refused_while_it_is_on_the_system_disk(full, monkeypatch):
    monkeypatch.setattr(backup, "_MOUNTS", ("/",))
    with pytest.raises(Refused, match="no disk is mounted there"):
        back_up(full, Path("/"), 3, NOW)


# salvage


@pytest.mark.parametrize("root", ["header", "readings", "results", "chain", "chain_by_run"])
def test_a_page_that_only_leads_to_others_costs_no_entry(full, bombcal, root):
    before, digest = bombcal("export", "json").json, verify(full).digest
    wipe(full, 1 if root == "header" else root_of(full, root))
    damaged = full.read_bytes()
    done = bombcal("salvage", "--json").json
    assert Path(done["kept"]).read_bytes() == damaged
    assert not [each for each in done["lost"] if not re.search("queue|LIMS|safety state", each)]
    assert bombcal("export", "json").json == before
    assert bombcal("verify", "--digest", digest).status == 0


def test_a_lost_amendment_is_named_on_the_runs_report_for_good(full, bombcal):
    alter(full, "UPDATE results SET gross_j_per_g = 30000 WHERE run = 7 AND version = 3")
    assert bombcal("salvage", "--json").json["lost"] == ["version 3 of the result of run 7"]
    run = bombcal("report", 7, "--json").json
    assert run["version"] == 2 and run["gross_j_per_g"] == pytest.approx(25000, abs=5)
    assert run["conforms"] is not True and "version 3 of the result" in run["notices"][0]
    assert bombcal("certificates", "--json").json["certificates"][0]["status"] == "outdated"


def test_the_log_has_no_gap_after_a_salvage(full, bombcal):
    with closing(Store(full)) as store:
        store.add_recent_readings([(Reading(None, 0.0, Phase.IDLE, 21.0, None, None, 0.0), 1.0)])
    before = bombcal("log", "--no-follow").out
    wipe(full, root_of(full, "catalogue"))
    assert bombcal("salvage", "--json").json["kept"]
    assert bombcal("log", "--no-follow").out == before and ",idle," in before


def test_an_entry_that_bombcal_did_not_make_is_left_out(full, bombcal):
    alter(full, "INSERT INTO exclusions SELECT 9, 6, 1, body FROM exclusions")
    assert "did not make" in bombcal("salvage", "--json").json["lost"][0]
    assert not bombcal("report", 6, "--json").json["excluded"]


def test_a_backup_supplies_what_the_chain_proves_to_be_the_same(full, bombcal):
    back_up(full, full.parent / "backups", 3, NOW)
    bombcal("finish", 6, "--fuse-j", 61, "--reason", "After the backup")
    before, digest = bombcal("export", "json").json, verify(full).digest
    alter(full, "DELETE FROM runs WHERE number = 2; DELETE FROM readings WHERE run = 6")
    alter(full, "DELETE FROM chain WHERE seq BETWEEN 10 AND 30")
    done = bombcal("salvage", "--json").json
    assert (done["lost"], done["digest"]) == ([], digest)
    assert bombcal("export", "json").json == before


def test_work_goes_on_after_a_calibration_run_is_lost(full, bombcal):
    alter(full, "UPDATE runs SET body = '' WHERE number = 2")
    assert bombcal("salvage", "--json").json["lost"] == ["run 2", "calibration 1"]
    assert "calibration 1 was lost" in bombcal("report", 6, "--json").json["notices"][0]
    with reopened(full) as lab:
        assert lab.store.firings("B1") == 8
        assert "Calibration 1 was lost" in " ".join(lab.burn().run.warnings)


def test_an_earlier_format_is_salvaged_and_not_converted_while_damaged(private_home, bombcal):
    path = old_format(private_home, 2)
    wipe(path, root_of(path, "readings"))
    listed = bombcal("runs", "--json")
    assert len(listed.json["runs"]) == 15 and "cannot be converted" in listed.err
    done = bombcal("salvage", "--json").json
    assert done["runs"] == 15 and "no hash chain" in done["lost"][0]
    assert bombcal("runs", "--json").json == listed.json
    assert len(bombcal("log", "--run", 7, "--no-follow").out.splitlines()) == 128


def test_sound_records_and_hopeless_ones_are_left_alone(full, bombcal):
    assert bombcal("salvage", "--json").json["kept"] is None
    full.write_bytes(b"")
    assert "Use `bombcal restore`" in bombcal("salvage").err
    assert not list(full.parent.glob("*damaged*"))
