"""The full check of a file of records: its pages, its chain, and every entry and reading."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from msgspec import Struct

from firmware.records.catalogue import Catalogue
from firmware.records.chain import START, Chain
from firmware.records.damage import Damaged, Unsound, strictly
from firmware.records.database import Database
from firmware.records.entries import RULES, Provenance
from firmware.records.queue import queue_rows
from firmware.records.readings import Readings
from firmware.records.tables import TABLES, damaged, decoded


class Verification(Struct, kw_only=True):
    problems: list[str] = []
    sound: bool = True
    """False if the file's own structure is damaged, and not only some entries."""
    digest: str | None = None
    """None for a format that has no chain."""
    format: int | None = None
    simulated: bool | None = None
    runs: int = 0
    entries: int = 0

    @property
    def ok(self) -> bool:
        return not self.problems

    @property
    def summary(self) -> str:
        more = len(self.problems) - 1
        return self.problems[0] + f" Other problems: {more}." * (more > 0)


def verify(path: Path) -> Verification:
    """It changes nothing, and may be used during a run. A disk that fails raises `DiskError`."""
    found = Verification()
    with _noting(found), closing(Database.reading(path)) as database:
        found.format = database.version
        with _noting(found):
            Chain(database).require_witnessed()
        with strictly(), database.transaction(writes=False):
            _Verifier(Chain(database), found).check()
    found.problems = list(dict.fromkeys(found.problems))
    return found


def provenance(chain: Chain) -> Provenance | None:
    """An earlier format has no such entry. Its runs say what it is, and a measured one wins."""
    if chain.db.is_chained:
        return next(iter(chain.bodies("origin")), None)
    simulated = chain.db.value("SELECT min(simulated) FROM runs")
    return None if simulated is None else Provenance(bool(simulated), "")


@contextmanager
def _noting(found: Verification, what: Damaged | None = None) -> Iterator[None]:
    """`what` names the entry that is being read, in case its page is damaged."""
    try:
        yield
    except Damaged as error:
        found.problems.append((what or error).cause)
        found.sound &= not isinstance(error, Unsound)


class _Verifier:
    def __init__(self, chain: Chain, found: Verification) -> None:
        self._chain, self._db, self._found = chain, chain.db, found

    def check(self) -> None:
        entries = self._linked_entries if self._db.is_chained else self._unlinked_entries
        for step in (self._pages, self._schema, entries, self._runs, self._idle_readings):
            with _noting(self._found):
                step()
        with _noting(self._found):
            queue_rows(self._chain)

    def _pages(self) -> None:
        first = self._db.value("PRAGMA integrity_check(1)")
        if first != "ok":
            raise Unsound(f"The file's pages are damaged ({first.splitlines()[-1]}).")

    def _schema(self) -> None:
        with closing(Database.blank(self._db.version)) as own, closing(Database.blank()) as latest:
            expected, later = own.definitions(), latest.definitions()
        actual = self._db.definitions()
        # A user's own index or view does no harm.
        wrong = [name for name in expected | later if actual.get(name) != expected.get(name)]
        if wrong:
            raise Unsound(f"The definition of {', '.join(wrong[:3])} is damaged or altered.")

    def _linked_entries(self) -> None:
        found, before, counts = self._found, START, Counter[str]()
        for link in self._chain.links():
            if not link.follows(before):
                found.problems.append(f"The hash chain is broken at its entry {before.seq + 1}.")
            if link.name in TABLES:
                with _noting(found, wrong := damaged(link.name, link.key, link.run)):
                    if self._chain.row_of(link) is None:
                        raise wrong
            before = link
            counts[link.name] += 1
        found.entries, found.digest = counts.total(), self._chain.head().link.hex()
        for name in TABLES:
            with _noting(found):
                if (more := self._db.value(f"SELECT count(*) FROM {name}") - counts[name]) > 0:
                    raise Damaged(f"The table {name} has entries that the chain lacks: {more}.")

    def _unlinked_entries(self) -> None:
        for name, table in TABLES.items():
            query = f"SELECT {table.key}, {table.run}, * FROM {name}"
            with _noting(self._found):
                for key, run, *row in self._db.stream(query) if table.body else ():
                    with _noting(self._found, damaged(name, key, run)):
                        decoded(table.body, row[-1], name)

    def _runs(self) -> None:
        found, catalogue = self._found, Catalogue(self._chain)
        readings, lines = Readings(self._chain), catalogue.stored()
        numbers = [number for (number,) in self._db.query("SELECT number FROM runs")]
        found.runs = len(numbers)
        for number in dict.fromkeys((*numbers, *lines)):
            with _noting(found):
                line, stored = catalogue.derived(number), lines.get(number)
                is_outdated = stored is not None and stored.rules != RULES
                if line != stored and self._db.is_chained and not is_outdated:
                    raise Damaged("The list of runs is damaged or altered.")
            with _noting(found, damaged("readings", number, number)):
                readings.of_run(number)
        if (origin := provenance(self._chain)) is not None:
            found.simulated = origin.simulated

    def _idle_readings(self) -> None:
        readings = Readings(self._chain)
        for row in self._db.stream("SELECT * FROM readings WHERE run IS NULL"):
            readings.checked(row, None)
