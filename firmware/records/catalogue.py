"""One short line for each run, from which every list and search is made.

The catalogue is not a record: a line that is damaged or out of date is made again from the entries.
All lines are read, so that damage cannot make a search silently pass over a run.
"""

from __future__ import annotations

from binascii import a2b_hex
from contextlib import suppress
from datetime import UTC, datetime
from zlib import crc32

import msgspec
from msgspec import Struct, msgpack

from firmware.records.chain import Chain
from firmware.records.damage import Damaged, tolerated
from firmware.records.database import Values
from firmware.records.entries import RULES, Outcome, Result, Run, Status
from firmware.records.tables import damaged, decoded
from firmware.records.views import Burn, Row


class Line(Struct, frozen=True, array_like=True, gc=False):
    row: Row
    setup: str
    fired: bool
    names: tuple[str, ...]
    """Every name that the run has had."""
    burn: Burn | None
    former: tuple[Burn, ...]
    """If it was ever renamed or rejected, its last settled value under each name."""
    entries: int
    """The number of entries that it was made from. The chain shows if there are more by now."""
    rules: int
    """It holds a verdict, which is valid only under these rules."""


_DECODER = msgpack.Decoder(Line)
_SOURCES = ("runs", "endings", "recoveries", "results", "exclusions", "firings")
_LINKS = f"FROM chain WHERE name IN {_SOURCES}"


def utc(seconds: float) -> datetime:
    return datetime.fromtimestamp(round(seconds, 3), UTC)


class Catalogue:
    def __init__(self, chain: Chain) -> None:
        self._chain, self._db = chain, chain.db
        self._lines: dict[int, Line] = {}
        self._unlisted: dict[int, Damaged] = {}
        self._read_to: int | None = None

    def forget(self) -> None:
        """Call it after a rollback."""
        self._read_to = None

    def lines(self) -> dict[int, Line]:
        """By the run's number, oldest first."""
        self._catch_up()
        for number, error in self._unlisted.items():
            with tolerated(f"Run {number} is left out"):
                raise error
        return self._lines

    def line(self, number: int) -> Line | None:
        self._catch_up()
        if number in self._unlisted:
            raise self._unlisted[number]
        return self._lines.get(number)

    def update(self, number: int) -> None:
        """Call it after each new entry of the run, in the same transaction."""
        if (line := self.derived(number)) is not None:
            body = msgpack.encode(line)
            self._db.insert("catalogue", (number, body, crc32(body)), "REPLACE")

    def stored(self, number: int | None = None) -> dict[int, Line]:
        """The lines that are intact: all, or that of one run."""
        where, found = "1" if number is None else f"run = {number}", {}
        # One row for all: each row would have to wait for any thread that is calculating.
        query = (
            f"SELECT group_concat(hex(body) || ':' || hex(checksum)) FROM catalogue WHERE {where}"
        )
        with suppress(Damaged):
            for each in (self._db.value(query) or "").split(","):
                digits, _, checksum = each.partition(":")
                if digits and b"%d" % crc32(body := a2b_hex(digits)) == a2b_hex(checksum):
                    line = _DECODER.decode(body)
                    found[line.row.run] = line
        return found

    def derived(self, number: int) -> Line | None:
        found = {name: self._chain.read(name, number) for name in _SOURCES}
        if not found["runs"]:
            return None
        try:
            return _line(found)
        except (msgspec.ValidationError, TypeError, ValueError, OverflowError) as error:
            raise damaged("runs", number, number) from error  # an earlier format has no hashes

    def _catch_up(self) -> None:
        db = self._db
        version = db.value("SELECT max(seq) FROM chain" if db.is_chained else "PRAGMA data_version")
        if (version := version or 0) == self._read_to:
            return
        if not db.in_transaction:
            with db.transaction(writes=False):
                self._catch_up()
            return
        if self._read_to is None or not db.is_chained:
            self._lines, self._unlisted = {}, {}
            self._load(self.stored(), "1")
        else:
            query = "SELECT DISTINCT run FROM chain WHERE seq > ? AND run > 0"
            for (run,) in db.query(query, (self._read_to,)):
                if isinstance(run, int):
                    self._load(self.stored(run), f"run = {run}")
        self._read_to = version

    def _load(self, stored: dict[int, Line], which: str) -> None:
        """A card may lose a write, and then give an old line whose checksum is right."""
        db, last = self._db, next(reversed(self._lines), 0)
        lines = {run: line for run, line in stored.items() if line.rules == RULES}
        if not db.is_chained:
            counts = dict.fromkeys((run for (run,) in db.query("SELECT number FROM runs")), 0)
        elif sum(line.entries for line in lines.values()) != db.value(
            f"SELECT count(*) {_LINKS} AND {which}"
        ):
            counts = dict(db.query(f"SELECT run, count(*) {_LINKS} AND {which} GROUP BY run"))
        else:
            counts = {}
        for run, entries in counts.items():
            if isinstance(run, int) and (run not in lines or lines[run].entries != entries):
                lines.pop(run, None)
                try:
                    lines |= {run: line} if (line := self.derived(run)) else {}
                except Damaged as error:
                    self._lines.pop(run, None)
                    self._unlisted[run] = error
        is_in_order = not counts and all(run >= last or run in self._lines for run in lines)
        self._lines |= lines
        if not is_in_order:
            self._lines = dict(sorted(self._lines.items()))


def _line(found: dict[str, list[Values]]) -> Line:
    number, started_s, kind, name, mass_g, standard, bomb, setup, simulated, body = found["runs"][0]
    run = decoded(Run, body, "runs", number)
    outcome, fault = next((row[1:3] for row in found["endings"]), (None, None))
    if recovered := bool(found["recoveries"]):
        outcome, fault = Outcome.COMPLETED, None
    excluded = next((bool(row[2]) for row in reversed(found["exclusions"])), False)
    results = found["results"]
    last = results[-1] if results else (None,) * 12
    *values, conforms, new_name, new_mass_g, body = last[2:]
    # A result that met an earlier, shorter list of requirements is not known to conform.
    if conforms and decoded(Result, body, "results", number).rules != RULES:
        conforms = None
    own = run.in_house
    fields = (
        *(number, utc(started_s), kind, name if new_name is None else new_name),
        *(new_mass_g or mass_g, standard, bomb, simulated, outcome, fault, *values),
        *(conforms, excluded, own and own.name, own and own.rounding, recovered),
    )
    row = msgspec.convert(dict(zip(Row.__struct_fields__, fields, strict=True)), Row, strict=False)
    names = [name if each[9] is None else each[9] for each in results]
    shared = setup, run.sample.operator, run.instrument.routine.duplicates_within_h
    burns = msgspec.convert(
        [
            (number, started_s, then, *shared, each[2], each[5], excluded)
            for then, each in zip(names, results, strict=True)
            if kind == "sample"
        ],
        list[Burn],
    )
    withdrawn = any(each[9] is not None or each[2] == Status.REJECTED for each in results)
    settled = {b.sample_id: b for b in burns if b.status in (Status.FINAL, Status.AMENDED)}
    return Line(
        row,
        setup,
        bool(found["firings"]),
        tuple(dict.fromkeys((name, *names))),
        burns[-1] if burns else None,
        tuple(settled.values()) if withdrawn else (),
        sum(map(len, found.values())),
        RULES,
    )
