"""A certificate is one page, says everything, and never changes once it is issued."""

import re
import shutil

import pytest
from pypdf import PdfReader

from firmware.calorimetry.findings import Findings
from firmware.errors import Refused
from firmware.records.sample import Origin
from firmware.records.user import user_name
from firmware.reports import pdf
from tests.laboratory.lab import CAPACITY

DESCRIBED = {"address": "2 Dock Road", "probe": "Probe 7741", "balance": "Balance 3"}
ANALYSIS = Findings(moisture_pct=2, total_moisture_pct=9, ash_pct=12, hydrogen_pct=4.6)


@pytest.fixture(autouse=True)
def only_the_bundled_font(monkeypatch):
    monkeypatch.setattr(pdf, "FONTS", pdf.FONTS[-1:])


@pytest.fixture
def issue(bombcal, tmp_path):
    def issue(*arguments, name="a.pdf"):
        return bombcal("certificate", *arguments, "-o", tmp_path / name, "--json")

    return issue


@pytest.fixture
def pair(calibrated):
    for j_per_g in (25000, 25040):
        calibrated.run(1.0, j_per_g, sample_id="A")
    return calibrated


def text_of(path):
    if path.suffix == ".html":
        return " ".join(re.sub(r"<[^>]*>", " ", path.read_text(encoding="utf-8")).split())
    (page,) = PdfReader(path).pages
    return " ".join(page.extract_text().split())


def statuses(bombcal):
    return [each["status"] for each in bombcal("certificates", "--json").json["certificates"]]


@pytest.mark.parametrize("name", ["a.pdf", "a.html"])
def test_it_has_everything_that_a_laboratory_signs_for(lab, issue, tmp_path, name):
    lab.set_up({"certificate": DESCRIBED}, laboratory="Quayside Fuels", evaluation="learnt")
    lab.add_material("BA", "calibrant", j_per_g=26454, lot="2604", certificate="C-1187")
    lab.calibrate()
    for j_per_g in (25000, 25040):
        lab.run(
            1.0, j_per_g, sample_id="A17", findings=ANALYSIS, customer="North Power", operator="AB"
        )
    answer = issue("A17", "--authorised-by", "CD", name=name).json
    assert (answer["number"], answer["path"]) == (1, str(tmp_path / name))
    text = text_of(tmp_path / name)
    for words in (
        *("no. 1", answer["issued_utc"][:10], "Quayside Fuels, 2 Dock Road", "North Power", "A17"),
        *("ISO 1928:2009", "a modified method", "no range has been established", "25020 ±"),
        *("dry ash-free", "lot 2604, certificate C-1187", "B1", "Probe 7741", "Balance 3"),
        *(f"CD (user {user_name()})", answer["digest"]),
    ):
        assert words in text
    assert not re.search(
        r"\b[a-z]+_[a-z]+\b", text.partition("Certificate of")[2].replace(user_name(), "")
    )


def test_asking_again_gives_the_same_certificate_byte_for_byte(pair, issue, tmp_path):
    first = issue("A", "--customer", "North").json
    pair.run(sample_id="B")
    again, as_html = issue("A", name="b.pdf").json, issue("A", name="a.html").json
    assert (again["number"], as_html["number"], as_html["digest"]) == (1, 1, first["digest"])
    assert (tmp_path / "b.pdf").read_bytes() == (tmp_path / "a.pdf").read_bytes()


@pytest.mark.parametrize(
    "change",
    [
        lambda lab: lab.finish(1, "Sulfur came back", sulfur_pct=0.5),
        lambda lab: lab.run(sample_id="A"),
        lambda lab: lab.exclude(1, "Spilt"),
        lambda lab: lab.finish(2, "Mixed up", restated={"sample_id": "B"}),
    ],
    ids=["amended", "third burn", "excluded", "renamed"],
)
def test_a_change_is_superseded_and_the_first_stays_as_issued(
    pair, issue, bombcal, tmp_path, change
):
    issue("A")
    change(pair)
    assert statuses(bombcal) == ["outdated"]
    assert "Certificate 1 is out of date" in pair.laboratory.record(1).notices[0]
    assert issue("A", name="b.pdf").json["supersedes"] == [1]
    assert "This supersedes certificate 1" in text_of(tmp_path / "b.pdf")
    assert statuses(bombcal) == ["current", "superseded"]
    assert "superseded by certificate 2" in issue("--number", 1, name="c.pdf").err
    assert (tmp_path / "c.pdf").read_bytes() == (tmp_path / "a.pdf").read_bytes()


def test_a_calibration_that_proves_invalid_outdates_its_certificates(lab, bombcal):
    lab.calibrate()
    lab.run(sample_id="A")
    lab.certify("A")
    lab.check()
    assert statuses(bombcal) == ["current"]
    lab.finish(1, "Soot", complete_combustion=False)
    assert statuses(bombcal) == ["outdated"]


def test_only_a_result_that_may_be_reported_is_certified(calibrated, issue, tmp_path):
    calibrated.run(sample_id="A")
    assert issue("A").status == 0 and "single burn" in text_of(tmp_path / "a.pdf")
    calibrated.burn(1.0, 25400, sample_id="A")
    assert "has a preliminary run" in issue("A").err
    calibrated.finish(complete_combustion=True, fuse_j=60, nitric_j=40, sulfur_pct=0)
    assert "burns that disagree" in issue("A").err
    assert "No sample Z" in issue("Z").err and issue().status == 2


def test_what_has_changed_since_the_preview_is_not_issued(pair):
    draft, shown = pair.certify("A", preview=True), pair.sample("A").versions
    pair.finish(1, "Sulfur came back", sulfur_pct=0.5)
    for seen in ({"digest": draft.digest}, {"versions": shown}):
        with pytest.raises(Refused, match="just changed"):
            pair.certify("A", **seen)
    assert pair.store.certificates(10) == []


@pytest.mark.parametrize(
    ("customer", "message"),
    [("华能", "lacks 华 (U+534E), 能 (U+80FD)"), ("कोयला", "cannot join"), ("פחם", "cannot join")],
)
def test_a_character_that_cannot_be_printed_is_named_and_uses_no_number(
    pair, issue, tmp_path, customer, message
):
    refused = issue("A", "--customer", customer)
    assert refused.status == 1 and message in refused.err and not list(tmp_path.iterdir())
    assert issue("A", "--customer", customer, name="a.html").json["number"] == 1
    assert customer in text_of(tmp_path / "a.html")


def test_the_laboratory_may_choose_its_font(lab, issue, tmp_path, private_home):
    lab.set_up({"certificate": {"font": "own.ttf"}}, heat_capacity_j_per_k=CAPACITY)
    lab.run(sample_id="A")
    for content in (None, b"", b"no font" * 100, pdf.FONTS[0][0].read_bytes()[:3000]):
        if content is not None:
            (private_home / "own.ttf").write_bytes(content)
        assert "cannot be used as a font" in issue("A").err
    shutil.copy(pdf.FONTS[0][0].with_name("VeraIt.ttf"), private_home / "own.ttf")
    assert issue("A").status == 0 and b"Oblique" in (tmp_path / "a.pdf").read_bytes()


@pytest.mark.parametrize("name", ["a.txt", "missing/a.pdf"])
def test_a_file_that_cannot_be_written_uses_no_number(pair, issue, name):
    assert issue("A", name=name).status != 0 and issue("A").json["number"] == 1


def test_users_text_stays_text_and_a_crowded_certificate_stays_on_one_page(lab, issue, tmp_path):
    markup, long = '<img src="x"/> & <b>Mu\u0308ller', "W" * 200
    lab.set_up({"certificate": dict.fromkeys(DESCRIBED, long)}, laboratory=long, method="whitaker")
    lab.calibrate()
    origin = Origin(**dict.fromkeys(Origin.__struct_fields__, "word " * 20))
    for j_per_g in (25000, 25130, 25010, 25060):
        lab.run(1.0, j_per_g, sample_id="A", findings=ANALYSIS, origin=origin, formula="C7H6O2")
    assert issue("A", "--customer", markup).status == 0
    text = text_of(tmp_path / "a.pdf")
    assert '<img src="x"/> & <b>Müller' in text and text.count("W") >= 4 * 200
    assert "Washburn" in text and "NOT MET" in text
    issue("A", name="a.html")
    assert "<img" not in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_a_renamed_run_does_not_take_its_certificate_or_customer_to_another_sample(pair):
    pair.certify("A", customer="Alpha")
    pair.run(sample_id="C", customer="Gamma")
    pair.finish(1, "Mixed up", restated={"sample_id": "C"})
    other, again = pair.certify("C"), pair.certify("A")
    assert (other.customer, other.supersedes) == ("Gamma", ())
    assert (again.customer, again.supersedes) == ("Alpha", (1,))
