"""Builds new records from the remains of damaged ones.

An entry is kept if the chain proves it. The chain is made again in the same order, so every digest
from before the first loss remains valid.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress

from firmware.control.messages import Marks
from firmware.errors import Refused
from firmware.records.catalogue import Catalogue
from firmware.records.chain import Chain, Link, entry_hash
from firmware.records.database import Database, Values
from firmware.records.entries import Calibration, Ending, Outcome, Result
from firmware.records.losses import Losses
from firmware.records.opening import begin_chain
from firmware.records.queue import queue_rows, seal_queue
from firmware.records.readings import COLUMNS, WIDTH, Readings, is_intact, is_unbroken
from firmware.records.remains import Found, Remains
from firmware.records.tables import QUEUE, READINGS, TABLES, decoded, encoded

_ORDER = (*TABLES, READINGS)
_UNVERIFIED = "kept, but it could not be verified"


class Salvage:
    """`new` is an empty database, inside a transaction."""

    def __init__(self, new: Database) -> None:
        self._db, self._chain = new, Chain(new)
        self._readings, self.losses = Readings(self._chain), Losses()
        new.query(f"CREATE TABLE loose ({COLUMNS}, checksum, PRIMARY KEY (run, seq))")

    def take_reading(self, row: Values) -> None:
        """A reading with no checksum is of an earlier format, and waits for its run's hash."""
        if is_intact(row):
            self._insert(READINGS, row)
        elif row[WIDTH] is None:
            self._db.insert("loose", row, "INSERT OR IGNORE")

    def rebuild(self, remains: Remains, backups: list[Chain], simulated: bool) -> None:
        self._remains, self._backups = remains, backups
        entries = self._linked() if remains.is_chained else self._unlinked()
        # An entry whose link is lost comes last, so those that need it are tried again.
        waiting = [each for each in entries if not self._add(each)]
        for each in sorted(waiting, key=lambda each: _ORDER.index(each.name)):
            if not self._add(each):
                self._give_up(each)
        if not self._db.value("SELECT 1 FROM origin"):
            flag = self._db.value("SELECT min(simulated) FROM runs")
            begin_chain(self._chain, simulated if flag is None else bool(flag))
        self._complete_runs()
        self._copy_lists()
        self._db.query("DROP TABLE loose")

    def _linked(self) -> Iterator[Found | Link]:
        remains, losses, lost = self._remains, self.losses, set()
        is_whole = remains.chain_is_whole()
        for link, follows in remains.links():
            if link.name in TABLES and (found := remains.entry(link)) is not None:
                yield found
            elif link.name in (READINGS, QUEUE):
                if follows:
                    yield link
            elif follows:
                lost.add((link.name, link.key, link.run))
                self._lose(link.name, link.key, link.run)
        strangers = 0
        for found in remains.unlinked():
            if (found.name, found.key, found.run) in lost:
                continue
            if is_whole or self._holds(found):
                strangers += 1
            else:
                losses.lose(found.name, found.key, found.run, _UNVERIFIED)
                yield found
        if strangers > len(lost):
            losses.note("entries that bombcal did not make, or that are too damaged to be named")
        losses.note_gaps_of(remains)

    def _unlinked(self) -> Iterator[Found]:
        self.losses.note(
            "the file had no hash chain, so nothing could be verified and this list may be "
            "incomplete"
        )
        return self._remains.unlinked()

    def _add(self, each: Found | Link) -> bool:
        if isinstance(each, Link):
            if each.name == READINGS and not self._restore_readings(each.key, each.entry):
                return False
            self._chain.append(each.name, each.key, each.run, each.entry)
            return True
        if self._lacks_basis(each) or not self._insert(each.name, each.row):
            return False
        self._chain.append(each.name, each.key, each.run, entry_hash(each.name, each.row))
        return True

    def _give_up(self, each: Found | Link) -> None:
        self._lose(each.name, each.key, each.run)
        if isinstance(each, Found) and each.name == "firings" and not self._holds(each):
            self.losses.firings[str(each.row[1])] += 1

    def _lose(self, name: str, key: int, run: int | None) -> None:
        self.losses.saw(name, key)
        self.losses.lose(name, key, run)
        if run and not self._has("runs", run):
            self.losses.saw("runs", run)
            self.losses.lose("runs", run, run)

    def _lacks_basis(self, found: Found) -> bool:
        """An entry is kept only with its run, and a calibration only with all of its results."""
        if found.name == "calibrations":
            points = decoded(Calibration, found.row[-1], found.name).points
            return not all(self._has("results", point.run) for point in points)
        if found.name == "certified_runs" and not self._has("certificates", found.key):
            return True
        return bool(found.run and found.name != "runs" and not self._has("runs", found.run))

    def _restore_readings(self, run: int, seal: bytes) -> bool:
        """Whether the run now has exactly the readings that had this hash."""
        if not self._has("runs", run):
            return False
        if entry_hash(READINGS, self._readings.unverified(run)) == seal:
            return True
        query = f"SELECT {COLUMNS} FROM {{}} WHERE run = ? ORDER BY seq"
        sources = [(self._db, "loose"), *((backup.db, READINGS) for backup in self._backups)]
        for database, table in sources:
            with suppress(Refused):
                rows = database.query(query.format(table), (run,))
                if entry_hash(READINGS, rows) == seal:
                    self._add_readings(rows)
                    return True
        return False

    def _complete_runs(self) -> None:
        catalogue, chained = Catalogue(self._chain), self._remains.is_chained
        numbers = [number for (number,) in self._db.query("SELECT number FROM runs ORDER BY 1")]
        for run in numbers:
            results: list[Result] = self._chain.bodies("results", run)
            if results and not self._has("endings", run):
                self._add_ending(results[0])
            if self._has("firing_marks", run) or results:
                self._count_firing(run)
            is_open = not self._has("endings", run) and is_unbroken(self._readings.unverified(run))
            if self._chain.seal(READINGS, run, run) is None and not (is_open and chained):
                self._adopt_readings(run, bool(results))
            if not chained:
                self._note_gaps(run, results)
            catalogue.update(run)
        if not chained:
            for run in set(range(1, max(numbers, default=0))) - set(numbers):
                self._lose("runs", run, run)
            self._add_readings(self._db.query(f"SELECT {COLUMNS} FROM loose WHERE run IS NULL"))

    def _add_ending(self, result: Result) -> None:
        """A run that has a result was completed."""
        stored = self._chain.bodies("firing_marks", result.run)
        fired_s = result.measurement.evaluation.periods.fired_at_s
        marks = stored[0].marks if stored else Marks(fired_at_s=fired_s)
        ending = Ending(outcome=Outcome.COMPLETED, marks=marks)
        self._chain.add("endings", result.run, ending.outcome, None, encoded(ending))
        self.losses.lose("endings", result.run, result.run, "made again from its result")

    def _count_firing(self, run: int) -> None:
        if not self._has("firings", run):
            bomb = self._db.value("SELECT bomb FROM runs WHERE number = ?", (run,))
            self._chain.add("firings", run, bomb)

    def _adopt_readings(self, run: int, has_result: bool) -> None:
        """Readings that have no hash. They are whole if no number is missing between them."""
        if not self.losses.has(READINGS, run):
            query = f"SELECT {COLUMNS} FROM loose WHERE run = ? ORDER BY seq"
            loose = self._db.query(query, (run,))
            self._add_readings(loose)
            rows = self._readings.unverified(run)
            if not is_unbroken(rows) or (has_result and not self._spans_result(run, rows)):
                self.losses.lose(READINGS, run, run)
            elif loose and self._remains.is_chained:
                self.losses.lose(READINGS, run, run, _UNVERIFIED)
        self._readings.seal(run, as_found=True)

    def _spans_result(self, run: int, rows: list[Values]) -> bool:
        periods = self._chain.bodies("results", run)[0].measurement.evaluation.periods
        times_s = [row[3] or 0.0 for row in rows] or [-1.0]
        return bool(times_s[0] <= periods.fore_start_s + 2 and times_s[-1] >= periods.end_s - 2)

    def _note_gaps(self, run: int, results: list[Result]) -> None:
        versions = {result.version for result in results}
        endings = self._chain.bodies("endings", run)
        least = any(ending.outcome is Outcome.COMPLETED for ending in endings)
        for version in set(range(1, max((least, *versions)) + 1)) - versions:
            self.losses.lose("results", version, run)

    def _copy_lists(self) -> None:
        """Removed rows of these tables linger in the file, so only SQLite can say which count."""
        lists = {
            QUEUE: "the queue",
            "outbox": "the list of files that were due for the LIMS. See `bombcal export lims`",
            "delivered": "",
        }
        for name, what in lists.items():
            try:
                with closing(Database.reading(self._remains.path)) as source:
                    rows = queue_rows(Chain(source)) if name == QUEUE else None
                    for row in source.query(f"SELECT * FROM {name}") if rows is None else rows:
                        if name == QUEUE or self._has("runs", row[0]):
                            self._insert(name, row)
            except Refused:
                is_empty = self._chain.seal(QUEUE, 0) in (None, entry_hash(QUEUE, []))
                if what and not (name == QUEUE and is_empty and self._remains.is_chained):
                    self.losses.note(what)
        try:
            queue_rows(self._chain)
        except Refused:
            seal_queue(self._chain)

    def _add_readings(self, rows: list[Values]) -> None:
        for row in rows:
            with suppress(sqlite3.IntegrityError):
                self._readings.add(row)

    def _insert(self, name: str, row: Values) -> bool:
        with suppress(sqlite3.IntegrityError):
            self._db.insert(name, row)
            return True
        return False

    def _has(self, name: str, number: int) -> bool:
        table = TABLES[name]
        column = table.key if table.run == "NULL" else table.run
        return bool(self._db.value(f"SELECT 1 FROM {name} WHERE {column} = ?", (number,)))

    def _holds(self, found: Found) -> bool:
        """Whether another row already has this one's place."""
        table = TABLES[found.name]
        query = f"SELECT 1 FROM {found.name} WHERE {table.key} = ? AND {table.run} IS ?"
        return found.name != "authors" and bool(self._db.value(query, (found.key, found.run)))
