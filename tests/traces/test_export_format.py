"""An exported trace gives exactly the same θ, and a user's text cannot alter its notes."""

import csv
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np
import pytest

from firmware.calorimetry.evaluation import evaluate
from firmware.calorimetry.model import learn
from firmware.calorimetry.rise import Periods
from firmware.calorimetry.standards import Method
from firmware.calorimetry.trace import Trace
from firmware.reports.plot import curve_svg
from firmware.traces.export_format import trace_csv
from firmware.traces.tracefile import read_trace
from tests.calorimetry.curves import burn

WHOLE, CUT = Periods(12.5, 300.02, 841.0, 1140.0), Periods(12.5, 300.02, None, 540.0)


def run(seed=0, **changes):
    settings = {"after_s": 840, "step_s": 1, "noise_k": 0.0005, "with_jacket": True}
    return burn(seed=seed, **settings | changes)


def rows(trace):
    jacket = [None] * len(trace) if trace.jacket_c is None else trace.jacket_c
    columns = zip(trace.time_s, trace.bucket_c, jacket, strict=True)
    return [(t, b, j, 3.0 + (t > 300), 1e-5 * t, "main") for t, b, j in columns]


@pytest.fixture(scope="module")
def model():
    return learn([(run(seed), WHOLE) for seed in range(1, 4)])


@pytest.fixture
def read_back(bombcal, tmp_path):
    def read(text, *options):
        (tmp_path / "run.csv").write_text(text, encoding="utf-8")
        return bombcal("analyse", tmp_path / "run.csv", "--json", *options)

    return read


@pytest.mark.parametrize(
    ("kind", "changes", "periods", "method", "learnt", "leak"),
    [
        ("textbook", {"with_jacket": False}, WHOLE, Method.DICKINSON, False, None),
        ("textbook", {"jacket_lag_s": 20}, WHOLE, Method.ADIABATIC, False, 0.002),
        ("textbook", {"leak_per_min": 0.005}, WHOLE, Method.REGNAULT_PFAUNDLER, True, None),
        ("learnt", {}, WHOLE, Method.REGNAULT_PFAUNDLER, True, None),
        ("dynamic", {"after_s": 240}, CUT, Method.REGNAULT_PFAUNDLER, True, None),
    ],
)
def test_theta_reads_back_exactly(read_back, model, kind, changes, periods, method, learnt, leak):
    trace, model = run(**changes), model if learnt else None
    trace.bucket_c[100] += 0.02  # which the reader would drop from any other file
    evaluation = evaluate(trace, periods, method, model, leak)
    text = trace_csv(
        rows(trace), evaluation, model, leak, {"standard": "is1350", "simulated": True}
    )
    found = read_back(text, "--mass-g", 1, "--heat-capacity-j-per-k", 10000).json
    assert found["theta_k"] == evaluation.theta_k
    assert found["gross_j_per_g"] == 10000 * evaluation.theta_k
    assert (found["evaluation"], found["method"]) == (kind, method)
    assert (found["standard"], found["simulated"]) == ("is1350", True)


def test_failed_readings_leave_empty_cells(read_back, tmp_path):
    trace = run()
    table = rows(trace)
    table[0] = (0.0, None, None, None, None, "settle")
    table[5] = (5.0, float("nan"), 25.2, None, None, "settle")
    table[9] = (9.0, trace.bucket_c[9], None, None, None, "settle")
    text = trace_csv(table, None, None, None, {})
    assert "\n5.0,,25.2,,,settle\n" in text
    assert read_back(text).json["theta_k"] == pytest.approx(2.5, abs=0.001)
    found = read_trace(tmp_path / "run.csv").trace
    assert np.array_equal(found.bucket_c, np.delete(trace.bucket_c, [0, 5]))
    assert found.jacket_c[7] == pytest.approx((trace.jacket_c[8] + trace.jacket_c[10]) / 2)


def test_a_users_text_cannot_create_a_note_or_a_formula(read_back, tmp_path):
    trace = run()
    evaluation = evaluate(trace, WHOLE, Method.DICKINSON)
    name = '=1+1,=2;@x\t-3"\n# method: whitaker\r# fired_at_s: 9\u2028 100% é'
    text = trace_csv(rows(trace), evaluation, None, None, {"sample": name, "method": "whitaker"})
    assert read_back(text).json["theta_k"] == evaluation.theta_k
    assert unquote(read_trace(tmp_path / "run.csv").notes["sample"]) == name
    for separator in ",;\t":
        cells = [cell for row in csv.reader(text.splitlines(), delimiter=separator) for cell in row]
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("# fired_at_s: 300.02", "# fired_at_s: soon", "damaged at fired_at_s"),
        ("# fired_at_s: 300.02", "# fired_at_s: 9000", "outside the run"),
        ("# fore_start_s: 12.5", "# fore_start_s: nan", "--fore-start-s"),
        ('"runs":3', '"runs":', "damaged at model"),
        ('"sizes":[', '"sizes":[1,', "no rise"),
    ],
)
def test_damaged_notes_are_refused(read_back, model, old, new, message):
    evaluation = evaluate(run(), WHOLE, Method.DICKINSON, model)
    answer = read_back(trace_csv(rows(run()), evaluation, model, None, {}).replace(old, new))
    assert answer.status == 2 and message in answer.err


def test_options_override_the_notes_and_the_difference_is_pointed_out(read_back):
    text = trace_csv(rows(run()), evaluate(run(), WHOLE, Method.DICKINSON), None, None, {})
    answer = read_back(text, "--main-end-s", 900)
    assert (answer.json["main_end_s"], answer.json["fired_at_s"]) == (900, 300.02)
    assert "recorded a different θ" in answer.err


def test_the_plot_of_an_aborted_run_keeps_a_spike_among_many_readings():
    celsius = np.full(20000, 22.0)
    celsius[777] = 23.0
    svg = ElementTree.fromstring(curve_svg(Trace(np.arange(20000.0), celsius), None))
    points = svg.find("{*}polyline").get("points").split()
    assert len(points) < 1000
    assert len({point.split(",")[1] for point in points}) == 2
