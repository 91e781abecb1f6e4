"""All that can be read from a damaged file, and the judgement of which entries are true."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import msgspec
from msgspec import msgpack

from firmware.errors import Refused
from firmware.records.chain import START, Chain, Link, entry_hash, witnessed
from firmware.records.database import Database, Values
from firmware.records.pages import Pages
from firmware.records.readings import WIDTH
from firmware.records.tables import READINGS, TABLES

_TYPES: dict[str, type] = {"INTEGER": int, "INT": int, "REAL": float, "TEXT": str, "BLOB": bytes}


@dataclass(frozen=True)
class _Layout:
    name: str
    columns: tuple[str, ...]
    types: tuple[type, ...]
    numbered: bool
    """Its first column is the row's number, which SQLite stores apart from the values."""

    def row(self, row_id: int, values: list[Any]) -> Values | None:
        """The row as SQLite would give it, if the values fit this table."""
        if self.numbered and values[0] is not None:
            return None
        row = [row_id, *values[1:]] if self.numbered else list(values)
        for place, (value, kind) in enumerate(zip(row, self.types, strict=False)):
            if kind is float and type(value) is int:  # a whole number is stored in fewer bytes
                row[place] = float(value)
            elif value is not None and type(value) is not kind:
                return None
        return tuple(row)

    def column(self, row: Values, name: str) -> Any:
        return None if name == "NULL" else row[self.columns.index(name)]


@dataclass(frozen=True)
class Found:
    name: str
    key: int
    run: int | None
    row: Values


class Remains:
    """The rows are kept in a scratch file, because a Pi's memory would not hold them."""

    def __init__(self, path: Path, scratch: Path, take_reading: Callable[[Values], None]) -> None:
        self.path, self._db = path, Database.scratch(scratch)
        self._db.query("CREATE TABLE found (entry BLOB PRIMARY KEY, name, key, run, place, row)")
        self._db.query("CREATE TABLE chain (seq INTEGER PRIMARY KEY, name, key, run, entry, link)")
        with Pages(path) as pages, self._db.transaction():
            for row_id, values in pages.rows():
                for layout in _layouts().get(len(values), ()):
                    if (row := layout.row(row_id, values)) is None:
                        continue
                    if layout.name == READINGS:
                        take_reading((*row, None)[: WIDTH + 1])
                    elif layout.name == "chain":
                        self._take_link(Link._make(row))
                    else:
                        self.add(layout.name, row, row_id)
        self.is_chained = bool(self._db.value("SELECT count(*) FROM chain"))

    def close(self) -> None:
        self._db.close()

    def add(self, name: str, row: Values, place: int = 0) -> None:
        table, layout = TABLES[name], _layout(name)
        key, run = layout.column(row, table.key), layout.column(row, table.run)
        if key is not None and _is_plausible(table.body, row[-1], key, run):
            values = entry_hash(name, row), name, key, run, place, msgpack.encode(row)
            self._db.insert("found", values, "INSERT OR IGNORE")

    def fill_from(self, backup: Chain) -> None:
        """Take from a backup whatever the chain proves to be the same."""
        with self._db.transaction():
            shared = max((link.seq for link in backup.links() if self._has(link)), default=0)
            for link in backup.links():
                if link.seq <= shared:
                    self._db.insert("chain", link, "REPLACE")
            for link in list(self._unmatched()):
                if (row := backup.row_of(link)) is not None:
                    self.add(link.name, row)

    def links(self) -> Iterator[tuple[Link, bool]]:
        """Each link, and whether it follows from the one before."""
        before = START
        for link in Chain(self._db).links():
            yield link, link.follows(before)
            before = link

    def entry(self, link: Link) -> Found | None:
        return next(self._found("entry = ?", link.entry), None)

    def unlinked(self) -> Iterator[Found]:
        """The entries whose hash is in no link: damaged or added ones, or all of an old format."""
        for name in TABLES:
            yield from self._found("name = ? AND entry NOT IN (SELECT entry FROM chain)", name)

    def is_empty(self) -> bool:
        return not self._db.value("SELECT 1 FROM found LIMIT 1")

    def has_witnessed(self) -> bool:
        return Chain(self._db).holds(*witnessed(self.path))

    def known_entries(self) -> Iterator[Link]:
        """The entries that the file is known to have held, whether or not they can be read."""
        yield from (link for link, follows in self.links() if follows and link.name in TABLES)
        if any(self._unmatched()) and self.chain_is_whole():
            return  # An entry with no link is then the damaged form of one that has a link.
        for each in self.unlinked():
            yield Link(0, each.name, each.key, each.run, entry_hash(each.name, each.row), b"")

    def chain_is_whole(self) -> bool:
        """Whether no link can be missing, even from the end."""
        if not all(follows for _, follows in self.links()):
            return False
        last = self._db.value("SELECT max(seq) FROM chain")
        with suppress(Refused), closing(Database.reading(self.path)) as source:
            is_sound = source.value("PRAGMA integrity_check(chain)") == "ok"
            return bool(is_sound and Chain(source).head().seq == last)
        return False

    def _found(self, where: str, *values: object) -> Iterator[Found]:
        query = f"SELECT name, key, run, row FROM found WHERE {where} ORDER BY place"
        for name, key, run, row in self._db.stream(query, values):
            yield Found(name, key, run, tuple(msgpack.decode(row)))

    def _unmatched(self) -> Iterator[Link]:
        return (link for link, _ in self.links() if link.name in TABLES and not self.entry(link))

    def _has(self, link: Link) -> bool:
        return Chain(self._db).holds(link.seq, link.link)

    def _take_link(self, link: Link) -> None:
        """The log may hold a damaged copy of a link, and a sound one."""
        if None in (link.name, link.key, link.entry, link.link):
            return
        before = self._db.query("SELECT * FROM chain WHERE seq = ?", (link.seq - 1,))
        is_sound = link.follows(Link._make(before[0]) if before else START)
        self._db.insert("chain", link, "REPLACE" if is_sound else "INSERT OR IGNORE")


def _is_plausible(kind: Any, body: Any, key: int, run: int | None) -> bool:
    """Several tables have the same columns. Their rows differ in the fields of their JSON."""
    if kind is None:
        return not (isinstance(body, str) and body.startswith('{"'))
    try:
        entry = msgspec.json.decode(body, type=kind)
        names = msgspec.json.decode(body, type=dict[str, msgspec.Raw])
    except (msgspec.DecodeError, TypeError):
        return False
    own = {"number": key, "version": key, "run": run}  # an earlier format has no other check
    if any(getattr(entry, name, number) != number for name, number in own.items()):
        return False
    return bool(names) and set(names) <= set(kind.__struct_fields__)


@cache
def _layouts() -> dict[int, list[_Layout]]:
    """By their number of columns. The readings of earlier formats have one fewer."""
    found: dict[int, list[_Layout]] = {WIDTH: [_layout(READINGS)]}
    for layout in map(_layout, (READINGS, "chain", *TABLES)):
        found.setdefault(len(layout.columns), []).append(layout)
    return found


@cache
def _layout(name: str) -> _Layout:
    with closing(Database.blank()) as database:
        columns = database.query("SELECT name, type, pk FROM pragma_table_info(?)", (name,))
    names, types, keys = zip(*columns, strict=True)
    return _Layout(name, names, tuple(_TYPES[each] for each in types), sum(keys) == 1)
