"""The molar energy and enthalpies of a pure solid or liquid of carbon, hydrogen, oxygen, nitrogen.

CaHbOcNd + (a + b/4 − c/2) O2 → a CO2 (g) + b/2 H2O (l) + d/2 N2 (g), at 25 °C.
"""

from __future__ import annotations

import re
from collections import Counter
from math import hypot

from msgspec import Struct

NO_WASHBURN = (
    "The molar values are for the bomb process at 25 °C. Washburn corrections to the standard "
    "state are not applied, and the mass is not corrected for the buoyancy of air."
)
_ATOMIC_MASSES = {"C": 12.011, "H": 1.008, "O": 15.999, "N": 14.007}
_RT_KJ_PER_MOL = 8.314462618 * 298.15 / 1000
# The CODATA key values of ΔfH° at 298.15 K, with their standard uncertainties.
_CO2_KJ_PER_MOL, _CO2_U = -393.51, 0.065
_WATER_KJ_PER_MOL, _WATER_U = -285.830, 0.020
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_PART = re.compile(r"(\()|([CHON)])([1-9]\d{0,3})?")


class Molar(Struct, frozen=True, kw_only=True):
    """Heat that is released is negative."""

    formula: str
    molar_mass_g_per_mol: float
    gas_change_mol: float
    delta_u_kj_per_mol: float
    delta_h_kj_per_mol: float
    formation_h_kj_per_mol: float
    combustion_u_kj_per_mol: float
    """The standard uncertainty of both ΔcU and ΔcH."""
    formation_u_kj_per_mol: float
    """The standard uncertainty of ΔfH."""


def molar_values(formula: str, gross_j_per_g: float, gross_u_j_per_g: float) -> Molar:
    atoms = atoms_of(formula)
    grams = sum(_ATOMIC_MASSES[element] * count for element, count in atoms.items())
    carbon, water = atoms["C"], atoms["H"] / 2
    gas_mol = (atoms["O"] + atoms["N"] - water) / 2
    delta_u, u = -gross_j_per_g * grams / 1000, gross_u_j_per_g * grams / 1000
    delta_h = delta_u + gas_mol * _RT_KJ_PER_MOL
    return Molar(
        formula=formula,
        molar_mass_g_per_mol=grams,
        gas_change_mol=gas_mol,
        delta_u_kj_per_mol=delta_u,
        delta_h_kj_per_mol=delta_h,
        formation_h_kj_per_mol=carbon * _CO2_KJ_PER_MOL + water * _WATER_KJ_PER_MOL - delta_h,
        combustion_u_kj_per_mol=u,
        formation_u_kj_per_mol=hypot(u, carbon * _CO2_U, water * _WATER_U),
    )


def atoms_of(formula: str) -> Counter[str]:
    """Read a formula such as C6H5COOH or CO(NH2)2, or raise ValueError."""
    text, groups = formula.strip().translate(_SUBSCRIPTS).upper(), [Counter[str]()]
    # A small letter after a capital is another element, as in Co. All small letters are accepted.
    valid = not _PART.sub("", text) and not re.search("[A-Z][a-z]", formula)
    for opening, symbol, count in _PART.findall(text):
        if opening:
            groups.append(Counter())
        elif symbol == ")" and len(groups) == 1:
            valid = False
        else:
            inner = groups.pop() if symbol == ")" else Counter(symbol)
            groups[-1].update({name: each * int(count or 1) for name, each in inner.items()})
    atoms = groups[0]
    if not valid or len(groups) > 1 or "()" in text or not (atoms["C"] or atoms["H"]):
        raise ValueError("`formula` must consist of C, H, O and N, as in C10H8 or CO(NH2)2")
    # This catches a zero that was typed for the letter O, as in C7H602.
    if atoms["H"] > 2 * (atoms["C"] + atoms["O"]) + 3 * atoms["N"] + 2:
        raise ValueError("`formula` has more hydrogen than a compound can; is a 0 meant as O?")
    if 4 * atoms["C"] + atoms["H"] <= 2 * atoms["O"]:
        raise ValueError("`formula` takes up no oxygen, so it is not a fuel; check it")
    return atoms
