"""The inputs of `convert`, each named after its option, and the values that follow from them."""

from __future__ import annotations

from typing import Annotated

from msgspec import Meta, Struct
from msgspec.structs import replace

from firmware.calorimetry.bases import Bases, from_dry
from firmware.calorimetry.findings import Findings
from firmware.calorimetry.standards import BS_7420_CONVERSIONS, Standard, StandardId
from firmware.instrument.settings import Borrowed, chosen_standard

Gross = Annotated[float, Meta(ge=100, le=60000)]


class Conversion(Struct, frozen=True, kw_only=True):
    standard: StandardId | None = None
    """None selects BS 7420, which covers conversion only."""
    gross_dry_j_per_g: Gross | None = None
    gross_j_per_g: Gross | None = None
    mineral_water_pct: Annotated[float, Meta(ge=0, le=20)] | None = None
    findings: Findings = Findings()
    borrowed: Borrowed = Borrowed()

    def __post_init__(self) -> None:
        if (self.gross_dry_j_per_g is None) == (self.gross_j_per_g is None):
            raise ValueError("give one of gross_dry_j_per_g and gross_j_per_g")
        if self.gross_j_per_g and self.findings.moisture_pct is None:
            raise ValueError("gross_j_per_g needs moisture_pct, which may be 0")

    def rules(self) -> Standard:
        rules = chosen_standard(self.standard, self.borrowed)
        if self.standard is None:
            rules = replace(rules, title="BS 7420:1991", conversions=BS_7420_CONVERSIONS)
        # All that ISO 1928 borrows is for fuse wire.
        return replace(rules, borrowed="") if rules.id is StandardId.ISO_1928 else rules

    def bases(self) -> Bases:
        dry_share = 1 - (self.findings.moisture_pct or 0.0) / 100
        dry = self.gross_dry_j_per_g or (self.gross_j_per_g or 0.0) / dry_share
        return from_dry(dry, self.findings, self.rules().conversions, self.mineral_water_pct)
