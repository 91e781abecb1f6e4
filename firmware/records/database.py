"""Open the database: its schema, its version, and the migrations between versions."""

from __future__ import annotations

import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from firmware.errors import BadInput, Refused

_APPLICATION_ID = 0x626F6D62
_TABLES = {
    "runs": """number INTEGER PRIMARY KEY, started_utc_s REAL, kind TEXT, sample_id TEXT,
        mass_g REAL, standard TEXT, bomb TEXT, setup TEXT, simulated INTEGER, body TEXT""",
    "endings": "run INTEGER PRIMARY KEY REFERENCES runs, outcome TEXT, fault TEXT, body TEXT",
    "results": """run INTEGER REFERENCES runs, version INTEGER, status TEXT, theta_k REAL,
        heat_capacity_j_per_k REAL, gross_j_per_g REAL, gross_u_j_per_g REAL, calibration INTEGER,
        conforms INTEGER, new_sample_id TEXT, new_mass_g REAL, body TEXT,
        PRIMARY KEY (run, version)""",
    "readings": """seq INTEGER PRIMARY KEY, utc_s REAL, run INTEGER, time_s REAL, phase TEXT,
        bucket_c REAL, jacket_c REAL, pressure_mpa REAL, heater_duty REAL""",
    "events": "seq INTEGER PRIMARY KEY, utc_s REAL, run INTEGER, time_s REAL, code TEXT, text TEXT",
    "exclusions": "seq INTEGER PRIMARY KEY, run INTEGER REFERENCES runs, excluded INT, body TEXT",
    "calibrations": "number INTEGER PRIMARY KEY, setup TEXT, body TEXT",
    "bombs": "seq INTEGER PRIMARY KEY, utc_s REAL, serial TEXT, body TEXT",
    "firings": "run INTEGER PRIMARY KEY REFERENCES runs, bomb TEXT",
    "standings": "seq INTEGER PRIMARY KEY, body TEXT",
    "probe_changes": "seq INTEGER PRIMARY KEY, after_run INTEGER, body TEXT",
}


def _unchangeable(tables: dict[str, str]) -> tuple[str, ...]:
    return (
        *(f"CREATE TABLE {name} ({columns})" for name, columns in tables.items()),
        *(
            f"CREATE TRIGGER no_{change}_{name} BEFORE {change} ON {name} "
            "BEGIN SELECT RAISE(ABORT, 'records are never changed or deleted'); END"
            for name in tables
            for change in ("update", "delete")
        ),
    )


_FIRST = (
    *_unchangeable(_TABLES),
    "CREATE TABLE queue (number INTEGER PRIMARY KEY AUTOINCREMENT, body TEXT)",
    *(f"CREATE INDEX {name}_by_run ON {name} (run)" for name in ("readings", "events")),
    "CREATE INDEX exclusions_by_run ON exclusions (run)",
    "CREATE INDEX runs_by_sample ON runs (sample_id)",
    "CREATE INDEX results_by_sample ON results (new_sample_id)",
    "CREATE INDEX runs_by_setup ON runs (setup, kind)",
    f"PRAGMA application_id = {_APPLICATION_ID}",
)
# It changes no table, so a service of the earlier release that is still running loses nothing.
_SECOND = (
    *_unchangeable(
        {
            "materials": "seq INTEGER PRIMARY KEY, name TEXT, body TEXT",
            "certificates": "number INTEGER PRIMARY KEY, body TEXT",
            "certified_runs": """run INTEGER REFERENCES runs,
                certificate INTEGER REFERENCES certificates, PRIMARY KEY (run, certificate)""",
            "authors": """kind TEXT, entry INTEGER, user TEXT, operator TEXT,
                PRIMARY KEY (kind, entry)""",
        }
    ),
    "CREATE INDEX rejected_results ON results (run) WHERE status = 'rejected'",
    "CREATE TABLE outbox (run INTEGER PRIMARY KEY)",
    "CREATE TABLE delivered (run INTEGER PRIMARY KEY, conforms INTEGER)",
)
# Entry n takes a database from version n to n + 1. Released entries are never edited.
MIGRATIONS: tuple[tuple[str, ...], ...] = (_FIRST, _SECOND)
VERSION = len(MIGRATIONS)
_CAUSES = {
    sqlite3.SQLITE_FULL: "the disk is full. Free some space",
    sqlite3.SQLITE_BUSY: "another program has locked them. Close it",
    sqlite3.SQLITE_READONLY: "they are read-only. Check their permissions",
    sqlite3.SQLITE_CORRUPT: "the file is damaged. Restore a backup",
}


def open_database(path: Path, durable: bool = True) -> sqlite3.Connection:
    """`durable` waits for the disk at each commit; only temporary records do not."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        is_new = not path.exists()
        version = 0 if is_new else _version(path)
        connection = sqlite3.connect(path, timeout=10, isolation_level=None)
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
        connection.execute("PRAGMA foreign_keys = ON")
        if version < VERSION:
            _migrate(connection)
    except (sqlite3.OperationalError, OSError) as error:
        raise Refused(
            f"Cannot open the records in {path}: {error}. "
            "Check that the disk has room and that you may write to the folder."
        ) from error
    except sqlite3.DatabaseError as error:
        raise BadInput(
            f"{path} is damaged or not a database: {error}. It was not changed; restore a backup."
        ) from error
    if is_new:
        with suppress(OSError):
            path.chmod(0o660)
    return connection


def open_empty() -> sqlite3.Connection:
    """An empty database in memory, for queries before anything has been recorded."""
    connection = sqlite3.connect(":memory:", isolation_level=None)
    _migrate(connection)
    connection.execute("PRAGMA query_only = ON")
    return connection


def storage_error(error: sqlite3.Error) -> Refused:
    """An error of SQLite, in plain words."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF  # the low byte is the primary code
    cause = _CAUSES.get(code, "a read or write failed. Check the disk")
    return Refused(f"The records cannot be used: {cause}, and try again.")


def _version(path: Path) -> int:
    """The file is opened read-only, so that one that is refused is not changed."""
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as connection:
        version, application, tables = connection.execute(
            "SELECT user_version, application_id, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_user_version, pragma_application_id"
        ).fetchone()
    if tables and application != _APPLICATION_ID:
        raise BadInput(f"{path} is not a bombcal database. It was not changed; move it away.")
    if version > VERSION:
        raise Refused(
            f"{path} is from a newer bombcal (format {version}; this one reads up to {VERSION}). "
            "It was not changed; upgrade bombcal."
        )
    return int(version)


def _migrate(connection: sqlite3.Connection) -> None:
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        for statements in MIGRATIONS[version:]:
            for statement in statements:
                connection.execute(statement)
        connection.execute(f"PRAGMA user_version = {VERSION}")
