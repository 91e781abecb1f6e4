"""A pressure vessel, as the bomb register stores it."""

from __future__ import annotations

from datetime import date
from typing import Annotated

from msgspec import Meta, Struct

_J_PER_ML = 100.0  # ISO 1928 F.7.2, where the maker gives no rating
Count = Annotated[int, Meta(ge=0, le=1_000_000)]


class Bomb(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    serial: Annotated[str, Meta(min_length=1, max_length=60)]
    volume_ml: Annotated[float, Meta(ge=100, le=1000)]
    certified_on: date
    proof_tested_on: date
    rating_j: Annotated[float, Meta(ge=1000, le=60000)] | None = None
    earlier_firings: Count = 0
    """The firings before the bomb was registered."""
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
