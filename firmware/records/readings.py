"""The readings. Each has a checksum, and those of a run get one hash in the chain when it ends."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import count
from math import isnan

from firmware.control.messages import Reading
from firmware.records.chain import Chain, entry_hash
from firmware.records.database import Values, checksum
from firmware.records.recent import SLOTS, Recent
from firmware.records.tables import READINGS, damaged

COLUMNS = "seq, utc_s, run, time_s, phase, bucket_c, jacket_c, pressure_mpa, heater_duty"
WIDTH = 9


def reading_row(seq: int, reading: Reading, utc_s: float) -> Values:
    """The values exactly as SQLite gives them back."""
    measured = reading.bucket_c, reading.jacket_c, reading.pressure_mpa, reading.heater_duty
    head = seq, _real(utc_s), reading.run, _real(reading.time_s), reading.phase.value
    return *head, *map(_real, measured)


def is_intact(row: Values) -> bool:
    """`row` ends in its checksum."""
    return row[WIDTH:] == (checksum(*row[:WIDTH]),)


def is_unbroken(rows: list[Values]) -> bool:
    """The readings of one run have consecutive numbers."""
    return not rows or rows[-1][0] - rows[0][0] == len(rows) - 1


class Readings:
    def __init__(self, chain: Chain) -> None:
        self._chain, self._db, self._recent = chain, chain.db, Recent(chain.db.path)

    def add(self, row: Values) -> None:
        self._db.insert(READINGS, (*row, checksum(*row)))

    def add_recent(self, rows: Iterable[Values]) -> None:
        self._recent.write(rows, checksum(*self._last_stored()))

    def seal(self, run: int, as_found: bool = False) -> None:
        """`as_found` accepts a gap, and readings with no checksum, as earlier formats have them.

        Otherwise damaged readings get a hash that matches none. So the run can end, and the damage
        still shows.
        """
        if self._chain.seal(READINGS, run, run) is not None:
            return  # A migration has sealed a run that had no ending yet.
        rows = self._db.query("SELECT * FROM readings WHERE run = ? ORDER BY seq", (run,))
        kept = [row[:WIDTH] for row in rows if as_found or is_intact(row)]
        is_whole = as_found or (len(kept) == len(rows) and is_unbroken(kept))
        self._chain.append(READINGS, run, run, entry_hash(READINGS, kept if is_whole else None))

    def unverified(self, run: int) -> list[Values]:
        query = f"SELECT {COLUMNS} FROM readings WHERE run = ? ORDER BY seq"
        return self._db.query(query, (run,))

    def of_run(self, run: int, after: int = 0) -> list[Values]:
        if (seal := self._chain.seal(READINGS, run, run)) is None:
            query = "SELECT * FROM readings WHERE run = ? AND seq > ? ORDER BY seq"
            rows = [self.checked(row, run) for row in self._db.query(query, (run, after))]
            if self._db.is_chained and not is_unbroken(rows):
                raise damaged(READINGS, run, run)
            return rows
        if entry_hash(READINGS, rows := self.unverified(run)) != seal:
            raise damaged(READINGS, run, run)
        return [row for row in rows if row[0] > after] if after else rows

    def following(self, after: int, limit: int | None) -> list[Values]:
        """The readings of all runs and of the idle time, after that number."""
        end = self.last_seq()
        query = "SELECT * FROM readings WHERE seq > ? ORDER BY seq LIMIT ?"
        stored = self._db.query(query, (after, limit or -1))
        if len(stored) == limit:
            end = min(end, stored[-1][0])
        rows: dict[int, Values] = {}
        sealed = {run for run in {row[2] for row in stored} if self._chain.seal(READINGS, run, run)}
        for run in sealed:
            rows |= {row[0]: row for row in self.of_run(run, after) if row[0] <= end}
        for row in stored:
            if row[2] not in sealed:
                rows[row[0]] = self.checked(row, row[2])
        # A damaged page may give a reading twice, in the wrong place or under another number.
        numbers = [row[0] for row in stored]
        if numbers != sorted(rows) or numbers[:1] < [after + 1] * bool(numbers):
            raise damaged(READINGS)
        missing = (seq for seq in range(max(after, end - SLOTS) + 1, end + 1) if seq not in rows)
        return sorted((*rows.values(), *self._recent.read(missing)))[:limit]

    def last_seq(self) -> int:
        return self.latest()[0]  # type: ignore[no-any-return]

    def latest(self) -> Values:
        """The latest reading, or (0, None) if there is none."""
        last = self._last_stored()
        return (last, *self._recent.read(count(last[0] + 1), checksum(*last)))[-1]

    def _last_stored(self) -> Values:
        found = self._db.query("SELECT * FROM readings ORDER BY seq DESC LIMIT 1")
        return self.verified(found[0]) if found else (0, None)

    def verified(self, row: Values) -> Values:
        """One row of the table. If it has no checksum, its whole run is verified."""
        is_old = self._db.is_chained and row[WIDTH] is None and isinstance(row[2], int)
        if is_old and row[:WIDTH] in self.of_run(row[2]):
            return row[:WIDTH]
        return self.checked(row, row[2])

    def checked(self, row: Values, run: object) -> Values:
        if self._db.is_chained and not is_intact(row):
            raise damaged(READINGS, None, run)
        return row[:WIDTH]


def _real(value: float | None) -> float | None:
    """SQLite stores NaN as NULL, and −0.0 as 0.0."""
    return None if value is None or isnan(value) else float(value) + 0.0
