"""The bomb register: what each vessel may hold, and when it is due for inspection (ISO F.4)."""

from __future__ import annotations

from datetime import date, timedelta
from enum import StrEnum
from typing import Annotated

from msgspec import Meta, Struct

_J_PER_ML = 100.0  # ISO 1928 F.7.2, where the maker gives no rating
_CERTIFICATE_DAYS, _PROOF_DAYS, _SOON_DAYS = 365, 1461, 30
_FIRST_THREAD_CHECK, _THREAD_CHECK_EVERY, _SOON_FIRINGS = 1000, 500, 50
Count = Annotated[int, Meta(ge=0, le=1_000_000)]


class Bomb(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    serial: Annotated[str, Meta(min_length=1, max_length=60)]
    volume_ml: Annotated[float, Meta(ge=100, le=1000)]
    certified_on: date
    proof_tested_on: date
    rating_j: Annotated[float, Meta(ge=1000, le=60000)] | None = None
    earlier_firings: Count = 0
    """Those from before the bomb was registered here."""
    threads_checked_at: Count | None = None
    """The firing count at the last check of the closure's threads."""
    inspected_on: date | None = None
    """The routine check of its diameter. Once one is recorded, the next falls due."""
    inspect_every_days: Annotated[int, Meta(ge=1, le=365)] = 7
    retired: bool = False
    note: Annotated[str, Meta(max_length=200)] = ""

    @property
    def limit_j(self) -> float:
        return self.rating_j or _J_PER_ML * self.volume_ml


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
    # A Pi has no clock of its own: one that is behind the record cannot vouch for it.
    if today < done_on - timedelta(1):
        return Due(what, f"dated {done_on}, but the clock says {today}", Urgency.OVERDUE)
    until = done_on + timedelta(valid_days)
    soon_days = min(_SOON_DAYS, valid_days // 4)
    return Due(what, f"by {until}", _urgency((until - today).days, soon_days))


def _urgency(left: int, soon: int) -> Urgency:
    if left < 0:
        return Urgency.OVERDUE
    return Urgency.DUE_SOON if left <= soon else Urgency.IN_DATE
