"""A fuel's values on every basis, as JSON and as a table, the same for every command."""

from __future__ import annotations

from msgspec.structs import astuple

from firmware.calorimetry.bases import Bases
from firmware.calorimetry.standards import Standard, Unit
from firmware.calorimetry.units import reported

BASES_KEY = "(V) is at constant volume, and (p) at constant pressure."
_COLUMNS = ("gross (V)", "gross (p)", "net (V)", "net (p)")


def bases_json(bases: Bases) -> dict[str, object]:
    return {
        **{basis.value: values for basis, values in bases.values.items()},
        "hydrogen_pct": bases.hydrogen_pct,
        "hydrogen_estimated": bases.hydrogen_estimated,
    }


def bases_table(bases: Bases, unit: Unit, standard: Standard) -> list[list[str]]:
    """The first row is the headings."""
    mark = " (est.)" if bases.hydrogen_estimated else ""
    rows = []
    for basis, values in bases.values.items():
        known = [value for value in astuple(values) if value is not None]
        gross, *others = (reported(value, unit, standard) for value in known)
        rows.append([basis.label, gross, *(other + mark for other in others)])
    return [[unit.value, *_COLUMNS][: len(rows[0])], *rows]
