"""The stored types. They are stored as JSON: never rename a field, and give new ones defaults."""

from __future__ import annotations

from datetime import datetime
from enum import StrEnum

from msgspec import Struct

from firmware.calorimetry.bases import Bases
from firmware.calorimetry.conformity import Check
from firmware.calorimetry.energy import Corrections
from firmware.calorimetry.evaluation import Evaluation
from firmware.calorimetry.findings import Findings
from firmware.calorimetry.model import Model
from firmware.calorimetry.series import Capacity, Point
from firmware.calorimetry.standards import JacketMode, Method, Standard, StandardId, Unit
from firmware.calorimetry.uncertainty import Repeats, Term
from firmware.control.faults import Fault
from firmware.control.messages import Marks
from firmware.control.transitions import Phase
from firmware.instrument.settings import Instrument
from firmware.records.bomb import Bomb
from firmware.records.sample import Restated, RunKind, Sample
from hal.thermistor import Curve


class Setup(Struct, frozen=True):
    """The configuration for which one heat capacity is valid."""

    bomb: str
    standard: StandardId
    method: Method
    jacket: JacketMode
    water: str = ""
    """What ε is referred to, where that is not simply a constant mass of water."""

    @property
    def key(self) -> str:
        return f"{self.standard} {self.method} {self.jacket} [{self.water}] {self.bomb}"


class Run(Struct, frozen=True, kw_only=True):
    """Everything that was known at the start of a run, with a copy of the instrument file."""

    number: int
    started_utc: datetime
    simulated: bool
    sample: Sample
    setup: Setup
    bomb: Bomb
    instrument: Instrument
    calibration: int | None
    """The calibration in force. Zero is the manually entered heat capacity."""
    warnings: tuple[str, ...] = ()
    software: str = ""

    @property
    def standard(self) -> Standard:
        return self.instrument.standard(self.setup.standard)


class Outcome(StrEnum):
    COMPLETED = "completed"
    ABORTED = "aborted"
    REFUSED = "refused"


class Ending(Struct, frozen=True, kw_only=True):
    outcome: Outcome
    fault: Fault | None = None
    marks: Marks = Marks()
    stair_k: float = 0.0
    """The step size in the readings, if the converter had too little noise to average its codes."""


class Status(StrEnum):
    PRELIMINARY = "preliminary"
    FINAL = "final"
    AMENDED = "amended"
    REJECTED = "rejected"
    """The combustion was incomplete, so there is no value."""


class Measurement(Struct, frozen=True):
    """The evaluation of the readings, before any findings are entered."""

    evaluation: Evaluation
    model: Model | None
    checks: tuple[Check, ...]
    probe_u_k: float


class Result(Struct, frozen=True, kw_only=True):
    run: int
    version: int
    made_utc: datetime
    status: Status
    reason: str
    operator: str = ""
    restated: Restated = Restated()
    measurement: Measurement
    findings: Findings
    missing: tuple[str, ...]
    corrections: Corrections
    calibration: int | None = None
    calibrant_j_per_g: float | None = None
    """As burned: adjusted to the bomb's conditions where the instrument file requires that."""
    heat_capacity_j_per_k: float | None = None
    """Found by a calibration run; used by any other."""
    capacity_offset_j_per_k: float = 0.0
    """What this run's crucible and temperature add to the calibration's heat capacity."""
    heat_capacity_u_j_per_k: float | None = None
    gross_j_per_g: float | None = None
    gross_u_j_per_g: float | None = None
    budget: tuple[Term, ...] = ()
    repeats: tuple[Repeats, ...] = ()
    """The scatter of the instrument's earlier runs."""
    bases: Bases | None = None
    checks: tuple[Check, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def theta_k(self) -> float:
        return self.measurement.evaluation.theta_k

    @property
    def conforms(self) -> bool | None:
        """None if no requirement fails, but one is not demonstrated."""
        verdicts = {check.met for check in self.checks}
        return False if False in verdicts else None if None in verdicts else True


class Calibration(Struct, frozen=True, kw_only=True):
    """A series and its heat capacity. `number` is None until it is adopted."""

    number: int | None
    made_utc: datetime
    setup: Setup
    capacity: Capacity
    points: tuple[Point, ...] = ()
    checks: tuple[Check, ...] = ()
    reason: str = ""
    operator: str = ""
    model: Model | None = None
    sensitivity: tuple[float, ...] = (0.0, 0.0)
    """How far each error of the model moves the θ of its runs, as a share of θ."""
    main_s: float | None = None

    @property
    def conforms(self) -> bool:
        return bool(self.checks) and all(check.met for check in self.checks)


class Exclusion(Struct, frozen=True):
    made_utc: datetime
    excluded: bool
    reason: str
    operator: str = ""


class ProbeChange(Struct, frozen=True, kw_only=True):
    made_utc: datetime
    probe: str
    offset_k: tuple[float, float]
    gain: tuple[float, float]
    """Before and after. A new gain on the bucket's probe changes every rise, and so ε."""
    curve: tuple[Curve, Curve] | None = None
    """A thermistor's, before and after. Any change to it also changes every rise."""
    reason: str

    @property
    def affects_capacity(self) -> bool:
        new_curve = self.curve is not None and self.curve[0] != self.curve[1]
        return self.probe == "bucket" and (self.gain[0] != self.gain[1] or new_curve)


class StoredReading(Struct, frozen=True):
    seq: int
    utc: datetime
    run: int | None
    time_s: float
    phase: Phase
    bucket_c: float | None
    jacket_c: float | None
    pressure_mpa: float | None
    heater_duty: float


class StoredEvent(Struct, frozen=True):
    seq: int
    utc: datetime
    run: int | None
    time_s: float
    code: str
    text: str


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


class Duplicate(Struct, frozen=True):
    runs: tuple[Row, Row]
    mean_j_per_g: float
    difference_j_per_g: float
    check: Check | None
    """None where the standard sets no repeatability limit."""


class Record(Struct, frozen=True):
    """Everything about one run except its readings. The last result is the current one."""

    row: Row
    run: Run
    ending: Ending | None
    results: tuple[Result, ...]
    exclusions: tuple[Exclusion, ...]
    calibration: Calibration | None
    duplicate: Duplicate | None
    events: tuple[StoredEvent, ...]

    @property
    def result(self) -> Result | None:
        return self.results[-1] if self.results else None

    @property
    def sample(self) -> Sample:
        """The sample with any amendments. `run.sample` is as it was first entered."""
        return self.result.restated.applied(self.run.sample) if self.result else self.run.sample

    @property
    def checks(self) -> tuple[Check, ...]:
        """The result's checks, and the repeatability check of its pair of duplicates."""
        paired = (self.duplicate.check,) if self.duplicate and self.duplicate.check else ()
        return (*self.result.checks, *paired) if self.result else ()

    @property
    def unit(self) -> Unit:
        return self.run.instrument.instrument.unit or self.run.standard.unit


class BombEntry(Struct, frozen=True):
    """A bomb's entry in the register, valid from `utc` until its next entry."""

    utc: datetime
    bomb: Bomb
