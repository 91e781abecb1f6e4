"""The stored types. They are stored as JSON: never rename a field, and give new ones defaults."""

from __future__ import annotations

from datetime import datetime
from enum import StrEnum

from msgspec import Struct
from msgspec.structs import replace

from firmware.calorimetry.bases import Bases
from firmware.calorimetry.conformity import Check, Scope, conforms
from firmware.calorimetry.energy import Corrections
from firmware.calorimetry.evaluation import Evaluation
from firmware.calorimetry.findings import Findings
from firmware.calorimetry.model import Model
from firmware.calorimetry.series import Capacity, Point
from firmware.calorimetry.standards import JacketMode, Method, Standard, StandardId
from firmware.calorimetry.uncertainty import Repeats, Term
from firmware.calorimetry.working_range import WorkingRange
from firmware.control.faults import Fault
from firmware.control.messages import Marks
from firmware.control.transitions import Phase
from firmware.instrument.in_house import InHouse
from firmware.instrument.settings import Instrument
from firmware.records.bomb import Bomb
from firmware.records.material import Material, MaterialKind
from firmware.records.sample import Restated, RunKind, Sample
from hal.thermistor import Curve

RULES = 2
"""The edition of the conformity list. A result of an earlier one lacks some requirements."""
IN_HOUSE_KEY = "in-house "


class Setup(Struct, frozen=True):
    """The configuration for which one heat capacity is valid."""

    bomb: str
    standard: StandardId
    method: Method
    jacket: JacketMode
    water: str = ""
    """What ε is referred to, where that is not simply a constant mass of water."""
    in_house: str = ""

    @property
    def key(self) -> str:
        own = f"{IN_HOUSE_KEY}{self.in_house!r} " if self.in_house else ""
        return f"{own}{self.standard} {self.method} {self.jacket} [{self.water}] {self.bomb}"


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
    user: str = ""
    in_house: InHouse | None = None
    material: Material | None = None
    """The register's entry for what is burned, as it was then."""
    samples_since_check: int | None = None
    """Including this one. It is counted only if the laboratory has a rule for it."""

    @property
    def standard(self) -> Standard:
        own = self.in_house
        return own.standard() if own else self.instrument.standard(self.setup.standard)

    @property
    def burns_reference(self) -> bool:
        is_check = self.sample.kind is RunKind.CHECK
        return (
            is_check and self.material is not None and self.material.kind is MaterialKind.REFERENCE
        )

    @property
    def burns_fuel(self) -> bool:
        return self.sample.kind is RunKind.SAMPLE or self.burns_reference

    @property
    def burns_calibrant(self) -> bool:
        return self.sample.kind in (RunKind.CALIBRATION, RunKind.CHECK) and not self.burns_reference

    @property
    def calibrant_u_j_per_g(self) -> float:
        lot_u = self.material.u_j_per_g if self.material else None
        return lot_u or self.instrument.uncertainty.calibrant_j_per_g

    @property
    def first_findings(self) -> Findings:
        """What the instrument file fixes, and what was entered at the start."""
        fixed = self.instrument.fixed_findings(self.burns_calibrant)
        fixed = replace(fixed, sulfur_pct=None) if self.sample.formula else fixed
        return fixed.updated(self.sample.findings)


class Outcome(StrEnum):
    COMPLETED = "completed"
    ABORTED = "aborted"
    REFUSED = "refused"


class Recovery(Struct, frozen=True, kw_only=True):
    """Who evaluated an interrupted run from its stored readings, and why."""

    made_utc: datetime
    fault: Fault
    """What had ended the run."""
    reason: str
    operator: str = ""
    user: str = ""


class FiringMarks(Struct, frozen=True):
    """The part of an `Ending` that is known at the firing. It is stored then, for a recovery."""

    marks: Marks
    stair_k: float


class Ending(Struct, frozen=True, kw_only=True):
    outcome: Outcome
    fault: Fault | None = None
    marks: Marks = Marks()
    stair_k: float = 0.0
    """The step size in the readings, if the converter had too little noise to average its codes."""
    recovery: Recovery | None = None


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
    user: str = ""
    rules: int = 1
    reevaluated: bool = False
    """An adoption made this version with its series' model. No entry was changed."""
    reference_j_per_g: float | None = None
    """The certified value of a reference fuel, at this portion's moisture."""

    @property
    def certified_j_per_g(self) -> float | None:
        return self.calibrant_j_per_g or self.reference_j_per_g

    @property
    def theta_k(self) -> float:
        return self.measurement.evaluation.theta_k

    @property
    def conforms(self) -> bool | None:
        return conforms(self.checks)


class Conditions(Struct, frozen=True, kw_only=True):
    """The means of a calibration's runs, which its samples have to match."""

    oxygen_mpa: float
    reference_c: float
    bomb_water_ml: float
    reading_noise_k: float
    calibrant_u_j_per_g: float
    probe: str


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
    user: str = ""
    changed: bool | None = None
    """The apparatus had been changed. Earlier releases did not store that."""
    rolling: bool = False
    """It was adopted automatically, from the latest runs."""
    # The rest follows from the records, and is added when the calibration is reviewed.
    conditions: Conditions | None = None
    working_range: WorkingRange | None = None
    calibrants: tuple[str, ...] = ()

    @property
    def unmet(self) -> list[Check]:
        """What makes the series unacceptable. Stated modifications of the method do not count."""
        return [check for check in self.checks if check.scope is Scope.RUN and not check.met]

    @property
    def conforms(self) -> bool:
        return bool(self.checks) and not self.unmet


class Exclusion(Struct, frozen=True):
    made_utc: datetime
    excluded: bool
    reason: str
    operator: str = ""
    user: str = ""


class ProbeChange(Struct, frozen=True, kw_only=True):
    made_utc: datetime
    probe: str
    offset_k: tuple[float, float]
    gain: tuple[float, float]
    """Before and after. A new gain on the bucket's probe changes every rise, and so ε."""
    curve: tuple[Curve, Curve] | None = None
    """A thermistor's, before and after. Any change to it also changes every rise."""
    reason: str
    operator: str = ""
    user: str = ""

    @property
    def affects_capacity(self) -> bool:
        new_curve = self.curve is not None and self.curve[0] != self.curve[1]
        return self.probe == "bucket" and (self.gain[0] != self.gain[1] or new_curve)


class Provenance(Struct, frozen=True):
    """What a file of records is. It is the first entry of the chain."""

    simulated: bool
    identifier: str
    """Random, so that the backups of different records can share a folder."""


class Repair(Struct, frozen=True, kw_only=True):
    """What a `salvage` or a `restore` could not bring back."""

    made_utc: datetime
    action: str
    kept: str
    """The name under which the old file was kept."""
    lost: tuple[str, ...]
    doubts: dict[int, str]
    """For each run that remains but is affected, what is wrong with it."""
    without_readings: tuple[int, ...] = ()
    firings: dict[str, int] = {}
    """For each bomb, the firings that are known to have been among the lost entries."""
    lost_calibration: int = 0
    """The number of the latest calibration that was lost."""
    last_numbers: dict[str, int]
    """The highest run, calibration and certificate ever known. No number is given twice."""
    user: str = ""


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


class BombEntry(Struct, frozen=True):
    """A bomb's entry in the register, valid from `utc` until its next entry."""

    utc: datetime
    bomb: Bomb
    user: str = ""
    operator: str = ""
