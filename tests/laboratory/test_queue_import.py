import tracemalloc

import openpyxl
import pytest

from firmware.calorimetry.findings import Findings
from firmware.errors import BadInput
from firmware.laboratory.queue_import import read_queue
from firmware.records.sample import Fuel, Sample

SAMPLES = [
    Sample(sample_id="Müller 1", mass_g=1.0023, fuel=Fuel.COAL, findings=Findings(sulfur_pct=0.45)),
    Sample(sample_id="007", mass_g=0.6012, fuel=Fuel.OIL),
]
PLAIN = "sample_id,mass_g,fuel,sulfur_pct\nMüller 1,1.0023,coal,0.45\n007,0.6012,oil,\n"


@pytest.fixture
def read(tmp_path):
    def read(text, written_as="utf-8", **options):
        (tmp_path / "queue.csv").write_bytes(text.encode(written_as))
        return read_queue(tmp_path / "queue.csv", **options)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_any_usual_encoding_is_read(read, encoding):
    assert read(PLAIN, encoding) == SAMPLES


@pytest.mark.parametrize(
    "text",
    [
        "Sample;Mass (g);Fuel;Sulphur %\r\nMüller 1;1,0023;Coal;0,45\r\n;;;\r\n007;0,6012;OIL;\r\n",
        'Name,Weight [g],Material,S (%)\n"Müller 1","1,0023",coal,0.45%\n007, 0.6012 g, oil\n',
        "Monday's samples\n\nID\tMass / mg\tFuel type\tS\nMüller 1\t1002.3\tcoal\t.45\n"
        "007\t601.2\toil\nTotal\t1603.5\n",
        "Sample,Weight,Fuel,Sulfur\n,g,,%\nMüller 1,1.0023,coal,0.45\n007,0.6012,oil\n",
        "ID;Mass;Fuel;S (%)\n-;[mg];-;% m/m\nMüller 1;1002,3;coal;0,45\n007;601,2;oil\n",
    ],
)
def test_separators_decimal_commas_units_and_loose_headings(read, text):
    assert read(text) == SAMPLES


def test_a_spreadsheet_is_read(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Sample", "Mass", "Fuel", "Sulfur"])
    book.active.append(["Müller 1", 1.0023, "coal", 0.45])
    book.active.append(["007", 0.6012, "oil"])
    book.save(tmp_path / "queue.xlsx")
    assert read_queue(tmp_path / "queue.xlsx") == SAMPLES


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("J/g", "23260"), ("J/g", "23.260"), ("MJ/kg", "23,26"), ("Btu/lb", "10000")],
)
def test_the_expected_value_is_taken_in_its_headings_unit(read, heading, cell):
    assert read(f"mass;expected ({heading})\n1;{cell}")[0].expected_j_per_g == 23260


def test_other_columns_go_into_the_note_and_defaults_fill_empty_cells(read):
    first, second = read("mass,fuel,Customer\n1.0,,North\n0.6,oil,", defaults={"fuel": "coal"})
    assert (first.fuel, first.note) == (Fuel.COAL, "Customer: North")
    assert (second.fuel, second.note) == (Fuel.OIL, "")


def test_every_bad_line_is_named(read):
    with pytest.raises(BadInput) as error:
        read(
            "id,Mass,fuel\nA,1.0,coal\nB,heavy,coal\n\nC,1023,coall\nD,,oil\nE,1,02,oil\nF,nan,oil"
        )
    lines = str(error.value).splitlines()[1:]
    places = [line.strip().split(":")[0] for line in lines]
    assert places == [
        *("line 3, Mass", "line 5, Mass", "line 5, fuel", "line 6, Mass", "line 7", "line 8, Mass")
    ]
    assert "did you mean coal" in lines[2]


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("", "no column headed mass"),
        ("id,mass (kg)\nA,0.001", "no column headed mass"),
        ("id,mass\n", "lists 0 samples"),
        ("mass\n" + "1\n" * 501, "lists 501 samples"),
        ("id,mass\n,kg\nA,0.001", 'cannot have the unit "kg"'),
        ("id,mass (mg)\n,g\nA,1", 'cannot have the unit "g"'),
        ("id,mass\n,g\n", "lists 0 samples"),
        pytest.param("mass" + ",x" * 300 + "\n1", "over 256 columns", id="wide heading"),
        ("mass,weight\n1,1", "a second column"),
        ("mass,sulfer %\n1,1", "did you mean sulfur_pct"),
        ("mass,aid\n1,0.2", "did you mean aid"),
        ("mass,crucible\n1,4", "did you mean crucible_g"),
        ("id,mass,note\nA,1,0234", "one mass or two cells"),
        ('mass,note\n1.0,"open\n0.9,next\n', "quotes, in pairs"),
        pytest.param('mass,note\n1,"' + "x" * 200_000, "Line 2 is too long", id="huge cell"),
        ("id,mass\n\x1b[2J,1", "control characters"),
    ],
)
def test_what_could_be_misread_is_refused(read, text, why):
    with pytest.raises(BadInput, match=why):
        read(text)


def test_a_spreadsheet_with_only_headings_lists_no_samples(tmp_path):
    book = openpyxl.Workbook()
    book.create_sheet("Queue").append(["Sample", "Mass"])
    book.save(tmp_path / "queue.xlsx")
    with pytest.raises(BadInput, match="lists 0 samples"):
        read_queue(tmp_path / "queue.xlsx")


def test_rows_beyond_the_limit_are_counted_but_not_kept(read):
    text = "id,mass\n" + "A1,1.0\n" * 20_000
    tracemalloc.start()
    try:
        with pytest.raises(BadInput, match="lists 20000 samples"):
            read(text)
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak_bytes < 10 * len(text)


def test_a_code_page_is_asked_for_and_not_guessed(read):
    with pytest.raises(BadInput, match="--encoding"):
        read("id,mass\nУголь,1", "cp1251")
    assert read("id,mass\nУголь,1", "cp1251", encoding="cp1251")[0].sample_id == "Уголь"
