"""One connection to a file of records. Every error of SQLite leaves it in plain words."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any
from zlib import crc32

from msgspec import msgpack

from firmware.errors import Refused
from firmware.records import schema
from firmware.records.damage import (
    READ_ONLY,
    SQL_ERRORS,
    DiskError,
    Unreadable,
    Unsound,
    storage_error,
)

Values = tuple[Any, ...]
_Arguments = Sequence[Any] | Mapping[str, Any]
WAL, WITNESS, RECENT = "-wal", "-head", "-recent"
COMPANIONS = (WAL, "-shm", "-journal", WITNESS, RECENT)
"""The endings of the files that belong to a database."""
_BUSY_MS, _CHECKPOINT_MS = 10_000, 300


def companion(path: Path, ending: str) -> Path:
    return Path(f"{path}{ending}")


def checksum(*values: object) -> int:
    return crc32(msgpack.encode(values))


class Database:
    def __init__(self, path: Path, address: str) -> None:
        self.path, self.version = path, 0
        self.refusal: Refused | None = None
        """Why it cannot be written, if it was opened only for reading."""
        try:
            self._connection = sqlite3.connect(
                address, timeout=_BUSY_MS / 1000, isolation_level=None, uri=True
            )
        except SQL_ERRORS as error:
            raise storage_error(error) from error
        self._connection.create_function("reading_checksum", 9, checksum, deterministic=True)

    @classmethod
    def blank(cls, version: int | None = None) -> Database:
        """An empty database in memory."""
        database = cls(Path(os.devnull), ":memory:")
        database.migrate(version)
        return database

    @classmethod
    def scratch(cls, path: Path) -> Database:
        """A file that is being built, and that no other program knows of."""
        database = cls(path, _address(path, "nolock=1"))
        database.query("PRAGMA journal_mode = MEMORY")
        database.query("PRAGMA synchronous = OFF")
        return database

    @classmethod
    def writing(cls, path: Path, durable: bool) -> Database:
        """Call `reading` first, so that a file that is refused is not changed."""
        if not (os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)):
            raise DiskError(f"The records cannot be written: {READ_ONLY}.")
        return cls._opened(
            path,
            "mode=rw",
            "journal_mode = WAL",
            f"synchronous = {'FULL' if durable else 'OFF'}",
            "foreign_keys = ON",
        )

    @classmethod
    def reading(cls, path: Path) -> Database:
        """This never changes the file, and also works on a read-only or a full disk."""
        if not size_of(path):
            state = "is empty" if path.exists() else f"is missing, but its {WAL} file is there"
            raise Unreadable(
                f"{path} {state}, so its records are damaged. It was not changed.",
                "Stop the service, and use `bombcal restore` with a backup.",
            )
        try:
            database = cls._opened(path, "mode=ro")
        except DiskError:
            if os.access(path.parent, os.W_OK) and not is_full(path.parent):
                raise
            # SQLite cannot make its index of the log. No writer can either, so no lock is needed.
            options = "mode=ro&vfs=unix-none" if size_of(companion(path, WAL)) else "immutable=1"
            database = cls._opened(path, options, "locking_mode = EXCLUSIVE")
        database.refusal = DiskError(f"The records cannot be written: {READ_ONLY}.")
        if database.version < schema.VERSION:
            database._add_empty_tables()
        return database

    @classmethod
    def _opened(cls, path: Path, options: str, *pragmas: str) -> Database:
        database = cls(path, _address(path, options))
        try:
            try:
                for pragma in (*pragmas, "cell_size_check = ON"):
                    database.query(f"PRAGMA {pragma}")
                ((database.version, application, _),) = database.query(
                    "SELECT user_version, application_id, (SELECT count(*) FROM sqlite_master) "
                    "FROM pragma_user_version, pragma_application_id"
                )
            except Unsound as error:
                cause = f"{path} is damaged or not a database. It was not changed."
                raise Unreadable(cause) from error
            if application != schema.APPLICATION_ID or database.version < 1:
                cause = f"{path} is damaged, or is not a bombcal database. It was not changed."
                raise Unreadable(cause)
            if database.version > schema.VERSION:
                raise Unsound(
                    f"{path} is from a newer bombcal (format {database.version}; this one reads "
                    f"up to {schema.VERSION}). It was not changed; upgrade bombcal.",
                    "If no newer one has used it, it is damaged: use `bombcal salvage`.",
                )
        except BaseException:
            database.close()
            raise
        return database

    def close(self) -> None:
        self._connection.close()

    @property
    def in_transaction(self) -> bool:
        return self._connection.in_transaction

    @property
    def is_chained(self) -> bool:
        return self.version >= schema.CHAINED_FROM

    def query(self, sql: str, values: _Arguments = ()) -> list[Values]:
        try:
            return self._connection.execute(sql, values).fetchall()
        except SQL_ERRORS as error:
            raise storage_error(error) from error

    def value(self, sql: str, values: _Arguments = ()) -> Any:
        """The first column of the first row, or None."""
        return next((row[0] for row in self.query(sql, values)), None)

    def stream(self, sql: str, values: _Arguments = ()) -> Iterator[Values]:
        try:
            for row in self._connection.execute(sql, values):  # noqa: UP028
                yield row  # `yield from` would close the cursor, perhaps after the connection
        except SQL_ERRORS as error:
            raise storage_error(error) from error

    def insert(self, table: str, values: Values, verb: str = "INSERT") -> int:
        """Returns the new row's number."""
        sql = f"{verb} INTO {table} VALUES ({','.join('?' * len(values))})"
        try:
            return self._connection.execute(sql, values).lastrowid or 0
        except SQL_ERRORS as error:
            raise storage_error(error) from error

    @contextmanager
    def transaction(self, writes: bool = True) -> Iterator[None]:
        if writes and self.refusal is not None:
            raise self.refusal
        self.query("BEGIN IMMEDIATE" if writes else "BEGIN")
        try:
            yield
            if writes:
                self.query("COMMIT")
        finally:
            with suppress(sqlite3.Error):
                self._connection.rollback()

    def migrate(self, version: int | None = None) -> None:
        """Call it in a transaction, unless the database is new."""
        self.version = schema.VERSION if version is None else version
        for statements in schema.MIGRATIONS[self.value("PRAGMA user_version") : self.version]:
            for statement in statements:
                self.query(statement)
        self.query(f"PRAGMA user_version = {self.version}")

    def checkpoint(self, wait: bool = True) -> bool:
        """Move the write-ahead log into the main file. False if a long read prevents that.

        The log is also emptied. Otherwise a damaged log would be replayed up to its damage, and
        its old pages would hide the new ones.
        """
        self.query(f"PRAGMA busy_timeout = {_CHECKPOINT_MS * wait}")
        try:
            return not self.value("PRAGMA wal_checkpoint(TRUNCATE)")
        except Refused:
            return False
        finally:
            self.query(f"PRAGMA busy_timeout = {_BUSY_MS}")

    def copy_to(self, path: Path) -> None:
        """A copy of every page as of one instant, in one file. It is not verified."""
        with closing(Database.scratch(path)) as copy:
            try:
                self._connection.backup(copy._connection)
            except SQL_ERRORS as error:
                raise storage_error(error) from error
        set_logging(path, False)

    def definitions(self) -> dict[str, str]:
        """The SQL that defines each table, index and trigger."""
        return dict(self.query("SELECT name, sql FROM sqlite_master WHERE sql NOT NULL"))

    def _add_empty_tables(self) -> None:
        """An earlier format is read as it is. The tables that it lacks are made in memory."""
        self.query("PRAGMA temp_store = MEMORY")
        for statement in _flat(schema.MIGRATIONS[self.version :]):
            if statement.startswith("CREATE TABLE"):
                self.query(statement.replace("TABLE", "TEMP TABLE", 1))


def set_logging(path: Path, logging: bool) -> None:
    """Say in the header of a closed file whether it uses a write-ahead log."""
    with path.open("r+b") as file:
        file.seek(18)
        file.write(bytes([2, 2] if logging else [1, 1]))


def is_full(folder: Path) -> bool:
    with suppress(OSError):
        disk = os.statvfs(folder)
        return disk.f_bavail * disk.f_frsize < 1 << 20
    return False


def exists(path: Path) -> bool:
    """Whether there are records at `path`, or the remains of any."""
    return path.exists() or size_of(companion(path, WAL)) > 0


def _address(path: Path, options: str) -> str:
    return f"{path.absolute().as_uri()}?{options}"


def size_of(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0


def _flat(migrations: Iterable[Iterable[str]]) -> Iterator[str]:
    return (statement for statements in migrations for statement in statements)
