"""What the operator enters about a sample before it is burned."""

from __future__ import annotations

from enum import StrEnum
from typing import Annotated, Any

from msgspec import Meta, Struct
from msgspec.structs import asdict

from firmware.calorimetry.findings import Findings
from firmware.calorimetry.standards import StandardId

Text = Annotated[str, Meta(max_length=200)]
JoulesPerGram = Annotated[float, Meta(ge=500, le=60000)]
Mass = Annotated[float, Meta(ge=0.01, le=10)]
Certified = Annotated[float, Meta(ge=26300, le=26600)]
AidMass = Annotated[float, Meta(ge=0, le=2)]
CrucibleMass = Annotated[float, Meta(ge=0, le=50)]
MOST_QUEUED = 500


class RunKind(StrEnum):
    SAMPLE = "sample"
    CALIBRATION = "calibration"
    CHECK = "check"
    """Benzoic acid, burned as if it were unknown."""


class Fuel(StrEnum):
    COAL = "coal"
    COKE = "coke"
    LIGNITE = "lignite"
    BIOMASS = "biomass"
    WASTE = "waste"
    FOOD = "food"
    OIL = "oil"
    PLASTIC = "plastic"

    @classmethod
    def _missing_(cls, value: object) -> Fuel | None:
        """A common name, such as wood, is read as its kind of fuel."""
        name = str(value).casefold()
        return next((kind for kind in cls if name in (kind, *FUEL_NAMES.get(kind, ()))), None)


FUEL_NAMES = {
    Fuel.LIGNITE: ("peat",),
    Fuel.BIOMASS: ("wood", "straw", "bagasse", "sawdust"),
    Fuel.WASTE: ("rdf", "srf"),
    Fuel.OIL: ("diesel", "biodiesel", "kerosene"),
}
# Each value is high for its kind, because it is compared with the bomb's heat limit.
TYPICAL_J_PER_G = {
    Fuel.COAL: 32000.0,
    Fuel.COKE: 31000.0,
    Fuel.LIGNITE: 24000.0,
    Fuel.BIOMASS: 20000.0,
    Fuel.WASTE: 26000.0,
    Fuel.FOOD: 26000.0,
    Fuel.OIL: 46000.0,
    Fuel.PLASTIC: 46500.0,
}


class Origin(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """The head of the report form in IS 1350-2 Table 1."""

    source: Text = ""
    received: Text = ""
    prepared: Text = ""
    nature: Text = ""
    character: Text = ""
    size: Text = ""
    gross_weight: Text = ""
    sampled_by: Text = ""


class Sample(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """Runs that share a `sample_id` are duplicates of one another."""

    mass_g: Mass
    sample_id: Text = ""
    kind: RunKind = RunKind.SAMPLE
    expected_j_per_g: JoulesPerGram | None = None
    fuel: Fuel | None = None
    calibrant_j_per_g: Certified | None = None
    aid_g: AidMass = 0.0
    aid_j_per_g: JoulesPerGram | None = None
    crucible_g: CrucibleMass | None = None
    bomb: Text | None = None
    standard: StandardId | None = None
    operator: Text = ""
    note: Annotated[str, Meta(max_length=1000)] = ""
    origin: Origin = Origin()
    findings: Findings = Findings()
    """What is known beforehand, such as the sulfur and the moisture."""

    def __post_init__(self) -> None:
        if self.aid_g and self.aid_j_per_g is None:
            raise ValueError("a combustion aid needs its calorific value: give aid_j_per_g")
        if self.calibrant_j_per_g is not None and self.kind is RunKind.SAMPLE:
            raise ValueError("calibrant_j_per_g is for benzoic acid, so give the `kind` too")
        if self.findings.complete_combustion is not None:
            raise ValueError("complete combustion can be confirmed only after the run")

    @property
    def aid_j(self) -> float:
        return self.aid_g * (self.aid_j_per_g or 0.0)


class Restated(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """Corrected values for entries that were mistyped at the start of a run."""

    sample_id: Text | None = None
    mass_g: Mass | None = None
    calibrant_j_per_g: Certified | None = None
    aid_g: AidMass | None = None
    aid_j_per_g: JoulesPerGram | None = None
    crucible_g: CrucibleMass | None = None

    def updated(self, newer: Restated) -> Restated:
        return Restated(**self._given() | newer._given())

    def applied(self, sample: Sample) -> Sample:
        return Sample(**asdict(sample) | self._given())

    def _given(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}


class Queued(Struct, frozen=True):
    """A sample that has been weighed and waits for its turn."""

    number: int
    sample: Sample
