"""Molar values of pure compounds."""

import pytest
from pytest import approx

from firmware.calorimetry.molar import atoms_of, molar_values


@pytest.mark.parametrize(
    ("formula", "gas_mol", "grams"),
    [
        ("C10H8", -2, 128.17),
        ("C6H5COOH", -0.5, 122.12),
        ("C12H22O11", 0, 342.30),
        ("CO(NH2)2", 0.5, 60.06),
    ],
)
def test_the_change_in_gas_follows_from_the_balanced_equation(formula, gas_mol, grams):
    found = molar_values(formula, 20000, 0)
    assert found.molar_mass_g_per_mol == approx(grams, abs=0.01)
    assert found.delta_h_kj_per_mol - found.delta_u_kj_per_mol == approx(gas_mol * 2.479, abs=0.001)


def test_benzoic_acid_has_its_known_enthalpies():
    """Its standard-state energy is 26414 J/g in vacuum, and the tables give -3226.9 and -385.2."""
    found = molar_values("C7H6O2", 26414, 3)
    assert found.delta_h_kj_per_mol == approx(-3226.9, abs=0.2)
    assert found.formation_h_kj_per_mol == approx(-385.2, abs=0.2)
    assert found.formation_u_kj_per_mol > found.combustion_u_kj_per_mol == approx(0.366, abs=0.001)


@pytest.mark.parametrize("text", ["C₃H₈O₃", "c3h8o3", " CH2(OH)CH(OH)CH2OH", "((CH2)3)(OH)2O"])
def test_a_formula_may_be_written_in_several_ways(text):
    assert atoms_of(text) == {"C": 3, "H": 8, "O": 3}


@pytest.mark.parametrize(
    "text",
    ["", "O2", "C4H4S", "C6H5Cl", "CoH2", "C7H602", "C(H2", "CH2)", "C0H4", "2CH4", "CO2", "C()"],
)
def test_any_other_formula_is_refused(text):
    with pytest.raises(ValueError, match="formula"):
        atoms_of(text)
