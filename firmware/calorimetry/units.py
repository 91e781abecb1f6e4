"""Calorific values in each unit, rounded as the standard requires."""

from decimal import ROUND_HALF_EVEN, Decimal

from firmware.calorimetry.standards import BTU_PER_LB_J_PER_G, Standard, Unit


def reported(j_per_g: float, unit: Unit, standard: Standard) -> str:
    """Rounded in the standard's own unit first, and converted afterwards (ISO 1928 10.6)."""
    if standard.rounding is not None:
        steps = _nearest(j_per_g / _size_j_per_g(standard.unit, standard) / standard.rounding)
        j_per_g = steps * standard.rounding * _size_j_per_g(standard.unit, standard)
    if unit is Unit.MJ_PER_KG:
        return f"{_nearest(j_per_g / 10) / 100:.2f}"
    return str(_nearest(j_per_g / _size_j_per_g(unit, standard)))


def unrounded(j_per_g: float, unit: Unit, standard: Standard) -> str:
    """An uncertainty, which the standard's rounding would hide."""
    return f"{j_per_g / _size_j_per_g(unit, standard):.{3 if unit is Unit.MJ_PER_KG else 0}f}"


def capacity_text(j_per_k: float, interval_j_per_k: float, unit: Unit, standard: Standard) -> str:
    """A heat capacity with its 95 % interval, and also in calories if `unit` uses them."""
    cal = j_per_k / standard.calorie_j
    also = {
        Unit.CAL_PER_G: f", or {cal:.0f} cal/K",
        Unit.KCAL_PER_KG: f", or {cal / 1e3:.3f} kcal/K",
    }
    return f"{j_per_k:.1f} ± {interval_j_per_k:.1f} J/K (95 %){also.get(unit, '')}"


def _size_j_per_g(unit: Unit, standard: Standard) -> float:
    return {
        Unit.J_PER_G: 1.0,
        Unit.MJ_PER_KG: 1000.0,
        Unit.CAL_PER_G: standard.calorie_j,
        Unit.KCAL_PER_KG: standard.calorie_j,
        Unit.BTU_PER_LB: BTU_PER_LB_J_PER_G,
    }[unit]


def _nearest(value: float) -> int:
    """Round half to even. Floating-point error below 1e-8 does not affect what is a tie."""
    return int(Decimal(f"{value:.8f}").quantize(Decimal(1), ROUND_HALF_EVEN))
