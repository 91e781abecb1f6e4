"""The filters that select runs for a list or an export."""

from __future__ import annotations

from datetime import date
from typing import Annotated, Literal

from msgspec import Meta, Struct

from firmware.calorimetry.standards import StandardId
from firmware.records.sample import RunKind, Text

Number = Annotated[int, Meta(ge=0, le=2**53)]


class Selection(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """Days are those of UTC, and both ends are included."""

    search: Text | None = None
    """A part of the sample's name, in either case, or a run's number."""
    kind: RunKind | None = None
    status: Literal["preliminary", "final", "amended", "rejected"] | None = None
    outcome: Literal["completed", "aborted", "refused"] | None = None
    standard: StandardId | None = None
    bomb: Text | None = None
    first: Number | None = None
    last: Number | None = None
    since: date | None = None
    until: date | None = None
