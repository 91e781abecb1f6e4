"""The hash chain. Each entry has one link, which holds its hash and that of all earlier links.

Every read finds its entries twice, in their table and in the chain, and compares the two. So one
damaged page or index can neither change an entry nor hide one.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from hashlib import sha256
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from msgspec import msgpack

from firmware.atomic import replacing
from firmware.records.damage import Unsound
from firmware.records.database import WITNESS, Database, Values, companion
from firmware.records.tables import TABLES, damaged, decoded


class Link(NamedTuple):
    seq: int
    name: str
    key: int
    run: int | None
    entry: bytes
    """The hash of the entry."""
    link: bytes
    """The hash of the link before it, and of the four fields above. It is the records' digest."""

    def follows(self, before: Link) -> bool:
        is_next = self.seq == before.seq + 1 and isinstance(before.link, bytes)
        return is_next and self.link == _joined(before.link, *self[1:5])


START = Link(0, "", 0, None, b"", b"")


def entry_hash(name: str, content: object) -> bytes:
    return sha256(msgpack.encode((name, content))).digest()


class Chain:
    def __init__(self, database: Database) -> None:
        self.db = database

    def add(self, name: str, *values: object) -> int:
        """Store an entry, inside a transaction. Returns its row's number."""
        row_id = self.db.insert(name, values)
        self.link_rows(name, f"rowid = {row_id}")
        return row_id

    def link_rows(self, name: str, where: str = "1") -> None:
        """The rows are read back, so that their hashes are of the values as they are stored."""
        table = TABLES[name]
        query = f"SELECT {table.key}, {table.run}, * FROM {name} WHERE {where} ORDER BY rowid"
        for key, run, *row in self.db.stream(query):
            self.append(name, key, run, entry_hash(name, row))

    def append(self, name: str, key: int, run: int | None, entry: bytes) -> None:
        head = self.head()
        link = _joined(head.link, name, key, run, entry)
        self.db.insert("chain", (head.seq + 1, name, key, run, entry, link))

    def head(self) -> Link:
        found = self.db.query("SELECT * FROM chain ORDER BY seq DESC LIMIT 2")
        last, before, *_ = *map(Link._make, found), START, START
        if found and not last.follows(before):
            raise Unsound("The end of the records' hash chain is damaged or altered.")
        return last

    def links(self) -> Iterator[Link]:
        return map(Link._make, self.db.stream("SELECT * FROM chain ORDER BY seq"))

    def holds(self, seq: int, link: bytes) -> bool:
        return not seq or self.db.value("SELECT link FROM chain WHERE seq = ?", (seq,)) == link

    def place_of(self, digest: str) -> int | None:
        """The number of the link whose hash, in hexadecimal, begins with `digest`."""
        query = (
            "SELECT seq FROM chain WHERE instr(hex(link), upper(?)) = 1 ORDER BY seq DESC LIMIT 1"
        )
        return self.db.value(query, (digest,))  # type: ignore[no-any-return]

    def read(
        self, name: str, run: int | None = None, first: int | None = None, last: int | None = None
    ) -> list[Values]:
        """The verified rows of one run, or of a range of keys, or all; in the order of the keys."""
        if not self.db.in_transaction:  # both queries must see the same instant
            with self.db.transaction(writes=False):
                return self.read(name, run, first, last)
        table, limits = TABLES[name], {"run": run, "first": first, "last": last}
        tests = {"run": "{run} = :run", "first": "{key} >= :first", "last": "{key} <= :last"}
        where = " AND ".join(tests[each] for each in tests if limits[each] is not None) or "1"
        own = where.format(key=table.key, run=table.run)
        found = self.db.query(f"SELECT {table.key}, * FROM {name} WHERE {own}", limits)
        if self.db.is_chained:
            source = f"chain WHERE name = '{name}' AND {where.format(key='key', run='run')}"
            linked = self.db.query(f"SELECT entry, key, run FROM {source}", limits)
            keys = {entry_hash(name, row[1:]): row[0] for row in found}
            for entry, key, of_run in linked:
                if keys.pop(entry, None) is None:
                    raise damaged(name, key, of_run)
            if len(found) != len(linked):
                raise damaged(name, None, run)
        elif not all(isinstance(row[0], int) for row in found):
            raise damaged(name, None, run)
        return [row[1:] for row in sorted(found, key=lambda row: row[0])]

    def bodies(
        self, name: str, run: int | None = None, first: int | None = None, last: int | None = None
    ) -> list[Any]:
        """As `read`, but the last column of each row as its type."""
        kind = TABLES[name].body
        return [decoded(kind, row[-1], name, run) for row in self.read(name, run, first, last)]

    def keys(self, name: str, limit: int, after: int | None = None) -> list[int]:
        """The first keys after `after`, or else the last keys of all. Both are in rising order."""
        where, order = ("1", "DESC") if after is None else (f"{{0}} > {after}", "")
        query = f"SELECT {{0}} FROM {{1}} AND {where} ORDER BY {{0}} {order} LIMIT {limit}"
        found = linked = self.db.query(query.format(TABLES[name].key, f"{name} WHERE 1"))
        if self.db.is_chained:
            linked = self.db.query(query.format("key", f"chain WHERE name = '{name}'"))
        for own, other in zip_longest(found, linked):
            if own != other:
                raise damaged(name)
        return sorted(key for (key,) in found)

    def latest(self, name: str, limit: int) -> list[Any]:
        """The bodies of the last entries of a table. Call it inside a transaction."""
        keys = self.keys(name, limit)
        return self.bodies(name, None, keys[0]) if keys else []

    def seal(self, name: str, key: int, run: int | None = None) -> bytes | None:
        """The latest hash of a run's readings, or of the queue."""
        source = "chain WHERE name = ? AND key = ? AND run IS ? ORDER BY seq DESC LIMIT 1"
        return self.db.value(f"SELECT entry FROM {source}", (name, key, run))  # type: ignore[no-any-return]

    def row_of(self, link: Link) -> Values | None:
        """The entry that has exactly the link's hash."""
        table = TABLES[link.name]
        query = f"SELECT * FROM {link.name} WHERE {table.key} = ? AND {table.run} IS ?"
        # An entry's author is found by both columns of that table's index.
        query += " AND kind IN ('bomb', 'queue')" * (link.name == "authors")
        found: Iterable[Values] = self.db.query(query, (link.key, link.run))
        return next((row for row in found if entry_hash(link.name, row) == link.entry), None)

    def make_durable(self, head: Link, wait: bool) -> bool:
        """Move the entries out of the write-ahead log. False if they have to stay there for now.

        SQLite silently drops everything after a damaged bit of that log. So while the log holds
        entries, a small file names the last of them. Without `wait`, this is a later attempt.
        """
        if done := self.db.checkpoint(wait):
            with suppress(OSError):
                companion(self.db.path, WITNESS).unlink(missing_ok=True)
        elif wait:
            self.witness(head)
        return done

    def witness(self, head: Link) -> None:
        with suppress(OSError), replacing(companion(self.db.path, WITNESS)) as partial:
            partial.write_text(f"{head.seq} {head.link.hex()}\n")

    def require_witnessed(self) -> None:
        """Call it outside a snapshot, which may be older than the witness."""
        if not self.holds(*witnessed(self.db.path)):
            raise Unsound(
                f"The latest entries of {self.db.path} are missing, because its write-ahead "
                "log is damaged or the file was replaced."
            )


def witnessed(records: Path) -> tuple[int, bytes]:
    """The number and the digest of an entry that the records must have, or 0 if none is known."""
    with suppress(OSError, ValueError):
        seq, link = companion(records, WITNESS).read_text().split()
        return int(seq[:15]), bytes.fromhex(link)
    return 0, b""


def _joined(before: bytes, *fields: object) -> bytes:
    return sha256(before + msgpack.encode(fields)).digest()
