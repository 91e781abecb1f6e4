"""The requests that change the records. They are also messages of the socket."""

from typing import Annotated

from msgspec import Meta, Struct

from firmware.calorimetry.findings import Findings
from firmware.calorimetry.standards import StandardId
from firmware.records.material import Name
from firmware.records.sample import Restated, Text
from firmware.records.selection import Number

Reason = Annotated[str, Meta(max_length=1000)]


class Arguments(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The base class of all arguments. An operation that has none uses it directly."""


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
    recalculate: bool = False
    """Make a version by the current release's rules, even if no entry changes."""


class Exclude(Arguments, frozen=True, kw_only=True):
    run: Number
    reason: Reason
    excluded: bool = True
    operator: Text = ""


class Recover(Arguments, frozen=True, kw_only=True):
    """The default is the latest run that can be recovered."""

    run: Number | None = None
    reason: Reason
    operator: Text = ""


class Calibrate(Arguments, frozen=True, kw_only=True):
    bomb: Text | None = None
    standard: StandardId | None = None
    linear: bool = False
    from_run: Number | None = None
    changed: bool = False
    """The apparatus was changed, so ε need not agree with the last one (ISO 1928 9.8)."""
    in_house: Name | None = None


class Adopt(Calibrate, frozen=True, kw_only=True):
    reason: Reason = ""
    operator: Text = ""
    series_id: Text | None = None
    """The series that the client showed. If the series has changed since, nothing is adopted."""


class WhichSample(Arguments, frozen=True, kw_only=True):
    """The determination that contains `run`; or else the latest of that name, or of all."""

    sample_id: Text | None = None
    run: Number | None = None


class Certify(WhichSample, frozen=True, kw_only=True):
    customer: Text = ""
    authorised_by: Text = ""
    versions: Annotated[list[Number], Meta(max_length=200)] | None = None
    """Those of the burns that the client showed. If they have changed, nothing is issued."""
    records_digest: Text | None = None
    """That of the preview, so that an event that is stored meanwhile does not change the text."""
    preview: bool = False
    """Return the certificate, but do not issue it."""
    digest: Text | None = None
    """That of the preview. If the certificate would differ from it, nothing is issued."""
