"""One known curve, written in many ways, must read back as that curve."""

import datetime as dt
import random
import zipfile

import numpy as np
import openpyxl
import pytest

from firmware.errors import BadInput
from firmware.traces.tracefile import ReadOptions, read_trace
from tests.calorimetry.curves import ISO_C, ISO_MIN


def curve(time_s, rise_k=2.5):
    """Fired at 300 s; a first-order rise on a slow drift."""
    risen = 1 - np.exp(-np.maximum(time_s - 300, 0) / 60)
    return np.round(22.4 + 5e-5 * time_s + rise_k * risen, 3)


TIME_S = np.arange(0, 1210, 10)
BUCKET_C = curve(TIME_S)
PAIRS = list(zip(TIME_S.tolist(), BUCKET_C.tolist(), strict=True))


def clock(t, form, start="2024-12-31 23:50"):
    return (dt.datetime.fromisoformat(start) + dt.timedelta(seconds=t)).strftime(form)


def comma(value):
    return str(value).replace(".", ",")


def rows(row=lambda t, c: f"{t},{c}"):
    return [row(t, c) for t, c in PAIRS]


def iso_rows(minutes=ISO_MIN, celsius=ISO_C):
    return [f"{m} {c:.4f}" for m, c in zip(minutes, celsius, strict=True)]


@pytest.fixture
def read(tmp_path):
    def read(lines, saved_as="utf-8", **options):
        path = tmp_path / "run.csv"
        path.write_bytes("\r\n".join(lines).encode(saved_as))
        return read_trace(path, ReadOptions(**options))

    return read


def assert_is_the_curve(found, without=()):
    np.testing.assert_allclose(found.trace.time_s, np.delete(TIME_S, without), atol=0.02)
    np.testing.assert_allclose(found.trace.bucket_c, np.delete(BUCKET_C, without), atol=1e-6)


LAYOUTS = {
    "bare": ("", lambda t, c: f"{t},{c}"),
    "temperature first": ("", lambda t, c: f"{c}\t{t}"),
    "semicolons": ("sep=;\nZeit [s];Temperatur [°C]", lambda t, c: f"{t};{comma(c)};"),
    "blanks and commas": ("Temps (s) Température (°C)", lambda t, c: f"  {t}   {comma(c)}"),
    "wordy heading": ("Time in min Temperature in C", lambda t, c: f"{t / 60:.4f} {c}"),
    "bath": ("Time,Water bath", lambda t, c: f"{t},{c}"),
    "quoted": ('"Time\n(s)","T\n(°C)"', lambda t, c: f'"{t:,}","{comma(c)}"'),
    "bars": ("| t | T |\n|---|---|", lambda t, c: f"| {t} | {c} |"),
    "titles": ("Run 7\n\nMass,1.002,Water,2000\n12,10\nt,T\ns,°C", lambda t, c: f"{t},{c}\n,"),
    "index": ("", lambda t, c: f"{t // 10 + 1},{t},{c}"),
    "named index": ("No.,t/min,T/K", lambda t, c: f"{t // 10},{t / 60:.4f},{c + 273.15:.3f}"),
    "room": ("", lambda t, c: f"{t},{21 + 0.3 * np.sin(t / 90):.2f},{c},1.31"),
    "drifting room": ("", lambda t, c: f"{t},{21 + t / 2000:.3f},{c}"),
    "named room": ("Time,Ambient temp,Temp", lambda t, c: f"{t},{c - 1:.3f},{c}"),
    "flag": ("", lambda t, c: f"{t},{int(t > 300)},{c}"),
    "restated": ("", lambda t, c: f"{t},{c * 1.8 + 32:.3f},{c},{c - 22.4:.3f}"),
    "attached units": ("", lambda t, c: f"{t} s,{c}°C"),
    "firing marked": ("", lambda t, c: f"{t}{' (fired)' * (t == 300)},{c}"),
    "spaced units": ("", lambda t, c: f"{t} s {c * 1.8 + 32:.4f} °F"),
    "unit column": ("", lambda t, c: f"{t},{c * 1.8 + 32:.4f},F"),
    "bare fahrenheit": ("", lambda t, c: f"{t},{c * 1.8 + 32:.4f}"),
    "bare kelvin": ("", lambda t, c: f"{t},{c + 273.15:.3f}"),
    "bare minutes": ("", lambda t, c: f"{t / 60:.4f},{c}"),
    "milliseconds": ("", lambda t, c: f"{t * 1000},{c}"),
    "unix": ("", lambda t, c: f"{t + 1_700_000_000},{c}"),
    "serial date": ("", lambda t, c: f"{45000.5 + t / 86400:.9f},{c}"),
    "mm:ss": ("Time (min),T", lambda t, c: f"{t // 60}:{t % 60:02},{c}"),
    "mm:ss past the hour": ("", lambda t, c: f"{clock(t, '%M:%S')},{c}"),
    "min and s": ("min,sec,temp", lambda t, c: f"{t // 60},{t % 60},{c}"),
    "min.s": ("", lambda t, c: f"{t // 60}.{t % 60:02} {c}"),
    "primes": ("", lambda t, c: f"{t // 60}'{t % 60:02}\"\t{c}"),
    "midnight": ("", lambda t, c: f"{clock(t, '%H:%M:%S')},{c}"),
    "am pm": ("", lambda t, c: f"{clock(t, '%I:%M:%S %p')} {c}"),
    "dial": ("", lambda t, c: f"{clock(t, '%I:%M:%S', '2024-01-01 12:50')} {c}"),
    "mdy": ("", lambda t, c: f"{clock(t, '%m/%d/%y %H:%M:%S', '2024-01-02 23:50')},{c}"),
    "dmy": ("", lambda t, c: f"{clock(t, '%d.%m.%Y %H:%M:%S', '2024-01-02 23:50')};{c}"),
    "iso": ("", lambda t, c: f"{clock(t, '%Y-%m-%dT%H:%M:%S.000+01:00')},{c}"),
    "month name": ("", lambda t, c: f"{clock(t, '%d-%b-%Y %H:%M:%S')},{c}"),
    "date apart": ("Date,Time,Ch 1", lambda t, c: f"{clock(t, '%m/%d/%Y,%H:%M:%S')},{c}"),
    "summer time": ("", lambda t, c: f"{clock(t + 7200 + 3600 * (t >= 600), '%X')},{c}"),
    "spreadsheet's mm:ss": ("", lambda t, c: f"{t // 60}:{t % 60:02}:00,{c}"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_curve(read, layout):
    heading, row = LAYOUTS[layout]
    found = read([heading, *rows(row), "", "Mean,24.1", "End of run 7"])
    assert_is_the_curve(found)
    assert found.trace.jacket_c is None


@pytest.mark.parametrize(
    ("encoding", "heading"),
    [
        ("utf-16", "Time\tT (°C)\tJacket"),
        ("utf-16-be", "Time\tT (°C)\tJacket"),
        ("cp1252", "Zeit\tT (°C)\tAußentemperatur"),
        ("gbk", "时间\t内筒温度\t外筒温度"),
        ("cp1251", "Время\tТемпература\tРубашка"),
        ("cp932", "時間\t温度\tジャケット"),
    ],
)
def test_headings_are_understood_in_any_encoding(read, encoding, heading):
    found = read([heading, *rows(lambda t, c: f"{t}\t{c}\t{c - 0.05:.3f}")], encoding)
    assert_is_the_curve(found)
    assert heading.split("\t")[2] in found.jacket_column
    np.testing.assert_allclose(found.trace.jacket_c, BUCKET_C - 0.05)


@pytest.mark.parametrize("seed", range(5))
def test_a_noisy_export_is_read_unchanged(read, seed):
    time_s = np.arange(1500) + 12.5
    bucket_c = curve(time_s) + np.random.default_rng(seed).normal(0, 0.02, len(time_s))
    lines = ["# fired_at_s: 401.2", "# sample: coal, 3: a"]
    lines += ["time_s,bucket_c,jacket_c,pressure_mpa,heater_duty,phase"]
    lines += [f"{t},{c},,3.0,,main" for t, c in zip(time_s, bucket_c, strict=True)]
    found = read(lines)
    assert np.array_equal(found.trace.time_s, time_s)
    assert np.array_equal(found.trace.bucket_c, bucket_c)
    assert (found.warnings, found.jacket_column) == ((), None)
    assert found.notes == {"fired_at_s": "401.2", "sample": "coal, 3: a"}


def test_manual_readings_without_units_are_in_minutes(read):
    found = read(iso_rows())
    assert found.trace.time_s.tolist() == [60 * m for m in ISO_MIN]
    assert found.trace.bucket_c.tolist() == ISO_C
    assert len(found.warnings) == 1 and "Assumed minutes" in found.warnings[0]


def test_a_table_printed_in_two_halves_is_one_run(read):
    cells = [f"{comma(m)}\t{comma(c)}" for m, c in zip(ISO_MIN, ISO_C, strict=True)]
    lines = [f"{a}\t{b}" for a, b in zip(cells[:13], cells[13:], strict=True)]
    assert read(["τ min\tt °C\tτ min\tt °C", *lines]).trace.bucket_c.tolist() == ISO_C


@pytest.mark.parametrize(
    ("row", "error_k"),
    [(row, error) for row in (0, 1, 2, 3, 4, 14, 20, 24, 25) for error in (0.05, -0.05, 1, -10)]
    + [(5, -0.05), (5, 1), (6, -1), (6, 1), (7, 1), (7, -1), (8, 1), (8, -1), (9, 0.5)]
    + [(10, -0.2), (10, 0.2), (11, -0.1), (12, 0.05)],
)
def test_one_mistyped_reading_is_dropped_and_named(read, row, error_k):
    found = read(iso_rows(celsius=[c + error_k * (i == row) for i, c in enumerate(ISO_C)]))
    assert found.trace.bucket_c.tolist() == ISO_C[:row] + ISO_C[row + 1 :]
    assert f"line {row + 1}:" in " ".join(found.warnings)


@pytest.mark.parametrize(
    ("row", "typed"), [(3, 30), (3, 4), (3, 2), (6, 55), (7, 6.5), (15, 1.3), (25, 32), (25, 2)]
)
def test_one_mistyped_time_is_dropped_and_named(read, row, typed):
    found = read(iso_rows(minutes=[typed if i == row else m for i, m in enumerate(ISO_MIN)]))
    assert found.trace.bucket_c.tolist() == ISO_C[:row] + ISO_C[row + 1 :]
    assert f"line {row + 1}:" in " ".join(found.warnings)


@pytest.mark.parametrize("cell", ["", "n/a", "2x.4", "nan", "-242.02", "988.79", "85", "0"])
def test_missing_cells_and_error_codes_are_dropped_and_named(read, cell):
    bad = [0, 40, 41, 42]
    found = read(["t,T", *(f"{t},{cell if i in bad else c}" for i, (t, c) in enumerate(PAIRS))])
    assert_is_the_curve(found, without=bad)
    assert "lines 2, 42, 43, 44:" in " ".join(found.warnings)


@pytest.mark.parametrize(
    "disorder",
    [
        lambda r: r[::-1],
        lambda r: r + r[-3:],
        lambda r: r + r,
        lambda r: [row for row in r for _ in range(2)],
        lambda r: [*r[:33], r[34], r[33], *r[35:]],
        lambda r: r[:50] + r[51:] + r[50:51],
        lambda r: r[60:] + r[:60],
        sorted,
        lambda r: random.Random(1).sample(r, len(r)),
    ],
)
def test_rows_are_put_in_order(read, disorder):
    found = read(["time (s),temp (C)", *disorder(rows())])
    assert_is_the_curve(found)
    assert found.warnings


def test_stamps_without_seconds_are_spread(read):
    assert_is_the_curve(read(rows(lambda t, c: f"{clock(t, '%m/%d/%Y %H:%M')},{c}")))


def test_hours_and_minutes_are_told_from_minutes_and_seconds(read):
    found = read([f"{clock(t, '%H:%M')},{c}" for t, c in PAIRS[::6]])
    assert found.trace.time_s.tolist() == TIME_S[::6].tolist()


def test_differences_in_fahrenheit_take_no_offset(read):
    found = read(["t (s),ΔT (°F)", *rows(lambda t, c: f"{t},{(c - 22.4) * 1.8:.4f}")])
    np.testing.assert_allclose(found.trace.bucket_c, BUCKET_C - 22.4, atol=1e-6)


@pytest.mark.parametrize(
    "lines",
    [
        ["Time,1,2", *rows(lambda t, c: f"{t},{curve(t, 1.1)},{c}")],
        ["A,,,B", "t,T,,t,T", *rows(lambda t, c: f"{t + 5},{curve(t, 1.1)},,{t},{c}")],
        rows(lambda t, c: f"{t + 5},{curve(t, 1.1)},{t},{c}" if t < 900 else f",,{t},{c}"),
        ["t,T", *rows(lambda t, c: f"{t},{curve(t, 1.1)}"), "t,T", *rows()],
    ],
)
def test_several_runs_need_the_run_option(read, lines):
    with pytest.raises(BadInput, match=r"2 runs \(1: column 2.*--run"):
        read(lines)
    assert_is_the_curve(read(lines, run=2))
    with pytest.raises(BadInput, match="--run"):
        read(lines, run=3)


def test_headings_of_several_words_stay_over_their_columns(read):
    lines = rows(lambda t, c: f"{t} {c} {c - 0.02:.3f}")
    found = read(["Elapsed time Bucket temp Jacket temp", *lines])
    assert_is_the_curve(found)
    assert found.jacket_column == 'column 3 "Jacket temp"'


def test_the_readings_before_a_permanent_probe_failure_are_kept(read):
    found = read(rows(lambda t, c: f"{t},{c if t < 800 else -242.02}"))
    assert_is_the_curve(found, without=range(80, 121))


def test_options_name_the_columns(read):
    lines = ["a,b,c", *rows(lambda t, c: f"{t},{c + 0.1:.3f},{c}")]
    found = read(lines, time_column="1", temperature_column="C", jacket_column="b")
    assert_is_the_curve(found)
    np.testing.assert_allclose(found.trace.jacket_c, BUCKET_C + 0.1)
    lines[0] = "time,jacket,water"
    assert read(lines, jacket_column="none").trace.jacket_c is None


@pytest.mark.parametrize(
    ("row", "option", "options"),
    [
        (lambda t, c: comma(c), "--interval-s", {"interval_s": 10}),
        (lambda t, c: f"{t // 10 + 1},{c}", "--time-unit", {"interval_s": 10}),
    ],
)
def test_an_ambiguous_file_names_the_option_that_it_needs(read, row, option, options):
    with pytest.raises(BadInput, match=option):
        read(rows(row))
    assert_is_the_curve(read(rows(row), **options))


def test_a_level_between_the_scales_needs_the_unit(read):
    lines = rows(lambda t, c: f"{t},{c + 23:.3f}")
    with pytest.raises(BadInput, match="--temperature-unit"):
        read(lines)
    assert read(lines, temperature_unit="C").trace.bucket_c[0] == 45.4


@pytest.mark.parametrize("drift_k_per_s", [0, 1e-4])
def test_a_flat_file_is_still_read(read, drift_k_per_s):
    found = read(rows(lambda t, c: f"{t},{22.4 + drift_k_per_s * t:.3f}"))
    assert found.trace.time_s.tolist() == TIME_S.tolist()


@pytest.mark.parametrize(
    ("lines", "options", "reason"),
    [
        ([], {}, "no table"),
        (["Dear reader,", "nothing here"], {}, "no table"),
        (["\0\0\0\0\1\2" * 99], {}, "not a text file"),
        (["1," * 40000], {}, "too long"),
        (["PK\3\4 broken"], {}, "spreadsheet"),
        (rows(lambda t, c: f"{t},{comma(c)}"), {}, "semicolons"),
        (rows(), {"encoding": "klingon"}, "--encoding"),
        (rows(), {"time_column": "7"}, "--time-column"),
        (rows(), {"time_unit": "h"}, "--time-unit"),
        (rows(), {"interval_s": 0}, "--interval-s"),
        (rows(lambda t, c: f"25/12/24 {clock(t, '%X')},{c}"), {"date_order": "mdy"}, "--date-o"),
    ],
)
def test_bad_input_names_its_cause(read, lines, options, reason):
    with pytest.raises(BadInput, match=reason):
        read(lines, **options)


def test_control_characters_in_a_heading_are_removed(read):
    assert read(["t,T\x1b[2J", *rows()]).temperature_column.isprintable()


def test_missing_and_oversized_files_are_refused(tmp_path):
    path = tmp_path / "big"
    with pytest.raises(BadInput, match="No such file"):
        read_trace(path)
    with path.open("wb") as stream:
        stream.truncate(100_000_001)
    with pytest.raises(BadInput, match="limit of 100 MB"):
        read_trace(path)


def test_a_workbook_is_measured_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr("firmware.traces.tracefile.reader.MAX_BYTES", 100_000)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 200_000)
    with pytest.raises(BadInput, match="unpacks"):
        read_trace(tmp_path / "a.xlsx")


def workbook(time_cell):
    book = openpyxl.Workbook()
    book.active.append(["Mass", 1.002])
    sheet = book.create_sheet("Run")
    sheet.append(["Time", "Temperature"])
    for t, c in PAIRS:
        sheet.append([time_cell(t), c])
    return book


@pytest.mark.parametrize(
    "time_cell",
    [
        int,
        lambda t: dt.timedelta(seconds=t),
        lambda t: dt.time(0, t // 60, t % 60),
        lambda t: dt.datetime(2024, 2, 29, 23, 50) + dt.timedelta(seconds=t),
    ],
)
def test_a_workbooks_time_cells_are_read(tmp_path, time_cell):
    workbook(time_cell).save(tmp_path / "a.xlsx")
    assert_is_the_curve(read_trace(tmp_path / "a.xlsx"))


def test_two_sheets_of_readings_need_the_sheet_option(tmp_path):
    book = workbook(int)
    book.copy_worksheet(book["Run"]).title = "Again"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(BadInput, match=r'"Run", "Again".*--sheet'):
        read_trace(tmp_path / "a.xlsx")
    assert_is_the_curve(read_trace(tmp_path / "a.xlsx", ReadOptions(sheet="again")))


def test_a_stray_far_cell_does_not_fill_the_memory(tmp_path):
    book = workbook(int)
    book["Run"]["ZZ50000"] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(BadInput, match="50000 rows by 702 columns"):
        read_trace(tmp_path / "a.xlsx")


def test_real_runs_keep_every_reading(traces):
    paths = sorted(traces.glob("*/*.*"))
    assert paths
    for path in paths:
        found = read_trace(path)
        lines = path.read_bytes().removeprefix(b"\xef\xbb\xbf").splitlines()
        readings = {x for x in lines if x[:1].isdigit() and len(x.replace(b",", b" ").split()) > 1}
        assert len(found.trace) == len(readings), path.name
        assert 1.4 < np.ptp(found.trace.bucket_c) < 3.1, path.name
        assert 400 < found.trace.time_s[-1] < 1900, path.name


@pytest.mark.parametrize("every", [5, 10, 15, 30])
def test_real_dips_survive_slower_logging(traces, read, every):
    for path in traces.glob("gbk-1s/*"):
        lines = path.read_bytes().decode("gbk").splitlines()[3:]
        for offset in (1, 3):
            assert len(read(lines[offset::every]).trace) == len(lines[offset::every])
