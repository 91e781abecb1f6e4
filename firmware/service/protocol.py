"""The socket's messages: one JSON object a line, and one answer to each request."""

from __future__ import annotations

from datetime import date
from typing import Annotated, Any

from msgspec import Meta, Raw, Struct

from firmware.control.faults import Fault
from firmware.laboratory.requests import Arguments
from firmware.records.sample import MOST_QUEUED, Sample, Text
from firmware.records.selection import Number, Selection

LONGEST_REQUEST_BYTES = 256 << 10
MOST_ROWS = 5000
LONGEST_WARM_S = 7200
Limit = Annotated[int, Meta(ge=1, le=MOST_ROWS)]


class Request(Struct, frozen=True, forbid_unknown_fields=True):
    op: str
    args: dict[str, Any] = {}


class Answer(Struct, frozen=True, omit_defaults=True):
    """`status` is the exit status that a command would give."""

    ok: bool
    result: Raw = Raw(b"null")
    error: str = ""
    status: int = 0
    fault: Fault | None = None
    warnings: tuple[str, ...] = ()
    """What the result lacks because of damage or a full disk."""


class Start(Arguments, frozen=True, kw_only=True):
    """A sample, or an entry of the queue. The default is the first entry."""

    sample: Sample | None = None
    queued: Number | None = None
    operator: Text = ""
    """The person who runs it, if that is not the one named in the sample."""


class Filled(Arguments, frozen=True, kw_only=True):
    gauge_mpa: Annotated[float, Meta(ge=0, le=1000)] | None = None


class Warm(Arguments, frozen=True, kw_only=True):
    """Zero switches the jacket off."""

    for_s: Annotated[float, Meta(ge=0, le=LONGEST_WARM_S)] = 3600.0


class RunNumber(Arguments, frozen=True, kw_only=True):
    """The default is the latest run."""

    run: Number | None = None


class Listing(Selection, frozen=True, kw_only=True):
    limit: Limit = 100


class Series(Arguments, frozen=True, kw_only=True):
    """Entries after a sequence number; a negative one counts back from the latest."""

    run: Number | None = None
    after: Annotated[int, Meta(ge=-MOST_ROWS, le=2**53)] = 0
    limit: Limit = MOST_ROWS


class Advise(Arguments, frozen=True, kw_only=True):
    sample: Sample


class Enqueue(Arguments, frozen=True, kw_only=True):
    samples: Annotated[list[Sample], Meta(max_length=MOST_QUEUED)]
    more: bool = False
    """The list continues in this connection's next `enqueue`. Nothing is queued until it ends."""


class Dequeue(Arguments, frozen=True, kw_only=True):
    number: Number


class SaveEntry(Arguments, frozen=True, kw_only=True):
    """A bomb or a material."""

    fields: dict[str, Any]
    new: bool = False
    operator: Text = ""


class MaterialName(Arguments, frozen=True, kw_only=True):
    name: Text


class DetermineAid(MaterialName, frozen=True, kw_only=True):
    operator: Text = ""


class WhichDay(Arguments, frozen=True, kw_only=True):
    day: date | None = None


class Certificates(Arguments, frozen=True, kw_only=True):
    number: Number | None = None
    limit: Limit = 100


class Deliver(Selection, frozen=True, kw_only=True):
    """The files that are due. With any filter, also those of the runs that it selects."""


class Serial(Arguments, frozen=True, kw_only=True):
    serial: Text
