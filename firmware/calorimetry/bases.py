"""Gross and net values, at constant volume and pressure, on each moisture basis."""

from __future__ import annotations

from enum import StrEnum

from msgspec import Struct

from firmware.calorimetry.findings import Findings
from firmware.calorimetry.standards import (
    FIFTEEN_DEGREE_CAL_J,
    HYDROGEN_IN_WATER,
    Conversions,
    Terms,
)
from firmware.errors import BadInput

_MINERAL_PER_ASH = 1.1  # IS 1350-2 6.5
_MINERAL_WATER_PER_ASH = 0.1  # IS 1350-2 6.5.3 e, and the note to BS 7420 5.4
_PYRITES_J_PER_PCT = 27.8 * FIFTEEN_DEGREE_CAL_J
_SEYLER_LEAST_PCT = 3.0


class Basis(StrEnum):
    AIR_DRIED = "air_dried"
    DRY = "dry"
    AS_RECEIVED = "as_received"
    EQUILIBRATED = "equilibrated"
    MINERAL_FREE = "dry_mineral_matter_free"
    ASH_FREE = "dry_ash_free"

    @property
    def label(self) -> str:
        if self is Basis.AIR_DRIED:
            return "as analysed"
        return self.value.replace("_", " ", 1).replace("_", "-")


class Values(Struct, frozen=True):
    """The last three need the hydrogen content."""

    gross_v_j_per_g: float
    gross_p_j_per_g: float | None = None
    net_v_j_per_g: float | None = None
    net_p_j_per_g: float | None = None


class Bases(Struct, frozen=True):
    values: dict[Basis, Values]
    hydrogen_pct: float | None = None
    hydrogen_estimated: bool = False
    notes: tuple[str, ...] = ()


def from_analysed(
    gross_j_per_g: float,
    fuel: Findings,
    conversions: Conversions,
    mineral_water_pct: float | None = None,
) -> Bases:
    """Every basis that the analysis allows. Without a moisture value, only as analysed."""
    if fuel.moisture_pct is None:
        return Bases({Basis.AIR_DRIED: Values(gross_j_per_g)})
    dry_j_per_g = gross_j_per_g / (1 - fuel.moisture_pct / 100)
    return from_dry(dry_j_per_g, fuel, conversions, mineral_water_pct)


def from_dry(
    gross_dry_j_per_g: float,
    fuel: Findings,
    conversions: Conversions,
    mineral_water_pct: float | None = None,
) -> Bases:
    """`mineral_water_pct` is of the dry fuel. The default, a tenth of the ash, is for coal."""
    check_analysis_totals(fuel)
    hydrogen_pct, notes = fuel.hydrogen_pct, []
    if hydrogen_pct is None:
        hydrogen_pct, note = _estimated_hydrogen_pct(gross_dry_j_per_g, fuel)
        notes += [note] if note else []
    if hydrogen_pct is not None and fuel.oxygen_pct is None:
        notes.append(
            "Oxygen was not given; each 1 % lowers the constant-pressure values by 0.8 J/g."
        )
    dry_share = 1 - (fuel.moisture_pct or 0.0) / 100
    ash_pct = (fuel.ash_pct or 0.0) / dry_share
    included = conversions.hydrogen_includes_minerals
    if mineral_water_pct is None:
        mineral_water_pct = _MINERAL_WATER_PER_ASH * ash_pct
        if hydrogen_pct is not None and not included:
            notes.append(_mineral_water_note(None if fuel.ash_pct is None else mineral_water_pct))

    def values(fuel_share: float, water_pct: float, with_minerals: bool = True) -> Values:
        gross = gross_dry_j_per_g
        if not with_minerals:
            gross -= _PYRITES_J_PER_PCT * (fuel.pyritic_sulfur_pct or 0.0) / dry_share
        if hydrogen_pct is None:
            return Values(gross * fuel_share)
        # The minerals' water is counted once on each basis that contains them, and otherwise not.
        hydrogen, combined_pct = hydrogen_pct, 0.0
        if included and not with_minerals:
            hydrogen = max(hydrogen - HYDROGEN_IN_WATER * mineral_water_pct, 0.0)  # IS 6.5.3 e
        if with_minerals and not included:
            combined_pct = mineral_water_pct

        def by(terms: Terms) -> float:
            dry = gross + terms.hydrogen * hydrogen + terms.water * combined_pct
            dry += terms.oxygen * (fuel.oxygen_pct or 0) + terms.nitrogen * (fuel.nitrogen_pct or 0)
            return dry * fuel_share + terms.water * water_pct

        others = by(conversions.gross_p), by(conversions.net_v), by(conversions.net_p)
        return Values(gross * fuel_share, *others)

    moistures = {
        Basis.AIR_DRIED: fuel.moisture_pct,
        Basis.DRY: 0.0,
        Basis.AS_RECEIVED: fuel.total_moisture_pct,
        Basis.EQUILIBRATED: fuel.equilibrium_moisture_pct,
    }
    table = {
        basis: values(1 - water_pct / 100, water_pct)
        for basis, water_pct in moistures.items()
        if water_pct is not None
    }
    if fuel.ash_pct is not None:
        table[Basis.MINERAL_FREE] = values(100 / (100 - _MINERAL_PER_ASH * ash_pct), 0.0, False)
        table[Basis.ASH_FREE] = values(100 / (100 - ash_pct), 0.0)
    estimated = hydrogen_pct is not None and fuel.hydrogen_pct is None
    return Bases(table, hydrogen_pct, estimated, tuple(notes))


def _mineral_water_note(assumed_pct: float | None) -> str:
    if assumed_pct is None:
        return (
            "The net values omit the water of the mineral matter (the note to BS 7420 5.4). "
            "For coal, give the ash."
        )
    return (
        f"The water of the mineral matter is taken as a tenth of the ash, {assumed_pct:.2f} % of "
        "the dry fuel, as for coal (the note to BS 7420 5.4). For coke, give it as 0."
    )


def seyler_hydrogen_pct(
    gross_j_per_g: float, volatile_pct: float, moisture_pct: float, ash_pct: float
) -> float:
    """ISO 1928 E.9, for bituminous coal; all inputs and the result are on one basis."""
    return 0.07 * volatile_pct + 0.000165 * gross_j_per_g - 0.0285 * (100 - moisture_pct - ash_pct)


def _estimated_hydrogen_pct(gross_dry_j_per_g: float, fuel: Findings) -> tuple[float | None, str]:
    if fuel.volatile_pct is None or fuel.ash_pct is None:
        return None, ""
    moisture_pct = fuel.moisture_pct or 0.0
    dry_share = 1 - moisture_pct / 100
    moist_pct = seyler_hydrogen_pct(
        gross_dry_j_per_g * dry_share, fuel.volatile_pct, moisture_pct, fuel.ash_pct
    )
    if moist_pct < _SEYLER_LEAST_PCT:
        return None, "Seyler's formula is not valid below 3 % of hydrogen. Measure the hydrogen."
    return moist_pct / dry_share, (
        "Hydrogen is an estimate by Seyler's formula (ISO 1928 E.3.3), and so are the net values."
    )


def check_analysis_totals(fuel: Findings) -> None:
    moisture, ash = fuel.moisture_pct or 0.0, fuel.ash_pct or 0.0
    sums = {
        "Moisture and mineral matter (1.1 × ash)": moisture + _MINERAL_PER_ASH * ash,
        "Moisture, ash and volatile matter": moisture + ash + (fuel.volatile_pct or 0.0),
        "Hydrogen, oxygen and nitrogen": sum(
            part or 0.0 for part in (fuel.hydrogen_pct, fuel.oxygen_pct, fuel.nitrogen_pct)
        ),
    }
    for what, total in sums.items():
        if total >= 100:
            raise BadInput(f"{what} add up to {total:.1f} %. Check them: they must be under 100 %.")
