"""`convert` and `gas`, as a user runs them."""

import pytest
from pytest import approx

# ISO 1928 12.2.1.2
COAL = "--gross-dry-j-per-g 27230 --hydrogen-pct 4.19 --oxygen-pct 6.81 --nitrogen-pct 1.45"
COAL += " --moisture-pct 2.5 --total-moisture-pct 8.9"


def test_json_holds_four_unrounded_values_on_each_basis(command):
    found = command(f"convert {COAL} --json").json
    names = ["gross_v_j_per_g", "gross_p_j_per_g", "net_v_j_per_g", "net_p_j_per_g"]
    assert all(list(found[basis]) == names for basis in ("dry", "air_dried", "as_received"))
    assert found["as_received"]["net_p_j_per_g"] == approx(23773.86, abs=0.001)
    assert found["air_dried"]["net_v_j_per_g"] == approx(25650.064, abs=0.001)


def test_the_table_is_rounded_and_in_the_unit_asked_for(command):
    lines = command(f"convert {COAL} --unit btu/lb").out.splitlines()
    assert next(x for x in lines if x.startswith("as received")).split()[-2:] == ["10241", "10219"]


def test_kcal_per_kg_uses_the_standards_calorie(command):
    def dry(options):
        out = command(f"convert --gross-dry-j-per-g 27230 {options}").out.splitlines()
        return out[0].split()[0], out[1].split()[1]

    assert dry("--unit kcal/kg") == ("kcal/kg", "6504")  # 27230 / 4.1868 = 6503.8
    assert dry("--unit KCAL/KG --standard is1350") == ("kcal/kg", "6510")  # 6505.8, to 10 cal/g


def test_a_value_as_analysed_goes_to_the_other_bases(command):
    line = "convert --gross-j-per-g 24995 --moisture-pct 1.79 --total-moisture-pct 9.6"
    found = command(f"{line} --equilibrium-moisture-pct 4 --json").json
    values = [found[basis]["gross_v_j_per_g"] for basis in ("dry", "as_received", "equilibrated")]
    assert values == approx([25451, 23007, 25451 * 0.96], abs=0.5)
    assert found["dry"]["net_p_j_per_g"] is None
    assert "--hydrogen-pct" in found["warnings"][0]


def test_bs_7420_has_its_own_constants(command):
    found = command(f"convert {COAL} --standard bs7420 --mineral-water-pct 1 --json").json
    assert found["dry"]["net_p_j_per_g"] == approx(27230 - 212 * 4.19 - 24 - 0.8 * 6.81)


def test_estimated_hydrogen_is_flagged_everywhere(command):
    line = "convert --gross-dry-j-per-g 30000 --volatile-pct 30 --ash-pct 10"
    text = command(line)
    assert "(est.)" in text.out and "Seyler" in text.err
    assert command(f"{line} --json").json["hydrogen_estimated"] is True


def test_what_d5865_borrows_is_named_and_can_be_replaced(command):
    line = f"convert {COAL} --standard astm-d5865"
    assert "borrowed" in command(line).out
    found = command(f"{line} --net-j-per-g-per-pct-hydrogen 215.5 --json").json
    assert found["dry"]["net_p_j_per_g"] == approx(27230 - 215.5 * 4.19)


def test_methane(command):
    found = command("gas methane --gross-mj-per-m3 37.7 --json").json
    assert (found["v_gross"], found["water_formed"], found["v_net"]) == (2, 2, 0)
    assert (found["gross_v_mj_per_m3"], found["net_v_mj_per_m3"]) == approx((37.5, 33.94))


def test_a_mixture_in_per_cent_equals_one_in_fractions(command):
    text = command("gas ch4=90% n-butane=2,5 N2=7.5 --gross-mj-per-m3 37").out
    assert text == command("gas CH4=0.9 C4H10=0.025 N2=0.075 --gross-mj-per-m3 37").out
    assert f"{37 - 1.88 * 1.925:.2f}" in text


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("convert --hydrogen-pct 4", "--gross-dry-j-per-g"),
        ("convert --gross-dry-j-per-g nan", "finite"),
        ("convert --gross-dry-j-per-g 27.2", "--gross-dry-j-per-g: must be"),
        ("convert --gross-j-per-g 27230", "--moisture-pct"),
        ("convert --gross-dry-j-per-g 27230 --moisture-pct 100", "--moisture-pct"),
        ("convert --gross-dry-j-per-g 27230 --hydrogen-pct -1", "--hydrogen-pct"),
        ("convert --gross-dry-j-per-g 27230 --net-j-per-g-per-pct-hydrogen 212", "astm-d5865"),
        ("gas CH4=80 N2=10", "add up to 90"),
        ("gas CH4=nan", "add up to"),
        ("gas CH4=50 CH4=50", "twice"),
        ("gas CH4 N2", "no share"),
        ("gas CH4=90 C02=10", "C02"),
        ("gas CH4=90 H20=10", "H20"),
        ("gas CH4 --gross-mj-per-m3 inf", "--gross-mj-per-m3"),
        ("gas CH4 --gross-mj-per-m3 1", "unit"),
    ],
)
def test_a_mistake_exits_2_and_names_its_cause(command, line, cause):
    answer = command(line)
    assert (answer.status, answer.out) == (2, "")
    assert cause in answer.err


HIGH_ASH = "convert --gross-j-per-g 17000 --moisture-pct 5 --ash-pct 40 --hydrogen-pct 3.2"


def test_the_mineral_free_hydrogen_omits_that_of_the_minerals_water(command):
    """IS 1350-2 6.5.3 e: (17000 / 4.1855 − 53 × (3.04 − 40 / 90)) / 0.51 is 7694 cal/g."""
    line = next(
        each
        for each in command(f"{HIGH_ASH} --standard is1350").out.splitlines()
        if "mineral" in each
    )
    assert line.split()[-2] == "7690"


def test_bs_7420_charges_a_tenth_of_the_ash_as_water_wherever_there_are_minerals(command):
    """Equation 3 as analysed, with 3.04 % of hydrogen and 5 + 4 % of water."""
    answer = command(f"{HIGH_ASH} --standard bs7420 --json")
    net = {
        basis: answer.json[basis]["net_v_j_per_g"]
        for basis in ("air_dried", "dry_ash_free", "dry_mineral_matter_free")
    }
    assert net["air_dried"] == approx(17000 - 206 * 3.04 - 23 * 9)
    assert net["dry_ash_free"] == approx((17000 - 206 * 3.04 - 23 * 4) / 0.55)
    assert net["dry_mineral_matter_free"] == approx((17000 - 206 * 3.04) / 0.51)
    assert "a tenth of the ash" in answer.err
    coke = command(f"{HIGH_ASH} --standard bs7420 --mineral-water-pct 0 --json")
    assert coke.json["air_dried"]["net_v_j_per_g"] == approx(17000 - 206 * 3.04 - 23 * 5)
    assert "omit the water" in command(f"convert {COAL} --standard bs7420").err
