"""Turn the options of `analyse` into the inputs of the heat calculation, and make it."""

from __future__ import annotations

from msgspec import Struct
from msgspec.structs import replace

from firmware.calorimetry import energy
from firmware.calorimetry.bases import Bases, from_analysed
from firmware.calorimetry.findings import Findings
from firmware.calorimetry.heat import (
    Aid,
    CorrectedRise,
    Heat,
    RunInputs,
    gross_value,
    heat_capacity,
)
from firmware.calorimetry.molar import NO_WASHBURN, Molar, molar_values
from firmware.calorimetry.standards import Standard
from firmware.traces.analysis.request import Request

_USUAL_WATER_ML, _USUAL_OXYGEN_MPA = 1.0, 3.0


class Calculation(Struct, frozen=True):
    """What follows from θ. It is empty if the request names no calibrant or heat capacity."""

    heat: Heat | None = None
    bases: Bases | None = None
    molar: Molar | None = None
    warnings: tuple[str, ...] = ()


def calculate(
    request: Request, standard: Standard, rise: CorrectedRise, mean_c: float, final_c: float
) -> Calculation:
    if not request.mass_g or not (request.calibrant_j_per_g or request.heat_capacity_j_per_k):
        unused = bool(request.mass_g or request.findings != Findings())
        advice = "Only θ is given: add --calibrant-j-per-g or --heat-capacity-j-per-k for more."
        return Calculation(warnings=(advice,) * unused)
    heat = _heat(request, request.mass_g, standard, rise, mean_c, final_c)
    bases = molar = None
    if heat.calibrant_j_per_g is None:
        bases = from_analysed(heat.value, request.findings, standard.conversions)
        molar = molar_values(request.formula, heat.value, heat.u) if request.formula else None
    findings, warnings = replace(request.findings, complete_combustion=True), []
    if missing := findings.missing(needs_sulfur=bases is not None and molar is None):
        warnings.append(f"No correction was given for: {', '.join(missing)}.")
    warnings += [*(bases.notes if bases else ()), *heat.warnings, *[NO_WASHBURN] * bool(molar)]
    return Calculation(heat, bases, molar, tuple(warnings))


def _heat(
    request: Request,
    mass_g: float,
    standard: Standard,
    rise: CorrectedRise,
    mean_c: float,
    final_c: float,
) -> Heat:
    run = RunInputs(
        standard=standard,
        evaluation=rise,
        findings=request.findings,
        mass_g=mass_g,
        aids=(Aid(request.aid_g, request.aid_j_per_g or 0.0),) if request.aid_g else (),
        mass_u_g=request.mass_u_g,
        water_u_g=request.water_u_g,
        corrections_u_j=request.corrections_u_j,
    )
    masses_kg = request.water_kg, request.steel_kg or 0.0, request.brass_kg or 0.0
    offset = energy.capacity_offset_j_per_k(request.crucible_g or 0.0, mean_c, *masses_kg)
    if (j_per_g := request.calibrant_j_per_g) is None:
        capacity = (request.heat_capacity_j_per_k or 0.0) + offset
        return gross_value(run, capacity, request.heat_capacity_u_j_per_k, rise.model_u_k)
    if request.bomb_ml is not None:
        j_per_g = energy.calibrant_at_bomb_conditions(
            j_per_g,
            mass_g=mass_g,
            water_ml=_USUAL_WATER_ML if request.bomb_water_ml is None else request.bomb_water_ml,
            bomb_ml=request.bomb_ml,
            oxygen_mpa=request.oxygen_mpa or _USUAL_OXYGEN_MPA,
            final_c=final_c,
        )
    heat = heat_capacity(run, j_per_g, request.calibrant_u_j_per_g)
    return replace(heat, value=heat.value - offset)
