"""What the operator enters about a sample before it is burned."""

from __future__ import annotations

from enum import StrEnum
from typing import Annotated, Any

from msgspec import Meta, Struct
from msgspec.structs import asdict

from firmware.calorimetry.findings import Findings
from firmware.calorimetry.molar import atoms_of
from firmware.calorimetry.standards import StandardId
from firmware.records.material import BENZOIC_RANGE_J_PER_G, Name

Text = Annotated[str, Meta(max_length=200)]
JoulesPerGram = Annotated[float, Meta(ge=500, le=60000)]
Mass = Annotated[float, Meta(ge=0.01, le=10)]
Certified = Annotated[float, Meta(ge=BENZOIC_RANGE_J_PER_G[0], le=BENZOIC_RANGE_J_PER_G[1])]
AidMass = Annotated[float, Meta(ge=0, le=2)]
PortionMass = Annotated[float, Meta(gt=0, le=2)]
CrucibleMass = Annotated[float, Meta(ge=0, le=50)]
Formula = Annotated[str, Meta(max_length=60)]
MOST_QUEUED, MOST_AIDS = 500, 4


class RunKind(StrEnum):
    SAMPLE = "sample"
    CALIBRATION = "calibration"
    CHECK = "check"
    """Benzoic acid or a reference fuel, burned as if it were unknown."""
    AID = "aid"
    """A combustion aid, burned alone to find its value."""
    CONDITIONING = "conditioning"
    """A burn that only prepares the instrument. Its result is disregarded (ISO 1928 C.2)."""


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


class AidPortion(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A weighed portion of a registered material. A run stores the value that it had then."""

    name: Name
    mass_g: PortionMass
    j_per_g: JoulesPerGram | None = None
    u_j_per_g: Annotated[float, Meta(ge=0, le=1000)] | None = None


Aids = Annotated[tuple[AidPortion, ...], Meta(max_length=MOST_AIDS)]


class Sample(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """Runs that share a `sample_id` are duplicates, if made under repeatability conditions."""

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
    material: Name | None = None
    """The registered material that is burned, in any run but a sample's."""
    aids: Aids = ()
    """Registered aids, in addition to any that `aid_g` and `aid_j_per_g` describe."""
    in_house: Name | None = None
    formula: Formula | None = None
    customer: Text = ""

    def __post_init__(self) -> None:
        if self.aid_g and self.aid_j_per_g is None:
            raise ValueError("a combustion aid needs its calorific value: give aid_j_per_g")
        if self.calibrant_j_per_g is not None and self.kind is RunKind.SAMPLE:
            raise ValueError("calibrant_j_per_g is for benzoic acid, so give the `kind` too")
        if self.findings.complete_combustion is not None:
            raise ValueError("complete combustion can be confirmed only after the run")
        if self.material is not None and self.kind is RunKind.SAMPLE:
            raise ValueError("`material` is not for a sample, so give the `kind` too")
        if self.material is None and self.kind is RunKind.AID:
            raise ValueError("a run that determines an aid needs its name: give the `material`")
        if self.formula:
            atoms_of(self.formula)
        self.require_no_sulfur(self.findings)

    def require_no_sulfur(self, findings: Findings) -> None:
        if self.formula and findings.sulfur_pct:
            raise ValueError("a `formula` of C, H, O and N has no sulfur; remove it or sulfur_pct")

    @property
    def aid_j(self) -> float:
        named_j = sum(aid.mass_g * (aid.j_per_g or 0.0) for aid in self.aids)
        return self.aid_g * (self.aid_j_per_g or 0.0) + named_j

    @property
    def mineral_water_pct(self) -> float | None:
        """None is the usual tenth of the ash. Coke has none (the note to BS 7420 5.4)."""
        return 0.0 if self.fuel is Fuel.COKE else None


class Restated(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """Corrected values for entries that were mistyped at the start of a run."""

    sample_id: Text | None = None
    mass_g: Mass | None = None
    calibrant_j_per_g: Certified | None = None
    aid_g: AidMass | None = None
    aid_j_per_g: JoulesPerGram | None = None
    crucible_g: CrucibleMass | None = None
    aids: Aids | None = None
    formula: Formula | None = None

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
    user: str = ""
