"""Runs as queries give them: a row of a list, a burn of a sample, and a whole record."""

from __future__ import annotations

from datetime import datetime
from enum import StrEnum

from msgspec import Struct
from msgspec.structs import replace

from firmware.calorimetry.conformity import Check
from firmware.calorimetry.molar import Molar, molar_values
from firmware.calorimetry.standards import StandardId, Unit
from firmware.control.faults import Fault
from firmware.records.entries import (
    Calibration,
    Ending,
    Exclusion,
    Outcome,
    Result,
    Run,
    Status,
    StoredEvent,
)
from firmware.records.sample import RunKind, Sample


class Row(Struct, frozen=True):
    """A run in a list, with its latest result. `outcome` is None while it is running."""

    run: int
    started_utc: datetime
    kind: RunKind
    sample_id: str
    mass_g: float
    standard: StandardId
    bomb: str
    simulated: bool
    outcome: Outcome | None
    fault: Fault | None
    status: Status | None
    theta_k: float | None
    heat_capacity_j_per_k: float | None
    gross_j_per_g: float | None
    gross_u_j_per_g: float | None
    calibration: int | None
    conforms: bool | None
    excluded: bool
    in_house: str | None = None
    rounding: int | None = None
    """An in-house method's own rounding step, in its standard's unit."""
    recovered: bool = False
    """The run was interrupted, and was evaluated later from its stored readings."""


class Burn(Struct, frozen=True, array_like=True):
    """A sample's run that has a result, with only what is needed to find its duplicates."""

    run: int
    started_s: float
    sample_id: str
    setup: str
    operator: str
    within_h: float
    status: Status
    gross_j_per_g: float | None
    excluded: bool


class Duplicate(Struct, frozen=True):
    """The first two valid burns of a determination."""

    runs: tuple[Row, Row]
    mean_j_per_g: float
    difference_j_per_g: float
    check: Check | None
    """None where the standard sets no repeatability limit."""


class Agreement(StrEnum):
    """The status of a determination."""

    NO_RESULT = "no_result"
    PRELIMINARY = "preliminary"
    SINGLE = "single"
    FAILED = "failed"
    """The burns do not agree, so their mean must not be reported."""
    FINAL = "final"

    @property
    def label(self) -> str:
        labels = {"no_result": "no result", "single": "single burn", "failed": "burns disagree"}
        return labels.get(self.value, self.value)


class Summary(Struct, frozen=True):
    """A determination in brief. `rows` are its valid burns."""

    rows: tuple[Row, ...]
    status: Agreement
    mean_j_per_g: float | None


class Record(Struct, frozen=True):
    """Everything about one run except its readings."""

    row: Row
    run: Run
    ending: Ending | None
    results: tuple[Result, ...]
    exclusions: tuple[Exclusion, ...]
    calibration: Calibration | None
    duplicate: Duplicate | None
    events: tuple[StoredEvent, ...]
    checks: tuple[Check, ...] = ()
    """The result's own checks, and those that depend on other runs as these are now."""
    determination: Summary | None = None
    notices: tuple[str, ...] = ()
    """Advice that follows from the records as they are now. It is not stored."""

    @property
    def result(self) -> Result | None:
        """The current version, with all of `checks`. `results` holds each version as stored."""
        return replace(self.results[-1], checks=self.checks) if self.results else None

    @property
    def sample(self) -> Sample:
        """The sample with any amendments. `run.sample` is as it was first entered."""
        return self.result.restated.applied(self.run.sample) if self.result else self.run.sample

    @property
    def molar(self) -> Molar | None:
        formula, row = self.sample.formula, self.row
        if not formula or row.gross_j_per_g is None:
            return None
        return molar_values(formula, row.gross_j_per_g, row.gross_u_j_per_g or 0.0)

    @property
    def unit(self) -> Unit:
        return self.run.instrument.instrument.unit or self.run.standard.unit
