"""What can be wrong in a probe's section: its sensor, converter and reference must suit."""

from __future__ import annotations

from collections.abc import Iterator

from firmware.validation import Problem
from hal.excitation import Unsuitable, choose_excitation, suitable_reference_ohm
from hal.thermistor import Curve
from hal.wiring import BETA_K, R25_OHM, ProbeWiring

_THERMISTOR_KEYS = ("r25_ohm", "beta_k", "steinhart_hart")
# Wide limits, within which the curve falls steadily and can be inverted.
_COEFFICIENTS = ((1e-4, 3e-3), (1e-4, 5e-4), (-1e-8, 1e-6))


def probe_problems(probe: ProbeWiring) -> list[Problem]:
    """The keys are those within the section."""
    is_thermistor = probe.sensor == "thermistor"
    found = list(_thermistor_problems(probe) if is_thermistor else _platinum_problems(probe))
    return found or list(_reference_problems(probe))


def _platinum_problems(probe: ProbeWiring) -> Iterator[Problem]:
    for key in _THERMISTOR_KEYS:
        if getattr(probe, key) is not None:
            yield key, 'is for a thermistor; remove it, or add sensor = "thermistor"'
    if probe.chip == "ads122c04" and probe.wires != 4:
        yield "chip", "the ADS122C04 takes a four-wire platinum probe only; use a MAX31865"


def _thermistor_problems(probe: ProbeWiring) -> Iterator[Problem]:
    if probe.chip != "ads122c04":
        yield "chip", 'a MAX31865 cannot read a thermistor; fit an ADS122C04 and use "ads122c04"'
    if probe.wires == 3:
        yield "wires", "a thermistor is connected with two wires or four; use 2 or 4"
    for key, neutral in (("offset_k", 0), ("gain", 1)):
        if getattr(probe, key) != neutral:
            yield key, "is for a platinum probe; remove it, and calibrate with `bombcal probe`"
    for key in ("r25_ohm", "beta_k"):
        given = getattr(probe, key) is not None
        if given and probe.steinhart_hart is not None:
            yield key, "cannot be given beside steinhart_hart; remove one of them"
        elif not given and probe.steinhart_hart is None:
            yield key, "is missing; a thermistor needs r25_ohm and beta_k, or steinhart_hart"
    if probe.steinhart_hart is not None and not _is_thermistor_curve(probe.steinhart_hart):
        yield (
            "steinhart_hart",
            "is not a thermistor's curve; give A, B and C of 1/T = A + B ln R + C (ln R)^3 "
            "for kelvins and ohms, such as [1.129e-3, 2.341e-4, 8.775e-8]",
        )


def _is_thermistor_curve(coefficients: tuple[float, float, float]) -> bool:
    pairs = zip(coefficients, _COEFFICIENTS, strict=True)
    if not all(low <= each <= high for each, (low, high) in pairs):
        return False
    curve = Curve(*coefficients)
    return R25_OHM[0] <= curve.r25_ohm <= R25_OHM[1] and BETA_K[0] <= curve.beta_k <= BETA_K[1]


def _reference_problems(probe: ProbeWiring) -> Iterator[Problem]:
    if probe.chip == "max31865":
        if not 1.5 <= probe.board_reference_ohm / probe.nominal_ohm <= 10:
            yield "reference_ohm", "should be about four times nominal_ohm; check both"
    elif probe.sensor == "thermistor" and probe.reference_ohm is None:
        yield "reference_ohm", f"is missing, and a thermistor needs its own; {_remedy(probe)}"
    else:
        try:
            choose_excitation(probe)
        except Unsuitable as cause:
            yield "reference_ohm", f"{cause}; {_remedy(probe)}"


def _remedy(probe: ProbeWiring) -> str:
    ohm = suitable_reference_ohm(probe)
    if ohm is None:
        return "no resistor suits this sensor, so fit a thermistor of 30 kΩ or less"
    return f"fit a {ohm / 1000:g} kΩ resistor and set reference_ohm = {ohm}"
