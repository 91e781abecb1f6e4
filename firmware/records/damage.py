"""The ways in which storage fails, and how a command goes on past one damaged entry."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from firmware.errors import BadInput, Refused

REPAIR = "Stop the service, and use `bombcal salvage` or `bombcal restore`."


class Damaged(Refused):
    """An entry is not as it was stored. The rest of the file may be sound."""

    def __init__(self, cause: str, remedy: str = REPAIR) -> None:
        super().__init__(f"{cause} {remedy}")
        self.cause, self.remedy = cause, remedy


class Unsound(Damaged):
    """The file itself is damaged or is the wrong one, so no run may rely on it."""


class Unreadable(Unsound, BadInput):
    """The file is not a database of records at all."""


class DiskError(Refused):
    """The disk refused a read or a write. The records are not known to be damaged."""


class DiskFull(DiskError):
    """Only this error is cured by freeing space."""


READ_ONLY = "they are read-only. Check their permissions, and whether the card has failed"
_CAUSES = {
    sqlite3.SQLITE_BUSY: "another program has locked them. Close it",
    sqlite3.SQLITE_READONLY: READ_ONLY,
    **dict.fromkeys(
        (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PERM),
        "their file cannot be opened. Check its permissions and those of its folder",
    ),
    **dict.fromkeys(
        (sqlite3.SQLITE_IOERR, sqlite3.SQLITE_PROTOCOL), "a read or write failed. Check the disk"
    ),
}
# A damaged page can also give text that is not UTF-8, or a field with an absurd length.
SQL_ERRORS = (sqlite3.Error, UnicodeDecodeError, MemoryError)
_found: ContextVar[list[Damaged] | None] = ContextVar("found", default=None)


def storage_error(error: BaseException) -> BaseException:
    """One of `SQL_ERRORS` in plain words. A mistake of the caller is returned as it is."""
    if isinstance(error, sqlite3.IntegrityError | sqlite3.ProgrammingError):
        return error
    code = (getattr(error, "sqlite_errorcode", 0) or 0) & 0xFF  # the low byte is the primary code
    if code == sqlite3.SQLITE_FULL:
        return DiskFull("The records cannot be used: the disk is full. Free some space.")
    if code in _CAUSES:
        return DiskError(f"The records cannot be used: {_CAUSES[code]}, and try again.")
    return Unsound("A page of the records is damaged.")


@contextmanager
def collecting() -> Iterator[list[Damaged]]:
    """Inside, `tolerated` damage is listed instead of raised. The caller must report it."""
    found: list[Damaged] = []
    token = _found.set(found)
    try:
        yield found
    finally:
        _found.reset(token)


@contextmanager
def strictly() -> Iterator[None]:
    """No damage is tolerated inside. Nothing that is stored or delivered may rest on a part."""
    token = _found.set(None)
    try:
        yield
    finally:
        _found.reset(token)


@contextmanager
def tolerated(consequence: str) -> Iterator[None]:
    """Put it around work that a listing or an export can do without."""
    try:
        yield
    except Damaged as error:
        if (found := _found.get()) is None:
            raise
        found.append(type(error)(f"{consequence}. {error.cause}"))


def warnings_of(found: list[Damaged]) -> list[str]:
    return [*dict.fromkeys(each.cause for each in found), *[REPAIR] * bool(found)]
