"""Every query on the records. A `Store` belongs to the thread that opened it."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from types import GenericAlias
from typing import Any, TypeVar

import msgspec
from msgspec.structs import astuple, fields, replace

from firmware.control.messages import LogEvent, Reading, SavedSafetyState
from firmware.errors import Refused
from firmware.instrument.settings import Routine
from firmware.records.bomb import Bomb
from firmware.records.certificate import Certificate
from firmware.records.database import open_database, open_empty
from firmware.records.entries import (
    IN_HOUSE_KEY,
    RULES,
    BombEntry,
    Calibration,
    Ending,
    Exclusion,
    ProbeChange,
    Result,
    Run,
    Setup,
    StoredEvent,
    StoredReading,
)
from firmware.records.material import MaterialEntry
from firmware.records.sample import Queued, Sample
from firmware.records.user import user_name
from firmware.records.views import Burn, Row

T = TypeVar("T")
_NAME = "coalesce(new_sample_id, sample_id)"
_EXCLUDED = (
    "coalesce((SELECT excluded FROM exclusions WHERE run = number ORDER BY seq DESC LIMIT 1), 0)"
)
_LATEST = "results.run = number AND version = (SELECT max(version) FROM results WHERE run = number)"
_IN_HOUSE = (
    f"iif(instr(setup, '{IN_HOUSE_KEY}') = 1, json_extract(runs.body, '$.in_house.{{}}'), NULL)"
)
# A result that met an earlier, shorter list of requirements is not known to conform.
_CONFORMS = (
    f"iif(conforms AND json_extract(results.body, '$.rules') IS NOT {RULES}, NULL, conforms)"
)
_ROWS = f"""
    SELECT number, started_utc_s, kind, {_NAME}, coalesce(new_mass_g, mass_g), standard, bomb,
        simulated, outcome, fault, status,
        theta_k, heat_capacity_j_per_k, gross_j_per_g, gross_u_j_per_g, calibration,
        {_CONFORMS}, {_EXCLUDED}, {_IN_HOUSE.format("name")}, {_IN_HOUSE.format("rounding")}
    FROM runs LEFT JOIN endings ON endings.run = number LEFT JOIN results ON {_LATEST}
"""
_BURN_COLUMNS = f"""
    number, started_utc_s, {_NAME}, setup,
    coalesce(json_extract(runs.body, '$.sample.operator'), ''),
    coalesce(json_extract(runs.body, '$.instrument.routine.duplicates_within_h'),
        {Routine().duplicates_within_h}),
    status, gross_j_per_g, {_EXCLUDED}
"""
_BURNS = f"""
    WITH names AS (SELECT value FROM json_each(?)) SELECT {_BURN_COLUMNS}
    FROM runs JOIN results ON {_LATEST}
    WHERE kind = 'sample' AND {_NAME} IN names AND number IN (
        SELECT number FROM runs WHERE sample_id IN names
        UNION SELECT run FROM results WHERE new_sample_id IN names)
    ORDER BY number
"""
# The last settled value that a run had under each name, if it was ever renamed or rejected.
_WITHDRAWN = f"""
    SELECT {_BURN_COLUMNS}, max(version) FROM runs JOIN results ON results.run = number
    WHERE number IN (SELECT run FROM results WHERE new_sample_id NOT NULL
        UNION SELECT run FROM results WHERE status = 'rejected')
        AND kind = 'sample' AND status IN ('final', 'amended')
        AND {_NAME} IN (SELECT value FROM json_each(?))
    GROUP BY number, {_NAME}
"""
_AUTHOR = "LEFT JOIN authors ON kind = '{}' AND entry = {}"
_TESTS = {
    **{name: f"{name} = :{name}" for name in ("kind", "status", "outcome", "standard", "bomb")},
    "setup": "setup = :setup",
    "search": f"(instr(folded({_NAME}), folded(:search)) OR CAST(number AS TEXT) = :search)",
    "sample_id": f"""{_NAME} = :sample_id AND number IN (
        SELECT number FROM runs WHERE sample_id = :sample_id
        UNION SELECT run FROM results WHERE new_sample_id = :sample_id)""",
    "first": "number >= :first",
    "last": "number <= :last",
    "since": "date(started_utc_s, 'unixepoch') >= :since",
    "until": "date(started_utc_s, 'unixepoch') <= :until",
}
_MADE_S = "(julianday(json_extract(body, '$.made_utc')) - julianday('1970-01-01')) * 86400"
# Each table whose entries carry the clock's time, and that time in seconds.
_DATED = {
    "runs": "started_utc_s",
    **dict.fromkeys(("readings", "events", "bombs"), "utc_s"),
    **dict.fromkeys(("results", "calibrations", "exclusions", "probe_changes"), _MADE_S),
}


class Store:
    def __init__(self, path: Path, durable: bool = True, create: bool = True) -> None:
        """Without `create`, a file that is not there reads as empty."""
        self.path = path
        self.uid: int | None = None
        """The Unix user who makes the entries, if that is not this process's user."""
        self._db = open_database(path, durable) if create or path.exists() else open_empty()
        self._db.create_function("folded", 1, str.casefold, deterministic=True)

    @property
    def user(self) -> str:
        return user_name(self.uid)

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Commit all of the writes inside the block, or none."""
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """The reads inside all see the records as of one instant, and block no writer."""
        if self._db.in_transaction:
            yield
            return
        with self._db:
            self._db.execute("BEGIN")
            yield

    def back_up(self, path: Path) -> None:
        """A consistent copy in one file, also while a run is being recorded."""
        with closing(sqlite3.connect(path)) as copy:
            self._db.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")

    # Runs

    def add_run(self, run: Run) -> Run:
        """Returns the run with its number. Call it within `transaction`."""
        run = replace(run, number=self.last_run() + 1, user=self.user)
        sample, setup = run.sample, run.setup
        self._add(
            "runs",
            *(run.number, run.started_utc.timestamp(), sample.kind, sample.sample_id),
            *(sample.mass_g, setup.standard, setup.bomb, setup.key, run.simulated, _json(run)),
        )
        return run

    def last_run(self) -> int:
        return int(self._db.execute("SELECT coalesce(max(number), 0) FROM runs").fetchone()[0])

    def run(self, number: int) -> Run:
        found = self._bodies(Run, "runs WHERE number = ?", number)
        if not found:
            raise _no_run(number)
        return found[0]

    def add_ending(self, run: int, ending: Ending) -> None:
        self._add("endings", run, ending.outcome, ending.fault, _json(ending))

    def ending(self, run: int) -> Ending | None:
        return _first(self._bodies(Ending, "endings WHERE run = ?", run))

    def unfinished_runs(self) -> list[int]:
        query = "SELECT number FROM runs WHERE number NOT IN (SELECT run FROM endings)"
        return [number for (number,) in self._db.execute(query)]

    def add_result(self, result: Result) -> None:
        result = replace(result, user=result.user or self.user)
        self._add(
            "results",
            *(result.run, result.version, result.status, result.theta_k),
            *(result.heat_capacity_j_per_k, result.gross_j_per_g, result.gross_u_j_per_g),
            *(result.calibration, result.conforms),
            *(result.restated.sample_id, result.restated.mass_g, _json(result)),
        )

    def results(self, run: int) -> list[Result]:
        return self._bodies(Result, "results WHERE run = ? ORDER BY version", run)

    def add_exclusion(self, run: int, exclusion: Exclusion) -> None:
        exclusion = replace(exclusion, user=self.user)
        self._add("exclusions", None, run, exclusion.excluded, _json(exclusion))

    def exclusions(self, run: int) -> list[Exclusion]:
        return self._bodies(Exclusion, "exclusions WHERE run = ? ORDER BY seq", run)

    def rows(
        self,
        *,
        sample_id: str | None = None,
        setup: Setup | None = None,
        limit: int | None = None,
        **selection: Any,
    ) -> list[Row]:
        """The newest first. `selection` holds fields of a `Selection`.

        Their `conforms` is by each run alone. `Assessor.rows` gives the whole verdict.
        """
        values = selection | {"sample_id": sample_id, "setup": setup and setup.key}
        values = {name: value for name, value in values.items() if value is not None}
        where = " AND ".join(_TESTS[name] for name in values)
        values |= {name: str(values[name]) for name in ("since", "until") if name in values}
        query = f"{_ROWS} WHERE {where or 1} ORDER BY number DESC LIMIT :limit"
        return _dated(Row, self._db.execute(query, values | {"limit": limit or -1}))

    def row(self, number: int) -> Row:
        if found := self.rows(first=number, last=number):
            return found[0]
        raise _no_run(number)

    def burns(self, names: Iterable[str]) -> list[Burn]:
        """Every burn of the samples that have these names now, oldest first."""
        found = self._db.execute(_BURNS, (_json(list(names)),))
        return msgspec.convert(found.fetchall(), list[Burn], strict=False)

    def withdrawn_burns(self, names: Iterable[str], current: Iterable[Burn]) -> list[Burn]:
        """Burns that were final under these names, and were then rejected or renamed."""
        found = self._db.execute(_WITHDRAWN, (_json(list(names)),))
        burns = msgspec.convert([row[:-1] for row in found], list[Burn], strict=False)
        kept = {(burn.run, burn.sample_id) for burn in current if burn.gross_j_per_g}
        return [burn for burn in burns if (burn.run, burn.sample_id) not in kept]

    def names_from(self, prefix: str) -> list[str]:
        """Every name that begins with `prefix` and was ever given to a run."""
        query = """SELECT sample_id FROM runs WHERE sample_id BETWEEN ?1 AND ?2
            UNION SELECT new_sample_id FROM results WHERE new_sample_id BETWEEN ?1 AND ?2"""
        return [name for (name,) in self._db.execute(query, (prefix, prefix + "\U0010ffff"))]

    # Readings and events

    def add_reading(self, reading: Reading, utc_s: float) -> None:
        self._add("readings", None, utc_s, *astuple(reading))

    def readings(
        self, run: int | None = None, after: int = 0, limit: int | None = None
    ) -> list[StoredReading]:
        return _dated(StoredReading, self._series("readings", run, after, limit))

    def temperatures(self, run: int) -> list[tuple[float, float, float | None]]:
        """The time, bucket and jacket of each reading that has a bucket temperature."""
        query = "SELECT time_s, bucket_c, jacket_c FROM readings WHERE run = ?"
        return self._db.execute(f"{query} AND bucket_c NOT NULL ORDER BY seq", (run,)).fetchall()

    def add_event(self, note: LogEvent, utc_s: float) -> None:
        self._add("events", None, utc_s, *astuple(note))

    def events(
        self, run: int | None = None, after: int = 0, limit: int | None = None
    ) -> list[StoredEvent]:
        return _dated(StoredEvent, self._series("events", run, after, limit))

    # The instrument

    def add_safety_state(self, safety_state: SavedSafetyState) -> None:
        self._add("standings", None, _json(safety_state))

    def safety_state(self) -> SavedSafetyState:
        return (
            _first(self._bodies(SavedSafetyState, "standings ORDER BY seq DESC LIMIT 1"))
            or SavedSafetyState()
        )

    def add_calibration(self, calibration: Calibration) -> Calibration:
        (number,) = self._db.execute("SELECT count(*) + 1 FROM calibrations").fetchone()
        calibration = replace(calibration, number=number, user=self.user)
        self._add("calibrations", number, calibration.setup.key, _json(calibration))
        return calibration

    def calibration(self, number: int) -> Calibration | None:
        return _first(self._bodies(Calibration, "calibrations WHERE number = ?", number))

    def calibrations(self, setup: Setup) -> list[Calibration]:
        return self._bodies(Calibration, "calibrations WHERE setup = ? ORDER BY number", setup.key)

    def add_bomb(self, bomb: Bomb, utc_s: float, operator: str = "") -> None:
        seq = self._add("bombs", None, utc_s, bomb.serial, _json(bomb))
        self._add("authors", "bomb", seq, self.user, operator)

    def bombs(self) -> list[Bomb]:
        latest = "SELECT max(seq) FROM bombs GROUP BY serial"
        return self._bodies(Bomb, f"bombs WHERE seq IN ({latest}) ORDER BY serial")

    def bomb_entries(self, serial: str) -> list[BombEntry]:
        source = f"bombs {_AUTHOR.format('bomb', 'seq')} WHERE serial = ? ORDER BY seq"
        found = self._db.execute(f"SELECT utc_s, body, user, operator FROM {source}", (serial,))
        return [
            BombEntry(utc(at_s), msgspec.json.decode(body, type=Bomb), user or "", operator or "")
            for at_s, body, user, operator in found
        ]

    def add_material(self, entry: MaterialEntry) -> None:
        self._add("materials", None, entry.material.name, _json(replace(entry, user=self.user)))

    def material_entries(self) -> list[MaterialEntry]:
        return self._bodies(MaterialEntry, "materials ORDER BY seq")

    def add_firing(self, run: int) -> None:
        query = "INSERT OR IGNORE INTO firings SELECT number, bomb FROM runs WHERE number = ?"
        self._db.execute(query, (run,))

    def firings(self, serial: str) -> int:
        query = "SELECT count(*) FROM firings WHERE bomb = ?"
        return int(self._db.execute(query, (serial,)).fetchone()[0])

    def add_probe_change(self, change: ProbeChange) -> None:
        self._add("probe_changes", None, self.last_run(), _json(replace(change, user=self.user)))

    def probe_changes(self) -> list[tuple[int, ProbeChange]]:
        """Each with the number of the last run before it."""
        found = self._db.execute("SELECT after_run, body FROM probe_changes ORDER BY seq")
        return [(run, msgspec.json.decode(body, type=ProbeChange)) for run, body in found]

    # Certificates

    def next_certificate(self) -> int:
        return int(self._db.execute("SELECT count(*) + 1 FROM certificates").fetchone()[0])

    def add_certificate(self, certificate: Certificate) -> None:
        self._add("certificates", certificate.number, _json(certificate))
        for run in certificate.versions:
            self._add("certified_runs", run, certificate.number)

    def certificate(self, number: int) -> Certificate:
        if found := self._bodies(Certificate, "certificates WHERE number = ?", number):
            return found[0]
        raise Refused(f"There is no certificate {number}. `bombcal certificates` lists them.")

    def certificates(self, limit: int) -> list[Certificate]:
        """The newest first."""
        return self._bodies(Certificate, "certificates ORDER BY number DESC LIMIT ?", limit)

    def certificates_of(self, runs: Iterable[int]) -> list[Certificate]:
        """Those that cover any of the runs, oldest first."""
        covering = "SELECT certificate FROM certified_runs JOIN json_each(?) ON run = value"
        source = f"certificates WHERE number IN ({covering}) ORDER BY number"
        return self._bodies(Certificate, source, _json(list(runs)))

    # The clock

    def dated_counts(self) -> dict[str, int]:
        """How many entries each table with times holds."""
        query = "SELECT coalesce(max(rowid), 0) FROM {}"
        return {table: self._db.execute(query.format(table)).fetchone()[0] for table in _DATED}

    def latest_time(self, after: Mapping[str, int]) -> datetime | None:
        """The latest time on record, leaving out the first `after` entries of each table.

        The last entry need not be the latest, and reading all would take minutes. So it reads the
        last hundred of each table, and before those one entry in each 1 % of the way back.
        """
        times_s = []
        for table, last in self.dated_counts().items():
            rows, row = [], last
            while row > after.get(table, 0):
                rows.append(row)
                row -= 1 + (last - row) // 100
            chosen = "SELECT value FROM json_each(?)"
            query = f"SELECT max({_DATED[table]}) FROM {table} WHERE rowid IN ({chosen})"
            times_s += self._db.execute(query, (_json(rows),)).fetchone()
        return max((utc(at_s) for at_s in times_s if at_s is not None), default=None)

    # The queue and the lists for the LIMS are not records, so their entries may change.

    def add_to_outbox(self, runs: Iterable[int]) -> None:
        self._db.executemany("INSERT OR IGNORE INTO outbox VALUES (?)", [(run,) for run in runs])

    def remove_from_outbox(self, run: int) -> None:
        self._db.execute("DELETE FROM outbox WHERE run = ?", (run,))

    def outbox(self) -> list[int]:
        """The runs whose changes the LIMS has not been told of."""
        return [run for (run,) in self._db.execute("SELECT run FROM outbox ORDER BY run")]

    def set_delivered(self, rows: Iterable[Row]) -> None:
        query = "INSERT OR REPLACE INTO delivered VALUES (?, ?)"
        self._db.executemany(query, [(row.run, row.conforms) for row in rows])

    def delivered(self) -> dict[int, bool | None]:
        """The `conforms` that each run had when its file for the LIMS was last written."""
        return dict(self._db.execute("SELECT run, conforms FROM delivered"))

    def enqueue(self, sample: Sample) -> None:
        number = self._add("queue", None, _json(sample))
        self._add("authors", "queue", number, self.user, sample.operator)

    def dequeue(self, number: int) -> None:
        self._db.execute("DELETE FROM queue WHERE number = ?", (number,))

    def queue(self) -> list[Queued]:
        source = f"queue {_AUTHOR.format('queue', 'number')} ORDER BY number"
        return [
            Queued(number, msgspec.json.decode(body, type=Sample), user or "")
            for number, body, user in self._db.execute(f"SELECT number, body, user FROM {source}")
        ]

    def _add(self, table: str, *values: object) -> int | None:
        """Returns the new row's number."""
        query = f"INSERT INTO {table} VALUES ({','.join('?' * len(values))})"
        return self._db.execute(query, values).lastrowid

    def _bodies(self, kind: type[T], source: str, *values: object) -> list[T]:
        found = self._db.execute(f"SELECT body FROM {source}", values)
        return [msgspec.json.decode(body, type=kind) for (body,) in found]

    def _series(self, table: str, run: int | None, after: int, limit: int | None) -> sqlite3.Cursor:
        """A negative `after` asks for that many of the latest."""
        if after < 0:
            (last,) = self._db.execute(f"SELECT coalesce(max(seq), 0) FROM {table}").fetchone()
            after += last
        of_run = "" if run is None else "AND run = :run"
        query = f"SELECT * FROM {table} WHERE seq > :after {of_run} ORDER BY seq LIMIT :limit"
        return self._db.execute(query, {"after": after, "run": run, "limit": limit or -1})


def utc(seconds: float) -> datetime:
    return datetime.fromtimestamp(round(seconds, 3), UTC)


def _dated(kind: Any, found: sqlite3.Cursor) -> list[Any]:
    """Rows whose columns are in the order of the fields, the second being a time."""
    rows = [(key, utc(at_s), *rest) for key, at_s, *rest in found]
    return [kind(*row) for row in msgspec.convert(rows, _columns(kind), strict=False)]


@cache
def _columns(kind: Any) -> Any:
    """A list of tuples is converted much faster than one of tables."""
    return GenericAlias(list, GenericAlias(tuple, tuple(field.type for field in fields(kind))))


def _no_run(number: int) -> Refused:
    return Refused(f"There is no run {number}. `bombcal runs` lists them.")


def _json(value: object) -> str:
    return msgspec.json.encode(value, enc_hook=float).decode()


def _first(found: list[T]) -> T | None:
    return found[0] if found else None
