"""When a bomb is due for certification, a proof test or inspection (ISO 1928 F.4)."""

from __future__ import annotations

from datetime import date, timedelta
from enum import StrEnum
from typing import TYPE_CHECKING, Any

from msgspec import Struct, to_builtins

from firmware.errors import BadInput, Refused
from firmware.records.bomb import Bomb
from firmware.validation import checked

if TYPE_CHECKING:
    from firmware.records.store import Store

_CERTIFICATE_DAYS, _PROOF_DAYS, _SOON_DAYS = 365, 1461, 30
_FIRST_THREAD_CHECK, _THREAD_CHECK_EVERY, _SOON_FIRINGS = 1000, 500, 50
_EARLIEST_YEAR = 1900


class Urgency(StrEnum):
    IN_DATE = "in date"
    DUE_SOON = "due soon"
    OVERDUE = "overdue"


class Due(Struct, frozen=True):
    what: str
    when: str
    urgency: Urgency

    @property
    def text(self) -> str:
        return f"The {self.what} is {self.urgency} ({self.when})."


class BombState(Struct, frozen=True):
    bomb: Bomb
    firings: int
    limit_j: float
    dues: tuple[Due, ...]

    def with_urgency(self, urgency: Urgency) -> list[str]:
        return [due.text for due in self.dues if due.urgency is urgency]


def changed_bomb(store: Store, fields: dict[str, Any], new: bool, today: date) -> Bomb:
    """Call it in the transaction that stores the bomb."""
    old = next((each for each in store.bombs() if each.serial == fields.get("serial")), None)
    if new and old is not None:
        raise Refused(f"Bomb {old.serial} is already registered. Update it instead.")
    if not new and old is None:
        raise Refused("No bomb has that serial number. `bombcal bomb` lists them.")
    bomb = checked(Bomb, (to_builtins(old) if old else {}) | fields, "The bomb")
    for name in ("certified_on", "proof_tested_on", "inspected_on"):
        if (day := getattr(bomb, name)) is None:
            continue
        if (day - today).days > 1:
            raise BadInput(f"{day} is in the future. Give the day on which it was done.")
        if day.year < _EARLIEST_YEAR and name in fields:
            raise BadInput(f"{day} is before {_EARLIEST_YEAR}. Give the day on which it was done.")
    firings = bomb.earlier_firings + store.firings(bomb.serial)
    if (bomb.threads_checked_at or 0) > firings:
        raise BadInput(f"The bomb has been fired {firings} times; the check cannot be later.")
    return bomb


def bomb_state(bomb: Bomb, firings_here: int, today: date) -> BombState:
    firings = bomb.earlier_firings + firings_here
    checked_at = bomb.threads_checked_at
    due_at = _FIRST_THREAD_CHECK if checked_at is None else checked_at + _THREAD_CHECK_EVERY
    threads = _urgency(due_at - firings - 1, _SOON_FIRINGS)
    dues = [
        _dated("yearly certificate", bomb.certified_on, _CERTIFICATE_DAYS, today),
        _dated("proof test", bomb.proof_tested_on, _PROOF_DAYS, today),
        Due("thread check", f"at {due_at} firings", threads),
    ]
    if bomb.inspected_on is not None:
        dues.append(_dated("routine inspection", bomb.inspected_on, bomb.inspect_every_days, today))
    return BombState(bomb, firings, bomb.limit_j, tuple(dues))


def _dated(what: str, done_on: date, valid_days: int, today: date) -> Due:
    # A Pi has no battery clock: if its date is before the record's, the date is not reliable.
    if (done_on - today).days > 1:
        return Due(what, f"dated {done_on}, but the clock says {today}", Urgency.OVERDUE)
    until = done_on + timedelta(valid_days)
    soon_days = min(_SOON_DAYS, valid_days // 4)
    return Due(what, f"by {until}", _urgency((until - today).days, soon_days))


def _urgency(left: int, soon: int) -> Urgency:
    if left < 0:
        return Urgency.OVERDUE
    return Urgency.DUE_SOON if left <= soon else Urgency.IN_DATE
