"""What the operator finds after a run: the inspection, the fuse, the acids and the analysis."""

from __future__ import annotations

from typing import Annotated

from msgspec import Meta, Struct
from msgspec.structs import asdict

from firmware.calorimetry.standards import Wire

Joules = Annotated[float, Meta(ge=0, le=2000)]
Millilitres = Annotated[float, Meta(ge=0, le=200)]
Percent = Annotated[float, Meta(ge=0, lt=100)]
Normality = Annotated[float, Meta(ge=0.01, le=1)]
SmallMass = Annotated[float, Meta(ge=0, le=0.2)]

# Each group holds the ways of giving one quantity; a double titration needs two values.
_FUSE_WAYS = (("fuse_j",), ("fuse_length_mm",), ("fuse_mass_g",))
_ACID_WAYS = (
    ("nitric_j",),
    ("nitric_j_per_g",),
    ("nitric_j_per_kj",),
    ("titration_ml",),
    ("barium_ml", "hydrochloric_ml"),
)
CARBONATE_ML = 20.0  # ISO 1928 8.5.3, IS 1350-2 5.4.1.8
_DOUBLE_TITRATION_NORMALITY = 0.1


class Findings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """None is "not given". Hydrogen, oxygen and nitrogen are of the dry fuel; sulfur, ash and
    volatile matter are of the sample as analysed."""

    complete_combustion: bool | None = None
    fuse_j: Joules | None = None
    fuse_length_mm: Annotated[float, Meta(ge=0, le=500)] | None = None
    fuse_mass_g: SmallMass | None = None
    fuse_wire: Wire | None = None
    cotton_g: SmallMass | None = None
    ignition_j: Joules | None = None
    nitric_j: Joules | None = None
    nitric_j_per_kj: Annotated[float, Meta(ge=0, le=10)] | None = None
    titration_ml: Millilitres | None = None
    barium_ml: Millilitres | None = None
    hydrochloric_ml: Millilitres | None = None
    sulfur_pct: Percent | None = None
    unburned_carbon_mg: Annotated[float, Meta(ge=0, le=100)] | None = None
    moisture_pct: Percent | None = None
    total_moisture_pct: Percent | None = None
    equilibrium_moisture_pct: Percent | None = None
    ash_pct: Percent | None = None
    volatile_pct: Percent | None = None
    pyritic_sulfur_pct: Percent | None = None
    hydrogen_pct: Annotated[float, Meta(ge=0, le=26)] | None = None
    oxygen_pct: Percent | None = None
    nitrogen_pct: Percent | None = None
    nitric_j_per_g: Annotated[float, Meta(ge=0, le=500)] | None = None
    titrant_normality: Normality | None = None
    barium_normality: Normality | None = None
    hydrochloric_normality: Normality | None = None

    def __post_init__(self) -> None:
        for ways in (_FUSE_WAYS, _ACID_WAYS):
            given = [" with ".join(way) for way in ways if self._gives(way)]
            if len(given) > 1:
                raise ValueError(f"give only one of {' and '.join(given)}")
        if (self.barium_ml is None) != (self.hydrochloric_ml is None):
            raise ValueError("a double titration needs both barium_ml and hydrochloric_ml")
        barium_ml, hydrochloric_ml = self.double_titration_ml
        # A tenth of a millilitre below is the burette's error on a sample with no sulfur.
        if self.barium_ml is not None and barium_ml + hydrochloric_ml < CARBONATE_ML - 0.1:
            raise ValueError("barium_ml and hydrochloric_ml must add up to 20 ml or more, at 0.1 N")
        if hydrochloric_ml > CARBONATE_ML:
            raise ValueError("hydrochloric_ml cannot be more than 20 ml at 0.1 N")

    @property
    def double_titration_ml(self) -> tuple[float, float]:
        """The barium hydroxide and the hydrochloric acid, as volumes of 0.1 N solutions."""
        usual = _DOUBLE_TITRATION_NORMALITY
        return (
            (self.barium_ml or 0.0) * ((self.barium_normality or usual) / usual),
            (self.hydrochloric_ml or 0.0) * ((self.hydrochloric_normality or usual) / usual),
        )

    def updated(self, newer: Findings) -> Findings:
        """These findings updated with `newer`. A new fuse length replaces a fuse energy, say."""
        values = asdict(self)
        for ways in (_FUSE_WAYS, _ACID_WAYS):
            if any(newer._gives(way) for way in ways):
                values.update({name: None for way in ways for name in way})
        values.update({name: value for name, value in asdict(newer).items() if value is not None})
        return Findings(**values)

    def missing(self, needs_sulfur: bool) -> list[str]:
        """The entries that are still needed to make a result final."""
        present = {
            "confirmation of complete combustion": self.complete_combustion is not None,
            "fuse": any(map(self._gives, _FUSE_WAYS)),
            "acid": any(map(self._gives, _ACID_WAYS)),
            "sulfur": not needs_sulfur or self._gives(("sulfur_pct", "barium_ml")),
        }
        return [name for name, given in present.items() if not given]

    def _gives(self, way: tuple[str, ...]) -> bool:
        return any(getattr(self, name) is not None for name in way)


ANALYSIS_FIELDS = tuple(name for name in Findings.__struct_fields__ if name.endswith("_pct"))
"""Those that describe the fuel, and not one burn of it."""
