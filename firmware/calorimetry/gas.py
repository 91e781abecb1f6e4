"""The four calorific values of a gas mixture, by BS 7420 clause 6 (15 °C, 101.325 kPa)."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping

from msgspec import Struct

from firmware.errors import BadInput

_WORK_MJ_PER_M3, _CONDENSING_MJ_PER_M3 = 0.10, 1.88
_NAMES = {
    "methane": "CH4",
    "ethane": "C2H6",
    "propane": "C3H8",
    "butane": "C4H10",
    "pentane": "C5H12",
    "hexane": "C6H14",
    "ethene": "C2H4",
    "propene": "C3H6",
    "hydrogen": "H2",
    "nitrogen": "N2",
    "oxygen": "O2",
    "helium": "He",
    "argon": "Ar",
}
_ATOM = r"(He|Ar|[CHONS])([1-9]\d?)?"


class GasValues(Struct, frozen=True):
    """The three counts are moles for each mole of gas. The others need a measured gross value."""

    v_gross: float
    water_formed: float
    v_net: float
    gross_p_mj_per_m3: float | None = None
    gross_v_mj_per_m3: float | None = None
    net_p_mj_per_m3: float | None = None
    net_v_mj_per_m3: float | None = None


def gas_values(mixture: Mapping[str, float], gross_p_mj_per_m3: float | None) -> GasValues:
    """`mixture` gives each formula's mole fraction, or mole per cent."""
    total = sum(mixture.values())
    adds_up = abs(total - 1) <= 0.01 or abs(total - 100) <= 1
    if not adds_up or any(share < 0 for share in mixture.values()):
        raise BadInput(f"The components add up to {total:g}. Give them all, adding up to 1 or 100.")
    atoms = dict.fromkeys(("C", "H", "O", "N", "S", "He", "Ar"), 0.0)
    for component, share in mixture.items():
        for element, count in _atoms(component).items():
            atoms[element] += count * share / total
    oxygen = atoms["C"] + atoms["H"] / 4 - atoms["O"] / 2 + atoms["S"]
    water = atoms["H"] / 2
    gases_left = atoms["C"] + atoms["S"] + atoms["N"] / 2 + atoms["He"] + atoms["Ar"]
    v_gross = oxygen + 1 - gases_left
    v_net = v_gross - water
    if gross_p_mj_per_m3 is None:
        return GasValues(v_gross, water, v_net)
    net_p = gross_p_mj_per_m3 - _CONDENSING_MJ_PER_M3 * water
    if net_p <= 0:
        raise BadInput(
            f"{gross_p_mj_per_m3:g} MJ/m³ is below the heat of condensation of the water formed. "
            "Check the gross value and its unit."
        )
    gross_v = gross_p_mj_per_m3 - _WORK_MJ_PER_M3 * v_gross
    net_v = net_p - _WORK_MJ_PER_M3 * v_net
    return GasValues(v_gross, water, v_net, gross_p_mj_per_m3, gross_v, net_p, net_v)


def _atoms(component: str) -> Counter[str]:
    plain = re.sub(r"^(n|i|iso|neo)-", "", component.strip())
    formula = _NAMES.get(plain.lower(), plain.upper().replace("HE", "He").replace("AR", "Ar"))
    atoms: Counter[str] = Counter()
    for element, count in re.findall(_ATOM, formula):
        atoms[element] += int(count or 1)
    # No molecule holds more hydrogen than this. It catches H20, typed with a zero.
    saturated = 2 * atoms["C"] + atoms["N"] + 2
    if not re.fullmatch(f"(?:{_ATOM})+", formula) or atoms["H"] > saturated:
        raise BadInput(
            f"{component!r} is not a known gas. "
            "Write its formula from C, H, O, N, S, He and Ar, such as C2H6 or CO2."
        )
    return atoms
