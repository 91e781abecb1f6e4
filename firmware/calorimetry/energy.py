"""The energy balance of the bomb: heat capacity from benzoic acid, gross value from a sample."""

from __future__ import annotations

from msgspec import Struct

from firmware.calorimetry.findings import CARBONATE_ML, Findings
from firmware.calorimetry.standards import FIFTEEN_DEGREE_CAL_J, Standard, Wire

BENZOIC_ACID_J_PER_G = 26454.0
WATER_J_PER_G_K = 4.18
_CARBON_J_PER_MG = 8 * FIFTEEN_DEGREE_CAL_J  # IS 1350-2 5.4.2.5


class Corrections(Struct, frozen=True):
    """Heat that did not come from the sample. `unburned_j` is heat that it failed to release."""

    fuse_j: float
    ignition_j: float
    nitric_j: float
    sulfur_j: float
    aid_j: float
    unburned_j: float

    @property
    def total_j(self) -> float:
        side_j = self.fuse_j + self.ignition_j + self.nitric_j + self.sulfur_j
        return side_j + self.aid_j - self.unburned_j


def corrections(
    standard: Standard, findings: Findings, mass_g: float, released_j: float, aid_j: float = 0.0
) -> Corrections:
    """`released_j` is used only for the calculated nitric acid (ASTM D5865 10.6.1.2)."""
    nitric_j, sulfur_j = _acids_j(standard, findings, mass_g, released_j)
    return Corrections(
        fuse_j=_wire_j(standard, findings) + (findings.cotton_g or 0.0) * standard.cotton_j_per_g,
        ignition_j=findings.ignition_j or 0.0,
        nitric_j=nitric_j,
        sulfur_j=sulfur_j,
        aid_j=aid_j,
        unburned_j=(findings.unburned_carbon_mg or 0.0) * _CARBON_J_PER_MG,
    )


def heat_capacity_j_per_k(
    theta_k: float, mass_g: float, calibrant_j_per_g: float, others: Corrections
) -> float:
    """ISO 1928 equation 6."""
    return (mass_g * calibrant_j_per_g + others.total_j) / theta_k


def gross_j_per_g(
    theta_k: float, mass_g: float, capacity_j_per_k: float, others: Corrections
) -> float:
    """ISO 1928 equation 12."""
    return (capacity_j_per_k * theta_k - others.total_j) / mass_g


def calibrant_at_bomb_conditions(
    certified_j_per_g: float,
    *,
    mass_g: float,
    water_ml: float,
    bomb_ml: float,
    oxygen_mpa: float,
    final_c: float,
) -> float:
    """Certificates assume 3 MPa, 25 °C, and 3 g/l each of sample and water (ISO 1928 9.2)."""
    litres = bomb_ml / 1000
    return (
        certified_j_per_g
        + 5.0 * (oxygen_mpa - 3.0)
        + 1.1 * (mass_g / litres - 3.0)
        + 0.8 * (water_ml / litres - 3.0)
        - 1.2 * (final_c - 25.0)
    )


def capacity_offset_j_per_k(
    crucible_g: float, mean_c: float, water_kg: float | None, steel_kg: float, brass_kg: float
) -> float:
    """A run's heat capacity, less the heat capacity with no crucible and at 25 °C.

    At constant total mass, a crucible replaces its own mass of water (ISO 1928 9.6.2).
    """
    offset = 0.0 - crucible_g * WATER_J_PER_G_K
    if water_kg is not None:
        offset += capacity_above_25c_j_per_k(mean_c, water_kg, steel_kg, brass_kg)
    return offset


_IS_WATER_CAL = (3.01, 2.16, 1.48, 0.95, 0.55, 0.24, 0.0, -0.17, -0.26, -0.32, -0.35, -0.38, -0.40)


def capacity_above_25c_j_per_k(
    mean_c: float, water_kg: float, steel_kg: float, brass_kg: float
) -> float:
    """D of IS 1350-2 5.6.4.1, in whole calories as required. Its table runs from 10 to 40 °C."""
    mean_c = min(max(mean_c, 10.0), 40.0)
    row, share = divmod((mean_c - 10.0) / 2.5, 1)
    lower, upper = _IS_WATER_CAL[int(row)], _IS_WATER_CAL[min(int(row) + 1, 12)]
    a, b = lower + share * (upper - lower), (25.0 - mean_c) / 10
    return round(a * water_kg - b * (steel_kg + brass_kg / 4)) * FIFTEEN_DEGREE_CAL_J


def titration_j_per_ml(standard: Standard, findings: Findings) -> float:
    """The standard's factor, scaled to the titrant's own concentration."""
    usual = standard.titrant_normality
    return standard.titration_j_per_ml * ((findings.titrant_normality or usual) / usual)


def _wire_j(standard: Standard, findings: Findings) -> float:
    wire = findings.fuse_wire or Wire.NICHROME
    if findings.fuse_length_mm is not None:
        return findings.fuse_length_mm * standard.wire_j_per_mm[wire]
    if findings.fuse_mass_g is not None:
        return findings.fuse_mass_g * standard.wire_j_per_g[wire]
    return findings.fuse_j or 0.0


def _acids_j(
    standard: Standard, findings: Findings, mass_g: float, released_j: float
) -> tuple[float, float]:
    """The nitric and sulfur corrections. The way the acid was measured decides both."""
    sulfur_pct_g = (findings.sulfur_pct or 0.0) * mass_g
    if findings.barium_ml is not None:
        barium_ml, hydrochloric_ml = findings.double_titration_ml
        nitric_ml = CARBONATE_ML - hydrochloric_ml  # ISO 1928 equations 13 and 14
        sulfuric_ml = barium_ml - nitric_ml
        return nitric_ml * standard.nitric_j_per_ml, sulfuric_ml * standard.sulfuric_j_per_ml
    if findings.titration_ml is not None:
        # One titration counts the sulfuric acid as nitric, so the sulfur correction is smaller.
        return (
            findings.titration_ml * titration_j_per_ml(standard, findings),
            sulfur_pct_g * standard.sulfur_after_titration_j_per_pct_g,
        )
    nitric_j = findings.nitric_j or (findings.nitric_j_per_kj or 0.0) * released_j / 1000
    nitric_j += (findings.nitric_j_per_g or 0.0) * mass_g
    return nitric_j, sulfur_pct_g * standard.sulfur_j_per_pct_g
