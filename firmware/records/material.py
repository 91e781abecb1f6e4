"""A calibrant lot, a reference material or a combustion aid, as the register stores it."""

from __future__ import annotations

from datetime import date, datetime
from enum import StrEnum
from typing import Annotated

from msgspec import Meta, Struct

Name = Annotated[str, Meta(min_length=1, max_length=60)]
Line = Annotated[str, Meta(max_length=200)]
BENZOIC_RANGE_J_PER_G = 26300, 26600
_CERTIFICATE_COVERAGE = 2.0


class MaterialKind(StrEnum):
    CALIBRANT = "calibrant"
    """Certified benzoic acid. It may also be used as an aid."""
    REFERENCE = "reference"
    """A certified reference fuel, for check runs. Its values are of the dry fuel."""
    AID = "aid"


class Material(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    name: Name
    kind: MaterialKind
    j_per_g: Annotated[float, Meta(ge=500, le=60000)] | None = None
    interval_j_per_g: Annotated[float, Meta(gt=0, le=2000)] | None = None
    """The expanded uncertainty, as certificates state it: about 95 %, or k = 2."""
    lot: Line = ""
    certificate: Line = ""
    expires_on: date | None = None
    determined_by: tuple[int, ...] = ()
    """The runs that gave an aid's value, if it was not entered."""
    retired: bool = False
    note: Line = ""

    def __post_init__(self) -> None:
        low, high = BENZOIC_RANGE_J_PER_G
        if self.j_per_g is None and self.kind is not MaterialKind.AID:
            raise ValueError(f"a {self.kind} needs its certified value: give j_per_g")
        if self.kind is MaterialKind.CALIBRANT and not low <= (self.j_per_g or 0) <= high:
            raise ValueError(f"benzoic acid gives {low} to {high} J/g: check j_per_g")
        if self.kind is MaterialKind.REFERENCE and self.interval_j_per_g is None:
            raise ValueError("a reference needs its certified uncertainty: give interval_j_per_g")
        if "=" in self.name:
            raise ValueError("a material's name cannot contain =")

    @property
    def u_j_per_g(self) -> float | None:
        return self.interval_j_per_g and self.interval_j_per_g / _CERTIFICATE_COVERAGE

    @property
    def description(self) -> str:
        parts = {"lot": self.lot, "certificate": self.certificate, "expiry": self.expires_on}
        value = f"{self.j_per_g:.6g}" if self.j_per_g else ""
        value += f" ± {self.interval_j_per_g:.3g}" if value and self.interval_j_per_g else ""
        named = [f"{label} {text}" for label, text in parts.items() if text]
        return ", ".join([self.name, *named, *[f"{value} J/g"] * bool(value)])

    def has_expired(self, today: date) -> bool:
        return self.expires_on is not None and today > self.expires_on


class MaterialEntry(Struct, frozen=True, kw_only=True):
    """A material's entry in the register, valid until its next entry."""

    made_utc: datetime
    material: Material
    operator: str = ""
    user: str = ""


class MaterialState(Struct, frozen=True):
    material: Material
    status: str
    """One of: in date, expires soon, no value, expired, retired."""
