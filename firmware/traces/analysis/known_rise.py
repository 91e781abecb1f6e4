"""`analyse` with no trace: the result for a corrected rise that was found elsewhere."""

from __future__ import annotations

from msgspec import Struct

from firmware.calorimetry.standards import Standard
from firmware.errors import BadInput
from firmware.traces.analysis.heat import Calculation, calculate
from firmware.traces.analysis.request import Request

_REFERENCE_C = 25.0


class KnownRise(Struct, frozen=True):
    theta_k: float
    noise_u_k: float
    shape_u_k: float = 0.0
    model_u_k: float = 0.0


def from_known_rise(request: Request, standard: Standard) -> tuple[KnownRise, Calculation]:
    assert request.rise_k is not None
    rise = KnownRise(request.rise_k + (request.thermometer_k or 0.0), request.rise_u_k or 0.0)
    if rise.theta_k <= 0:
        raise BadInput("The corrected rise is not above zero. Check --thermometer-k.")
    if request.water_kg is not None and request.final_c is None:
        raise BadInput("--water-kg needs the temperature of the run. Give --final-c.")
    final_c = _REFERENCE_C if request.final_c is None else request.final_c
    found = calculate(request, standard, rise, final_c - rise.theta_k / 2, final_c)
    if found.heat is None:
        raise BadInput(
            "--rise-k needs --mass-g, and either --heat-capacity-j-per-k or --calibrant-j-per-g."
        )
    return rise, found
