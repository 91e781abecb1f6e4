"""`analyse` with a rise in place of a trace, and molar values from a formula."""

import pytest
from pytest import approx

from firmware.instrument.writer import example
from tests.calorimetry.curves import ISO, saved

COAL = "analyse --rise-k 2.630 --mass-g 1.0434 --heat-capacity-j-per-k 10131"
NAPHTHALENE = "--mass-g 0.65 --heat-capacity-j-per-k 10000 --formula C10H8"


def test_the_examples_of_iso_1928_follow_from_their_rises(command):
    """E.1.1.3 and E.1.1.4."""
    line = "analyse --rise-k 2.4576 --mass-g 0.9372 --calibrant-j-per-g 26465 --fuse-j 60"
    assert command(f"{line} --nitric-j 35.7 --json").json["heat_capacity_j_per_k"] == approx(
        10131, abs=0.6
    )
    line = "analyse --rise-k 2.5869 --mass-g 1.0434 --heat-capacity-j-per-k 10131 --fuse-j 56"
    found = command(f"{line} --nitric-j 39 --sulfur-pct 0.34 --moisture-pct 1.79 --json").json
    assert found["gross_j_per_g"] == approx(24995, abs=1)
    assert found["bases"]["dry"]["gross_v_j_per_g"] == approx(25451, abs=1)


def test_it_has_the_keys_of_a_trace_and_states_only_the_uncertainty_that_it_knows(
    command, tmp_path
):
    traced = command(
        f"analyse {saved(ISO, tmp_path / 'a.csv')} --mass-g 1 --heat-capacity-j-per-k 10131 --json"
    )
    unknown, known = command(f"{COAL} --json"), command(f"{COAL} --rise-u-k 0.002 --json")
    assert unknown.json.keys() == traced.json.keys()
    assert unknown.json["theta_u_k"] is None and "leaves out the uncertainty" in unknown.err
    assert known.json["budget_j_per_g"]["probe"] == approx(0.002 * 10131 / 1.0434)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("analyse", "either a FILE"),
        (f"{COAL} run.csv", "either a FILE"),
        ("analyse --rise-k 2.6", "needs --mass-g"),
        (f"{COAL} --fired-at-s 300", "only one of --rise-k and --fired-at-s"),
        (f"{COAL} --draw", "--draw needs a file"),
        (f"{COAL} --water-kg 2", "Give --final-c"),
        (f"{COAL} --formula C6H5Cl", "--formula must consist of"),
        ("analyse --rise-k 2.6 --formula CH4", "--formula needs --heat-capacity-j-per-k"),
    ],
)
def test_a_mistake_names_its_remedy(command, line, message):
    answer = command(line)
    assert answer.status == 2 and message in answer.err


def test_a_formula_gives_molar_values_and_says_that_washburn_is_not_applied(command):
    """40200 J/g of naphthalene is 5152.6 kJ/mol. It uses up two moles of gas."""
    molar = command(f"analyse --rise-k 2.613 {NAPHTHALENE} --json").json["molar"]
    assert molar["delta_u_kj_per_mol"] == approx(-5152.6, abs=0.1)
    assert molar["delta_h_kj_per_mol"] == approx(-5157.6, abs=0.1)
    assert molar["formation_h_kj_per_mol"] == approx(79.1, abs=0.1)
    answer = command(f"analyse --rise-k 2.613 {NAPHTHALENE}")
    assert "ΔfH" in answer.out and "Washburn corrections" in answer.err


def test_a_live_run_with_a_formula_needs_no_sulfur_and_gives_molar_values(calibrated, bombcal):
    calibrated.burn(0.65, 40200, formula="C10H8", sample_id="N", expected_j_per_g=41000)
    done = bombcal("finish", "--complete", "--fuse-j", 60, "--nitric-j", 40, "--json").json
    assert done["status"] == "final"
    assert done["molar"]["delta_h_kj_per_mol"] == approx(-5157.6, abs=0.5)
    assert bombcal("sample", "N", "--json").json["molar"] == approx(done["molar"])
    assert all("Washburn" in bombcal(name).out for name in ("report", "sample"))


def test_an_in_house_method_comes_from_the_instrument_file(command, private_home):
    method = '[[in_house]]\nname = "Feed"\nbased_on = "iso1928"\nrounding = 100\n'
    (private_home / "instrument.toml").write_text(f"{example('static')}\n{method}")
    text = command(f"{COAL} --in-house Feed").out
    assert "25500 ±" in text and "In-house method Feed" in text


def test_a_formula_never_cancels_a_sulfur_correction_and_can_be_removed(calibrated, bombcal):
    calibrated.run(formula="C10H8")
    refused = bombcal("finish", "--sulfur-pct", 3, "--reason", "Analysed")
    assert refused.status == 2 and "has no sulfur" in refused.err
    done = bombcal(
        "finish", "--formula", "", "--sulfur-pct", 3, "--reason", "A coal", "--json"
    ).json
    assert (done["molar"], done["corrections"]["sulfur_j"]) == (None, approx(3 * 94.1))
