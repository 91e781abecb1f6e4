"""The file itself: nothing in it changes, and no release harms another's."""

import sqlite3
from contextlib import closing

import pytest

from firmware.control.messages import Marks
from firmware.errors import BadInput, Refused
from firmware.records import schema
from firmware.records.entries import FiringMarks, ProbeChange
from firmware.records.store import Store


def query(path, sql):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(sql).fetchall()


def test_no_record_can_be_changed_or_deleted(lab):
    lab.calibrate()
    lab.abort()
    lab.exclude(6, "A reason")
    lab.store.add_safety_state(lab.store.safety_state())
    change = ProbeChange(made_utc=lab.now, probe="jacket", offset_k=(0, 1), gain=(1, 1), reason="")
    lab.store.add_probe_change(change)
    lab.add_material("oil", "aid")
    lab.run(sample_id="A")
    lab.certify("A")
    tables = query(lab.store.path, "SELECT name FROM sqlite_master WHERE type = 'table'")
    kept = (
        {name for (name,) in tables}
        - {"queue", "outbox", "delivered", "sqlite_sequence"}
        - {"catalogue"}
    )
    marks = FiringMarks(Marks(), 0.0)
    lab.store.add_firing(6, marks)
    lab.store.add_recovery(6, lab.store.ending(1))
    query(lab.store.path, "INSERT INTO repairs VALUES (1, '{}')")
    assert {"runs", "readings", "results"} < kept
    for table in kept:
        replace = f"REPLACE INTO {table} SELECT * FROM {table}"
        for sql in (f"DELETE FROM {table}", f"UPDATE {table} SET rowid = rowid", replace):
            with pytest.raises(sqlite3.IntegrityError, match="never changed"):
                query(lab.store.path, sql)


def test_a_database_from_a_newer_release_is_refused_untouched(calibrated, bombcal):
    calibrated.run()
    calibrated.store.close()
    path = calibrated.store.path
    query(path, f"PRAGMA user_version = {schema.VERSION + 1}")
    before = path.read_bytes()
    with pytest.raises(Refused, match="newer bombcal"):
        Store(path)
    answer = bombcal("runs")
    assert answer.status == 1 and "upgrade" in answer.err
    assert path.read_bytes() == before


def test_a_file_that_is_not_ours_is_refused_untouched(tmp_path):
    foreign, text = tmp_path / "other.db", tmp_path / "text.db"
    query(foreign, "CREATE TABLE recipes (name)")
    text.write_text("Not a database, though its name says so.\n" * 50)
    for path in (foreign, text):
        before = path.read_bytes()
        with pytest.raises(BadInput, match="was not changed"):
            Store(path)
        assert path.read_bytes() == before


@pytest.fixture
def release(monkeypatch):
    """Become a later release, with these migrations added."""

    def become(*migrations):
        every = (*schema.MIGRATIONS, *migrations)
        monkeypatch.setattr(schema, "MIGRATIONS", every)
        monkeypatch.setattr(schema, "VERSION", len(every))

    return become


def test_migrations_run_once_and_in_order_and_keep_the_records(calibrated, release):
    record, path, version = calibrated.run(), calibrated.store.path, schema.VERSION
    release(("CREATE TABLE later (step)",), ("INSERT INTO later VALUES ('second')",))
    for _ in range(2):
        with closing(Store(path)) as store:
            assert store.results(1) == list(record.results)
    assert query(path, "SELECT * FROM later") == [("second",)]
    assert query(path, "PRAGMA user_version") == [(version + 2,)]


def test_a_migration_that_fails_leaves_the_old_version_whole(lab, release):
    path, version = lab.store.path, schema.VERSION
    release(("CREATE TABLE later (step)", "INSERT INTO nowhere VALUES (1)"))
    with closing(Store(path)) as store, pytest.raises(Refused, match="cannot be converted"):
        store.add_safety_state(store.safety_state())
    assert query(path, "PRAGMA user_version") == [(version,)]
    assert query(path, "SELECT * FROM sqlite_master WHERE name = 'later'") == []


def test_looking_at_no_records_leaves_no_file(private_home, bombcal):
    assert bombcal("runs", "--json").json == {"runs": []}
    assert bombcal("export", "backup", "-o", private_home / "copy.db").status == 1
    assert list(private_home.iterdir()) == []
