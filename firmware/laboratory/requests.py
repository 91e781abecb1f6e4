"""The requests that change a result or a calibration. They are also messages of the socket."""

from typing import Annotated

from msgspec import Meta, Struct

from firmware.calorimetry.findings import Findings
from firmware.calorimetry.standards import StandardId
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


class Exclude(Arguments, frozen=True, kw_only=True):
    run: Number
    reason: Reason
    excluded: bool = True
    operator: Text = ""


class Calibrate(Arguments, frozen=True, kw_only=True):
    bomb: Text | None = None
    standard: StandardId | None = None
    linear: bool = False
    from_run: Number | None = None
    changed: bool = False
    """The apparatus was changed, so ε need not agree with the last one (ISO 1928 9.8)."""


class Adopt(Calibrate, frozen=True, kw_only=True):
    reason: Reason = ""
    operator: Text = ""
    series_id: Text | None = None
    """The series that the client showed. If the series has changed since, nothing is adopted."""
