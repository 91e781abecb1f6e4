"""What a report says, and that its figures can be worked out again from itself."""

import re
from html.parser import HTMLParser

import pytest
from pytest import approx

from firmware.calorimetry.findings import Findings
from firmware.calorimetry.rise import Periods
from firmware.records.sample import Origin, RunKind
from firmware.records.user import user_name
from tests.calorimetry.curves import ISO, burn
from tests.laboratory.lab import BENZOIC, CAPACITY, FOUND, PERIODS

HOSTILE = '=1+1 <b>[red]</b><script>alert("x")</script> {{7*7}}'
NUMBER = r"([-+]?[\d.]+)"


def flowing(text):
    return " ".join(text.split())


def figure(text, before):
    return float(re.search(re.escape(before) + " " + NUMBER, flowing(text))[1])


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.text += data


def test_iso_e11_is_reported_with_the_standards_own_figures(lab, bombcal):
    periods = Periods(0, 300, 900, 1380)
    lab.record(ISO, periods, 0.9372, kind=RunKind.CALIBRATION, calibrant_j_per_g=26465)
    lab.finish(complete_combustion=True, cotton_g=0.0034, fuse_j=0, titration_ml=5.95)
    text = bombcal("report").out
    assert figure(text, "g_i =") == approx(0.00616, abs=2e-5)
    assert figure(text, "g_f =") == approx(0.00063, abs=1e-5)
    assert figure(text, "Heat capacity") == approx(10131, abs=1)
    assert "Reference temperature 24.9 °C" in flowing(text)
    assert "5.95 ml × 6 J/ml" in text and "SIMULATED" not in text
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize("method", ["regnault-pfaundler", "dickinson", "whitaker", "adiabatic"])
def test_the_sum_can_be_redone_from_the_printed_figures(lab, bombcal, method):
    adiabatic = method == "adiabatic"
    procedure = {"jacket": method} if adiabatic else {"method": method}
    lab.set_up(heat_capacity_j_per_k=CAPACITY, **procedure)
    trace = burn(with_jacket=True, jacket_lag_s=20 if adiabatic else None)
    lab.record(trace, PERIODS, 0.9876, aid_g=0.1, aid_j_per_g=46000)
    lab.finish(**FOUND | {"sulfur_pct": 1.5, "unburned_carbon_mg": 2})
    text = bombcal("report").out
    known = {name: float(value) for name, value in re.findall(rf"(\w+) = {NUMBER}", text)}
    known["G"] = (known["g_i"] - known["g_f"]) / (known["t_mf"] - known["t_mi"])
    known["head"] = figure(text, "lag head =") if adiabatic else 0
    formula = re.search(r"Heat exchange Δt_ex (.*?) =", flowing(text))[1]
    formula = formula.translate(str.maketrans("×−[]", "*-()")).replace(" min", "")
    theta_k = known["t_f"] - known["t_i"] - eval(formula, known)
    assert theta_k == approx(figure(text, "Corrected rise θ"), abs=3e-5)
    side_j = 60 + 40 + 94.1 * 1.5 * 0.9876 + 4600 - 16 * 4.1855
    assert figure(text, "Total Q") == approx(side_j, abs=0.01)
    gross = (figure(text, "Heat capacity ε") * theta_k - side_j) / figure(text, "Mass m")
    assert figure(text, "Gross calorific value") == round(gross, -1)


def test_the_unit_and_basis_are_chosen_and_rounded_as_iso_e114_does(calibrated, bombcal):
    calibrated.run(1.0434, 24995, findings=Findings(moisture_pct=1.79))
    assert figure(bombcal("report", "--basis", "dry").out, "Gross calorific value") == 25450
    refused = bombcal("report", "--basis", "as_received")
    assert refused.status == 1 and "--total-moisture-pct" in refused.err
    calibrated.finish(reason="Total moisture is in", total_moisture_pct=9.6)
    text = flowing(bombcal("report", "--basis", "as_received", "--unit", "mj/kg").out)
    assert re.search(r"value 23.01 ± 0.0\d\d MJ/kg \(95 %\) Basis as received", text)


def test_an_is_1350_report_has_the_form_of_table_1(lab, bombcal):
    lab.set_up(standard="is1350", heat_capacity_j_per_k=CAPACITY)
    fuel = Findings(moisture_pct=1.9, ash_pct=12.1, volatile_pct=30.0, total_moisture_pct=10.0)
    lab.run(0.9, 7209 * 4.1855, findings=fuel, origin=Origin(source="No. 3 seam"))
    text = flowing(bombcal("report").out)
    assert "Gross value, kcal/g 7.21 6.61 – 7.35 8.50" in text  # 5.4.3.1
    assert "Fixed carbon, % 56.0 51.4 – 57.1 66.0" in text  # 6.5.2: 56 / 0.8479
    assert "Volatile matter, % 30.0 27.5 – 30.6 34.0" in text
    assert "Source No. 3 seam" in text and "One calorie is 4.1855 J" in text


def test_a_d5865_report_says_what_is_borrowed(lab, bombcal):
    sections = {"borrowed": {"sulfur_j_per_pct_g": 90}}
    lab.set_up(sections, standard="astm-d5865", heat_capacity_j_per_k=CAPACITY)
    lab.run()
    text = flowing(bombcal("report").out)
    assert "borrowed from ASTM E711 and ISO 1928" in text
    assert "× 90 J/(% g)" in text and "replaces some of the borrowed constants" in text


def test_a_report_names_its_evaluation_calibration_duplicate_and_history(lab, bombcal):
    lab.set_up(evaluation="learnt")
    lab.calibrate()
    lab.run(sample_id="A")
    lab.run(1.0, 25200, sample_id="A")
    bombcal("finish", 7, "--sulfur-pct", 0.1, "--reason", "Sulfur repeated", "--operator", "AB")
    text = flowing(bombcal("report").out)
    for words in (
        "Evaluation used learnt",
        "Standard method's θ",
        "Calibration 1, adopted 2026-03-02",
        "From runs 1, 2, 3, 4, 5",
        "*** NOT MET: Difference between duplicates",
        "not to be reported",
        "*** AMENDED",
        f"sulfur 0 → 0.1 %. By AB (user {user_name()}). Reason: Sulfur repeated",
    ):
        assert words in text


def test_every_state_of_a_run_has_a_page_that_says_what_it_is(lab, bombcal, tmp_path):
    lab.abort()
    lab.burn()
    lab.burn(1.0, BENZOIC, kind=RunKind.CHECK)
    lab.finish(complete_combustion=False)
    lab.exclude(3, "Soot")
    lab.set_up(heat_capacity_j_per_k=CAPACITY)
    lab.record(burn(after_s=300), Periods(0, 300, None, 600), 1.0)
    lab.start()
    expected = ["ABORTED", "PRELIMINARY", "EXCLUDED: Soot", "extrapolated", "NOT ENDED"]
    for run, words in enumerate(expected, 1):
        assert bombcal("report", run, "-o", tmp_path / "r.html").status == 0
        assert words in Page(tmp_path / "r.html").text
        assert words in bombcal("report", run).out


def test_the_page_is_self_contained_and_users_text_stays_text(lab, bombcal, tmp_path):
    lab.set_up(heat_capacity_j_per_k=CAPACITY, laboratory=HOSTILE)
    lab.run(sample_id=HOSTILE, note=HOSTILE, operator=HOSTILE)
    lab.finish(reason=HOSTILE, sulfur_pct=1)
    bombcal("report", "-o", tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    assert {"svg", "polyline"} <= page.tags and "after-period" in page.text
    assert not page.tags & {"b", "script", "link", "img"}
    assert not page.attributes & {"src", "href"}
    assert page.text.count(HOSTILE) >= 6
    bombcal("report", "-o", tmp_path / "r.txt")
    assert (tmp_path / "r.txt").read_text(encoding="utf-8") == bombcal("report").out
    assert HOSTILE in bombcal("report").out and HOSTILE in bombcal("runs").out


def test_the_printed_worksheet_has_words_and_subscripts_in_place_of_keys(
    calibrated, bombcal, tmp_path
):
    calibrated.run(findings=Findings(total_moisture_pct=9, moisture_pct=2))
    calibrated.finish(1, "Mistyped", restated={"mass_g": 1.001}, nitric_j_per_kj=1.5)
    bombcal("report", "-o", tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text(encoding="utf-8").partition("<body>")[2]
    assert "g<sub>i</sub> =" in page and "mass 1 → 1.001 g" in page
    assert not re.findall(r"\w+_\w+", re.sub(r"<[^>]*>|user \S+", " ", page))
