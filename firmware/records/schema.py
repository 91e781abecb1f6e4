"""The database's tables, as the migrations that make them."""

from __future__ import annotations

APPLICATION_ID = 0x626F6D62
_REFUSE = "BEGIN SELECT RAISE(ABORT, 'records are never changed or deleted'); END"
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
            f"CREATE TRIGGER no_{change}_{name} BEFORE {change} ON {name} {_REFUSE}"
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
    f"PRAGMA application_id = {APPLICATION_ID}",
)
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
_THIRD_TABLES = {
    "origin": "seq INTEGER PRIMARY KEY, body TEXT",
    "firing_marks": "run INTEGER PRIMARY KEY REFERENCES runs, body TEXT",
    "recoveries": "run INTEGER PRIMARY KEY REFERENCES runs, body TEXT",
    "repairs": "seq INTEGER PRIMARY KEY, body TEXT",
    "chain": "seq INTEGER PRIMARY KEY, name TEXT, key INTEGER, run INTEGER, entry BLOB, link BLOB",
}
# REPLACE deletes the old row without running the trigger for a deletion.
_SAME_ROW = {
    **dict.fromkeys((*_TABLES, "materials", "certificates", *_THIRD_TABLES), "rowid = NEW.rowid"),
    "results": "rowid = NEW.rowid OR (run, version) = (NEW.run, NEW.version)",
    "certified_runs": "rowid = NEW.rowid OR (run, certificate) = (NEW.run, NEW.certificate)",
    "authors": "rowid = NEW.rowid OR (kind, entry) = (NEW.kind, NEW.entry)",
}
_THIRD = (
    *_unchangeable(_THIRD_TABLES),
    "CREATE INDEX chain_by_key ON chain (name, key, run)",
    "CREATE INDEX chain_by_run ON chain (name, run)",
    "CREATE TABLE catalogue (run INTEGER PRIMARY KEY, body BLOB, checksum INTEGER)",
    "ALTER TABLE readings ADD COLUMN checksum INTEGER",
    # The earlier readings of a run get one hash for all. Idle readings have only their checksum.
    "DROP TRIGGER no_update_readings",
    """UPDATE readings SET checksum = reading_checksum(seq, utc_s, run, time_s, phase, bucket_c,
        jacket_c, pressure_mpa, heater_duty) WHERE run IS NULL""",
    f"CREATE TRIGGER no_update_readings BEFORE update ON readings {_REFUSE}",
    *(
        f"CREATE TRIGGER no_replace_{name} BEFORE INSERT ON {name} "
        f"WHEN EXISTS (SELECT 1 FROM {name} WHERE {same}) {_REFUSE}"
        for name, same in _SAME_ROW.items()
    ),
)
# Entry n takes a database from format n to n + 1. Released entries are never edited.
MIGRATIONS: tuple[tuple[str, ...], ...] = (_FIRST, _SECOND, _THIRD)
VERSION = len(MIGRATIONS)
CHAINED_FROM = 3
"""The first format whose entries have hashes."""
