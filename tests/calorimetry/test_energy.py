"""The energy balance, the other bases and the gases, against the standards' worked examples."""

import pytest
from pytest import approx

from firmware.calorimetry import energy
from firmware.calorimetry.bases import Basis, from_analysed, from_dry
from firmware.calorimetry.findings import Findings
from firmware.calorimetry.gas import gas_values
from firmware.calorimetry.standards import BS_7420_CONVERSIONS, STANDARDS, StandardId, Unit, Wire
from firmware.calorimetry.units import reported
from firmware.errors import BadInput

ISO, D5865 = STANDARDS[StandardId.ISO_1928], STANDARDS[StandardId.ASTM_D5865]
IS, E711 = STANDARDS[StandardId.IS_1350], STANDARDS[StandardId.ASTM_E711]
CAL = 4.1855
COAL = Findings(
    hydrogen_pct=4.19, oxygen_pct=6.81, nitrogen_pct=1.45, moisture_pct=2.5, total_moisture_pct=8.9
)


def others(standard, mass_g=1.0, released_j=26450.0, **findings):
    return energy.corrections(standard, Findings(**findings), mass_g, released_j)


def test_iso_e113_heat_capacity():
    side = others(ISO, cotton_g=0.0034, titration_ml=5.95)
    assert (side.fuse_j, side.nitric_j) == approx((59.5, 35.7))
    assert energy.heat_capacity_j_per_k(2.4576, 0.9372, 26465, side) == approx(10131, abs=0.5)


def test_iso_e114_gross_value_on_three_bases():
    side = others(ISO, 1.0434, fuse_j=56, nitric_j=39, sulfur_pct=0.34)
    gross = energy.gross_j_per_g(2.5869, 1.0434, 10131, side)
    fuel = Findings(moisture_pct=1.79, total_moisture_pct=9.6)
    values = from_analysed(gross, fuel, ISO.conversions).values
    found = [values[b].gross_v_j_per_g for b in (Basis.AIR_DRIED, Basis.DRY, Basis.AS_RECEIVED)]
    assert found == approx([24995, 25451, 23007], abs=1)  # the standard rounds each step
    assert reported(found[2], Unit.MJ_PER_KG, ISO) == "23.01"


def test_iso_e12_crucibles_at_constant_total_mass():
    empty = 10131 - energy.capacity_offset_j_per_k(5.43, 25, None, 0, 0)
    assert (empty, empty + energy.capacity_offset_j_per_k(9.86, 25, None, 0, 0)) == approx(
        (10154, 10113), abs=0.6
    )


@pytest.mark.parametrize(
    ("name", "basis", "exact", "printed"),
    [
        ("net_p_j_per_g", Basis.DRY, 26335.112, ["26340", "6291", "11324"]),
        ("net_p_j_per_g", Basis.AS_RECEIVED, 23773.860, ["23770", "5677", "10219"]),
        ("net_p_j_per_g", Basis.AIR_DRIED, 25615.659, ["25620", "6119", "11015"]),
        ("net_v_j_per_g", Basis.DRY, 26366.860, ["26370", "6298", "11337"]),
        ("net_v_j_per_g", Basis.AS_RECEIVED, 23815.064, ["23820", "5689", "10241"]),
        ("net_v_j_per_g", Basis.AIR_DRIED, 25650.064, ["25650", "6126", "11028"]),
    ],
)
def test_iso_122_net_values_are_rounded_before_they_are_converted(name, basis, exact, printed):
    value = getattr(from_dry(27230, COAL, ISO.conversions).values[basis], name)
    assert value == approx(exact, abs=0.001)
    units = (Unit.J_PER_G, Unit.CAL_PER_G, Unit.BTU_PER_LB)
    assert [reported(value, unit, ISO) for unit in units] == printed


def test_iso_e2_gross_at_constant_pressure():
    dry = from_dry(27230, COAL, ISO.conversions).values[Basis.DRY]
    assert dry.gross_p_j_per_g == approx(27230 + 6.15 * 4.19 - 0.8 * 8.26)


@pytest.mark.parametrize(
    ("theta_k", "capacity_cal", "cal_per_g"),
    [(2.5354, 2871, 7210), (2.542, 2863, 7209), (2.521 + 0.014, 2871, 7209)],
    ids=["5.4.3 a", "5.4.3 b", "5.5.3"],
)
def test_is_gross_values(theta_k, capacity_cal, cal_per_g):
    side = others(IS, 1.0033, fuse_j=21 * CAL, nitric_j=8 * CAL, sulfur_pct=0.71)
    gross = energy.gross_j_per_g(theta_k, 1.0033, capacity_cal * CAL, side)
    assert gross / CAL == approx(cal_per_g, abs=0.5)
    assert reported(gross, Unit.CAL_PER_G, IS) == "7210"


@pytest.mark.parametrize(("pyrites_pct", "expected"), [(None, 8502), (1.0, 7181.2 / 0.8479)])
def test_is_5431_mineral_free_value(pyrites_pct, expected):
    fuel = Findings(moisture_pct=1.9, ash_pct=12.1, pyritic_sulfur_pct=pyrites_pct)
    value = from_analysed(7209 * CAL, fuel, IS.conversions).values[Basis.MINERAL_FREE]
    assert value.gross_v_j_per_g / CAL == approx(expected, abs=0.5)


def test_is_564_heat_capacity():
    side = others(IS, fuse_j=21 * CAL, titration_ml=6.8)
    capacity = energy.heat_capacity_j_per_k(2.641, 1.1942, 6321.6 * CAL, side)
    assert capacity / CAL == approx(2870, abs=0.5)


@pytest.mark.parametrize(
    ("mean_c", "a", "b"), [(10, 3.01, 1.5), (20, 0.55, 0.5), (25, 0, 0), (35, -0.35, -1.0)]
)
def test_is_5641_heat_capacity_against_temperature_in_whole_calories(mean_c, a, b):
    found = energy.capacity_above_25c_j_per_k(mean_c, water_kg=2.2, steel_kg=3.0, brass_kg=1.6)
    assert found / CAL == approx(round(a * 2.2 - b * 3.4))


def test_each_standard_uses_its_own_calorie():
    assert reported(41870, Unit.CAL_PER_G, ISO) == "10000"
    assert reported(41855, Unit.CAL_PER_G, IS) == "10000"
    assert reported(41855, Unit.KCAL_PER_KG, IS) == "10000"


def test_d5865_calculated_nitric_acid():
    assert others(D5865, nitric_j_per_kj=1.58).nitric_j == approx(41.9, abs=0.15)


@pytest.mark.parametrize(
    ("standard", "findings", "joules"),
    [
        (D5865, {"fuse_length_mm": 100}, 96),
        (D5865, {"fuse_length_mm": 100, "fuse_wire": Wire.IRON}, 113),
        (D5865, {"fuse_mass_g": 0.01}, 59),
        (D5865, {"titration_ml": 10}, 42),
        (E711, {"fuse_mass_g": 0.01}, 59.8),
        (E711, {"fuse_mass_g": 0.01, "fuse_wire": Wire.IRON}, 73.3),
        (E711, {"titration_ml": 2, "sulfur_pct": 1}, 40 + 55.2),
        (ISO, {"fuse_mass_g": 0.01, "ignition_j": 5}, 65),
        (ISO, {"fuse_mass_g": 0.01, "fuse_wire": Wire.PLATINUM}, 0),
        (ISO, {"barium_ml": 12, "hydrochloric_ml": 14}, 15.1 * 6 + 6.0 * 6),
        (IS, {"barium_ml": 12, "hydrochloric_ml": 14}, (3.60 * 6 + 1.43 * 6) * CAL),
        (IS, {"fuse_mass_g": 0.01, "cotton_g": 0.004}, (3.35 + 16.72) * CAL),
        (IS, {"unburned_carbon_mg": 2}, -16 * CAL),
    ],
)
def test_each_standards_own_correction_constants(standard, findings, joules):
    assert others(standard, **findings).total_j == approx(joules)


@pytest.mark.parametrize("standard", [ISO, D5865, IS, E711], ids=lambda each: each.id)
def test_the_same_acids_cost_the_same_however_they_were_found(standard):
    """1 % of sulfur in 1 g is 0.624 mmol of acid. Mixing the conventions would be 39 J out."""
    all_acid_ml = (36 + 0.624 * 60) / standard.titration_j_per_ml
    titrated = others(standard, titration_ml=all_acid_ml, sulfur_pct=1)
    assert titrated.total_j == approx(36 + 94.1, abs=1.6)
    assert others(standard, nitric_j=36, sulfur_pct=1).total_j == approx(36 + 94.1, abs=0.1)


@pytest.mark.parametrize(
    "findings",
    [
        {"nitric_j": 36, "titration_ml": 6},
        {"fuse_j": 60, "fuse_length_mm": 50},
        {"barium_ml": 12},
        {"barium_ml": 2, "hydrochloric_ml": 14},
    ],
)
def test_contradictory_findings_cannot_be_expressed(findings):
    with pytest.raises(ValueError, match=next(iter(findings))):
        Findings(**findings)


def test_a_figure_given_a_new_way_ousts_the_old():
    updated = Findings(nitric_j=36, fuse_j=60).updated(Findings(titration_ml=6))
    assert updated == Findings(titration_ml=6, fuse_j=60)
    assert updated.missing(needs_sulfur=True) == ["confirmation of complete combustion", "sulfur"]


@pytest.mark.parametrize(("water_ml", "bomb_ml", "more"), [(5, 300, 11), (5, 200, 20), (1, 333, 0)])
def test_iso_922_benzoic_acid_at_bomb_conditions(water_ml, bomb_ml, more):
    value = energy.calibrant_at_bomb_conditions(
        26454, mass_g=1, water_ml=water_ml, bomb_ml=bomb_ml, oxygen_mpa=3, final_c=25
    )
    assert value == approx(26454 + more, abs=0.5)


def test_the_hydrogen_of_the_moisture_is_counted_once():
    fuel = Findings(hydrogen_pct=5, total_moisture_pct=10)
    total_hydrogen_pct = 5 * 0.9 + 10 / 8.936
    astm = from_dry(30000, fuel, E711.conversions).values[Basis.AS_RECEIVED]
    indian = from_dry(30000, fuel, IS.conversions).values[Basis.AS_RECEIVED]
    assert astm.net_p_j_per_g == approx(27000 - 23.96 * 9 * total_hydrogen_pct, abs=0.1)
    assert indian.net_v_j_per_g == approx(27000 - 53 * CAL * total_hydrogen_pct, abs=0.1)


def test_bs_7420_equations_1_to_3():
    fuel = Findings(hydrogen_pct=5, oxygen_pct=10, total_moisture_pct=10)
    found = from_dry(30000, fuel, BS_7420_CONVERSIONS, 1.0).values[Basis.AS_RECEIVED]
    h, o, w = 4.5, 9.0, 10.9
    assert found.gross_p_j_per_g == approx(27000 + 6 * h - 0.8 * o)
    assert found.net_p_j_per_g == approx(27000 - 212 * h - 24 * w - 0.8 * o)
    assert found.net_v_j_per_g == approx(27000 - 206 * h - 23 * w)


def test_seylers_hydrogen_is_an_estimate_and_fails_below_three_per_cent():
    fuel = Findings(moisture_pct=2, ash_pct=10, volatile_pct=30)
    found = from_analysed(30000, fuel, ISO.conversions)
    assert found.hydrogen_estimated
    assert found.hydrogen_pct == approx((2.1 + 4.95 - 0.0285 * 88) / 0.98)
    coke = from_analysed(
        30000, Findings(moisture_pct=2, ash_pct=10, volatile_pct=1), ISO.conversions
    )
    assert coke.values[Basis.DRY].net_p_j_per_g is None
    assert "Measure the hydrogen" in coke.notes[0]


def test_an_analysis_of_over_100_per_cent_is_refused():
    with pytest.raises(BadInput, match="add up to"):
        from_dry(20000, Findings(moisture_pct=30, ash_pct=70), ISO.conversions)


@pytest.mark.parametrize(
    ("gas", "counts"),
    [("CH4", (2, 2, 0)), ("H2", (1.5, 1, 0.5)), ("CO", (0.5, 0, 0.5)), ("He", (0, 0, 0))],
)
def test_bs_7420_mole_counts(gas, counts):
    values = gas_values({gas: 1}, None)
    assert (values.v_gross, values.water_formed, values.v_net) == approx(counts)


def test_bs_7420_values_of_a_mixture():
    values = gas_values({"methane": 80, "C2H6": 10, "N2": 5, "CO2": 5}, 37.0)
    assert values.gross_v_mj_per_m3 == approx(37 - 0.1 * (0.8 * 2 + 0.1 * 2.5))
    assert values.net_p_mj_per_m3 == approx(37 - 1.88 * 1.9)
    assert values.net_v_mj_per_m3 == approx(37 - 1.88 * 1.9 + 0.1 * 0.05)


@pytest.mark.parametrize("standard", STANDARDS.values(), ids=list(STANDARDS))
def test_a_titrant_of_any_concentration_gives_the_same_heat_for_the_same_acid(standard):
    """1 mmol of nitric acid gives 59 to 60 J in every standard."""
    for normality in (0.05, 0.25):
        found = Findings(titration_ml=1 / normality, titrant_normality=normality)
        assert energy.corrections(standard, found, 1.0, 0.0).nitric_j == approx(59.4, abs=0.7)


def test_a_double_titration_is_scaled_to_the_standards_concentration():
    """These are 12 ml and 14 ml at 0.1 N, for equations 13 and 14 of ISO 1928."""
    own = {"barium_normality": 0.12, "hydrochloric_normality": 0.05}
    found = Findings(barium_ml=10, hydrochloric_ml=28, **own)
    heat = energy.corrections(STANDARDS["iso1928"], found, 1.0, 0.0)
    assert (heat.nitric_j, heat.sulfur_j) == approx((6.0 * 6, 15.1 * 6))
