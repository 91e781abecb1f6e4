"""The options of `analyse` that describe a recorded run. Each field is named after its option."""

from __future__ import annotations

from typing import Annotated

from msgspec import Meta, Struct

from firmware.calorimetry.findings import Findings
from firmware.calorimetry.molar import atoms_of
from firmware.calorimetry.standards import Method, StandardId, Unit
from firmware.instrument.settings import Borrowed, Uncertainties

Degrees = Annotated[float, Meta(ge=-20, le=120)]
Kilograms = Annotated[float, Meta(ge=0, le=20)]

_DEFAULT = Uncertainties()
# Each option on the left needs one of the options on the right.
_NEEDS = {
    "calibrant_j_per_g": ("mass_g",),
    "heat_capacity_j_per_k": ("mass_g",),
    "heat_capacity_u_j_per_k": ("heat_capacity_j_per_k",),
    "aid_g": ("aid_j_per_g",),
    "aid_j_per_g": ("aid_g",),
    "bomb_ml": ("calibrant_j_per_g",),
    "bomb_water_ml": ("bomb_ml",),
    "oxygen_mpa": ("bomb_ml",),
    "steel_kg": ("water_kg",),
    "brass_kg": ("water_kg",),
    "stem": ("immersed_to", "calibrated_stem"),
    "immersed_to": ("stem",),
    "calibrated_stem": ("stem",),
    "rise_u_k": ("rise_k",),
    "final_c": ("rise_k",),
    "formula": ("heat_capacity_j_per_k",),
}
_NEED_READINGS = (
    "fore_start_s",
    "fired_at_s",
    "main_end_s",
    "leak_per_min",
    "stem",
    "scale_zero_c",
)
_EXCLUSIVE = (
    ("calibrant_j_per_g", "heat_capacity_j_per_k"),
    ("immersed_to", "calibrated_stem"),
    *(("rise_k", name) for name in _NEED_READINGS),
)


class Request(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    standard: StandardId | None = None
    method: Method | None = None
    unit: Unit | None = None
    fore_start_s: float | None = None
    fired_at_s: float | None = None
    main_end_s: float | None = None
    leak_per_min: Annotated[float, Meta(gt=0, le=0.05)] | None = None
    rise_k: Annotated[float, Meta(gt=0, le=30)] | None = None
    rise_u_k: Annotated[float, Meta(ge=0, le=1)] | None = None
    final_c: Annotated[float, Meta(ge=5, le=60)] | None = None

    formula: Annotated[str, Meta(max_length=60)] | None = None
    mass_g: Annotated[float, Meta(ge=0.001, le=20)] | None = None
    calibrant_j_per_g: Annotated[float, Meta(ge=1000, le=60000)] | None = None
    heat_capacity_j_per_k: Annotated[float, Meta(ge=100, le=100000)] | None = None
    aid_g: Annotated[float, Meta(ge=0, le=5)] | None = None
    aid_j_per_g: Annotated[float, Meta(ge=1000, le=60000)] | None = None
    crucible_g: Annotated[float, Meta(ge=0, le=50)] | None = None
    bomb_ml: Annotated[float, Meta(ge=20, le=1000)] | None = None
    bomb_water_ml: Annotated[float, Meta(ge=0, le=20)] | None = None
    oxygen_mpa: Annotated[float, Meta(ge=1, le=5)] | None = None
    water_kg: Kilograms | None = None
    steel_kg: Kilograms | None = None
    brass_kg: Kilograms | None = None

    thermometer_k: Annotated[float, Meta(ge=-0.5, le=0.5)] | None = None
    certificate: tuple[str, ...] = ()
    stem: Degrees | None = None
    immersed_to: Degrees | None = None
    calibrated_stem: Degrees | None = None
    scale_zero_c: Annotated[float, Meta(ge=0, le=45)] | None = None

    heat_capacity_u_j_per_k: Annotated[float, Meta(ge=0, le=1000)] | None = None
    calibrant_u_j_per_g: Annotated[float, Meta(ge=0, le=100)] = _DEFAULT.calibrant_j_per_g
    mass_u_g: Annotated[float, Meta(ge=0, le=0.01)] = _DEFAULT.mass_g
    water_u_g: Annotated[float, Meta(ge=0, le=10)] = _DEFAULT.water_g
    corrections_u_j: Annotated[float, Meta(ge=0, le=100)] = _DEFAULT.corrections_j

    findings: Findings = Findings()
    borrowed: Borrowed = Borrowed()

    def __post_init__(self) -> None:
        given = {name for name in self.__struct_fields__ if getattr(self, name) is not None}
        found = [f"give only one of `{a}` and `{b}`" for a, b in _EXCLUSIVE if {a, b} <= given]
        for name, others in _NEEDS.items():
            if name in given and given.isdisjoint(others):
                found.append(f"`{name}` needs `{'` or `'.join(others)}`")
        if self.calibrant_j_per_g and self.findings.sulfur_pct:
            found.append("a calibrant contains no sulfur, so leave out `sulfur_pct`")
        if self.formula is not None and self.findings.sulfur_pct:
            found.append("a compound of C, H, O and N has no sulfur, so leave out `sulfur_pct`")
        if self.formula is not None:
            atoms_of(self.formula)
        if found:
            raise ValueError("; ".join(found))
