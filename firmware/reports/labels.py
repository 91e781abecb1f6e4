"""Stored fields in plain words, the same in every report."""

from __future__ import annotations

from collections.abc import Iterator

from firmware.calorimetry.findings import ANALYSIS_FIELDS, Findings
from firmware.calorimetry.molar import Molar
from firmware.calorimetry.uncertainty import COVERAGE_FACTOR
from firmware.records.sample import AidPortion
from firmware.reports.document import Fact

# A field's name ends in its unit. The longer endings come first.
_UNITS = {
    "_j_per_kj": " J/kJ",
    "_j_per_g": " J/g",
    "_normality": " N",
    "_pct": " %",
    "_mm": " mm",
    "_ml": " ml",
    "_mg": " mg",
    "_g": " g",
    "_j": " J",
}
_NAMES = {
    "sample_id": "name",
    "nitric": "nitric acid",
    "volatile": "volatile matter",
    "barium": "barium hydroxide",
    "hydrochloric": "hydrochloric acid",
    "aid": "combustion aid",
    "calibrant": "certified value",
}
_OF_DRY_FUEL = ("hydrogen_pct", "oxygen_pct", "nitrogen_pct")


def change_text(field: str, old: object, new: object) -> str:
    """For example, "fuse 60 J", or "fuse 60 → 61 J"."""
    suffix = next((each for each in _UNITS if field.endswith(each)), "")
    stem = field.removesuffix(suffix)
    values = _shown(new) if old in (None, ()) else f"{_shown(old)} → {_shown(new)}"
    unit = _UNITS.get(suffix, "") * (new is not None)
    return f"{_NAMES.get(stem, stem.replace('_', ' '))} {values}{unit}"


def analysis_text(findings: Findings) -> str:
    values = ((name, getattr(findings, name)) for name in ANALYSIS_FIELDS)
    return ", ".join(
        change_text(name, None, value) + " (dry)" * (name in _OF_DRY_FUEL)
        for name, value in values
        if value is not None
    )


def molar_facts(molar: Molar) -> Iterator[Fact]:
    yield "Formula", f"{molar.formula}, {molar.molar_mass_g_per_mol:.3f} g/mol"
    for label, value, u in (
        ("ΔcU", molar.delta_u_kj_per_mol, molar.combustion_u_kj_per_mol),
        ("ΔcH", molar.delta_h_kj_per_mol, molar.combustion_u_kj_per_mol),
        ("ΔfH", molar.formation_h_kj_per_mol, molar.formation_u_kj_per_mol),
    ):
        yield label, f"{value:.1f} ± {COVERAGE_FACTOR * u:.1f} kJ/mol (95 %)"


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, AidPortion):
        return f"{value.mass_g:g} g of {value.name}"
    if isinstance(value, tuple):
        return " and ".join(map(_shown, value)) or "none"
    return f"{value:.6g}" if isinstance(value, float) else "none" if value is None else str(value)
