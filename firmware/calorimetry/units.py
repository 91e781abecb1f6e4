"""Calorific values in each unit, rounded as the standard requires."""

from decimal import ROUND_HALF_EVEN, Decimal

from firmware.calorimetry.standards import BTU_PER_LB_J_PER_G, Standard, Unit


def in_unit(j_per_g: float, unit: Unit, standard: Standard) -> float:
    return j_per_g / _size_j_per_g(unit, standard)


def reported(j_per_g: float, unit: Unit, standard: Standard) -> str:
    """Rounded in the standard's own unit first, and converted afterwards (ISO 1928 10.6)."""
    if standard.rounding is not None:
        steps = _nearest(in_unit(j_per_g, standard.unit, standard) / standard.rounding)
        j_per_g = steps * standard.rounding * _size_j_per_g(standard.unit, standard)
    if unit is Unit.MJ_PER_KG:
        return f"{_nearest(j_per_g / 10) / 100:.2f}"
    return str(_nearest(in_unit(j_per_g, unit, standard)))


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
