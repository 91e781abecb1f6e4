"""The socket's messages: one JSON object a line, and one answer to each request."""

from __future__ import annotations

from typing import Annotated, Any

from msgspec import Meta, Raw, Struct

from firmware.calorimetry.findings import Findings
from firmware.calorimetry.standards import StandardId
from firmware.control.faults import Fault
from firmware.records.sample import MOST_QUEUED, Restated, Sample, Text
from firmware.records.selection import Number, Selection

LONGEST_REQUEST_BYTES = 256 << 10
MOST_ROWS = 5000
LONGEST_WARM_S = 7200
Limit = Annotated[int, Meta(ge=1, le=MOST_ROWS)]
Reason = Annotated[str, Meta(max_length=1000)]


class Arguments(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The base class of all arguments. An operation that has none uses it directly."""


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


class Start(Arguments, frozen=True, kw_only=True):
    """A sample, or an entry of the queue. The default is the first entry."""

    sample: Sample | None = None
    queued: Number | None = None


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


class Finish(Arguments, frozen=True, kw_only=True):
    run: Number | None = None
    findings: Findings = Findings()
    reason: Reason = ""
    calibration: Number | None = None
    restated: Restated | None = None
    withdrawn: list[str] = []
    """The names of findings that were given by mistake."""
    operator: Text = ""
    version: Number | None = None
    """The version that the client showed. If there is a later one, nothing is changed."""


class Exclude(Arguments, frozen=True, kw_only=True):
    run: Number
    reason: Reason
    excluded: bool = True
    operator: Text = ""


class Advise(Arguments, frozen=True, kw_only=True):
    sample: Sample


class Enqueue(Arguments, frozen=True, kw_only=True):
    samples: Annotated[list[Sample], Meta(max_length=MOST_QUEUED)]


class Dequeue(Arguments, frozen=True, kw_only=True):
    number: Number


class SaveBomb(Arguments, frozen=True, kw_only=True):
    fields: dict[str, Any]
    new: bool = False


class Serial(Arguments, frozen=True, kw_only=True):
    serial: Text


class Calibrate(Arguments, frozen=True, kw_only=True):
    bomb: Text | None = None
    standard: StandardId | None = None
    linear: bool = False
    from_run: Number | None = None
    changed: bool = False
    """The apparatus was changed, so ε need not agree with the last one."""


class Adopt(Calibrate, frozen=True, kw_only=True):
    reason: Reason = ""
    operator: Text = ""
    series_id: Text | None = None
    """The series that the client showed. If the series has changed since, nothing is adopted."""
