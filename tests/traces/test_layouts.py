"""Whatever the layout of a table, it gives the known curve or a refusal with a remedy."""

import tracemalloc

import numpy as np
import pytest
from pytest import approx

from firmware.errors import BadInput
from firmware.traces.analysis.analyse import analyse
from firmware.traces.analysis.request import Request
from firmware.traces.tracefile import ReadOptions, read_trace
from tests.traces.layouts import SHAPES, beside, burn, chunks, outcome, random_case

TIME_S = np.arange(0, 1201, 30)
HEADING = ["Time (s)", "Temp (°C)"]


def readings(start_c=22.0, theta_k=2.5):
    bucket_c = np.round(burn(TIME_S, start_c, theta_k, lag_s=45), 3)
    return [list(pair) for pair in zip(TIME_S.tolist(), bucket_c.tolist(), strict=True)]


RUN, OTHER, TWIN = readings(), readings(21.5, 1.8), readings(22.01)
TEMPERATURES = [[c] for _, c in RUN]
PERIODS = RUN[:11], RUN[11:30], RUN[30:]
RESTARTED = [[HEADING] + [[t - part[0][0] + 30, c] for t, c in part] for part in PERIODS]


def wrapped(rows, height, heading=HEADING):
    return beside([[heading, *block] for block in chunks(rows, height)])


def across(rows):
    return [list(row) for row in zip(*rows, strict=True)]


@pytest.fixture
def saved(tmp_path):
    def saved(rows, separator=","):
        lines = (row if type(row) is str else separator.join(map(str, row)) for row in rows)
        (tmp_path / "run.txt").write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / "run.txt"

    return saved


def pairs(found):
    return np.column_stack([found.trace.time_s, found.trace.bucket_c]).tolist()


@pytest.mark.parametrize("shape", SHAPES)
def test_random_layouts_give_the_readings_of_the_known_curve(tmp_path, shape):
    for seed in range(SHAPES.index(shape), 200, len(SHAPES)):
        case = random_case(seed, tmp_path)
        trace = read_trace(case.path, ReadOptions(**case.options)).trace
        assert trace.bucket_c.tolist() == case.bucket_c.tolist(), (seed, case.description)
        assert trace.time_s == approx(case.time_s, abs=0.01), (seed, case.description)


@pytest.mark.parametrize("seed", range(200, 224))
def test_random_layouts_give_the_known_rise_or_a_refusal_with_a_remedy(tmp_path, seed):
    case = random_case(seed, tmp_path)
    assert outcome(case) in ("right", "refused"), case.description


LAYOUTS = {
    "a last block of one reading": (wrapped(RUN, 10), {}),
    "blocks in opposite orders": (
        beside([[HEADING, *RUN[:21]], [row[::-1] for row in [HEADING, *RUN[21:]]]]),
        {},
    ),
    "blocks that share a reading": (beside([RUN[i : i + 11] for i in (0, 10, 20, 30)]), {}),
    "all times, then all temperatures": (
        beside([[[row[i]] for row in block] for i in (0, 1) for block in chunks(RUN, 14)]),
        {},
    ),
    "minutes and seconds in each block": (
        wrapped([[*divmod(t, 60), c] for t, c in RUN], 14, ["min", "sec", "T"]),
        {},
    ),
    "thousands separators in a block": (wrapped([[f'"{t:,}"', c] for t, c in RUN], 12), {}),
    "a column for each period": (
        [[t, *[""] * index, c] for index, part in enumerate(PERIODS) for t, c in part],
        {},
    ),
    "periods with their own times": (beside(RESTARTED), {"interval_s": 30}),
    "a row for each two minutes": (
        [["min", 0, 30, 60, 90]]
        + [[row[0][0] // 60] + [c for _, c in row] for row in chunks(RUN, 4)],
        {"interval_s": 30},
    ),
    "one row": (across(TEMPERATURES), {"interval_s": 30}),
    "two wrapped runs side by side": (
        beside([wrapped(OTHER[:35], 12), wrapped(RUN, 12)]),
        {"run": 2},
    ),
    "two wrapped runs, one below": ([*wrapped(OTHER, 21), "", *wrapped(RUN, 11)], {"run": 2}),
    "two runs across": (across(beside([OTHER, TEMPERATURES])), {"run": 2}),
    "another table above": (
        [["Pellet", "Mass"], *([n, 1 + n / 100] for n in range(1, 8)), "", *RUN],
        {},
    ),
    "a remark after the first rows": ([["t", "T"], *RUN[:3], "stirrer,on", *RUN[3:]], {}),
    "a setting that names another quantity": (["pressure 30", *TEMPERATURES], {"interval_s": 30}),
    "remarks between rows": ([HEADING, *RUN[:11], "FIRE", *RUN[11:14], "lid,ok", *RUN[14:]], {}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_unusual_layouts_give_the_same_readings(saved, layout):
    rows, options = LAYOUTS[layout]
    assert pairs(read_trace(saved(rows), ReadOptions(**options))) == RUN


def test_the_markup_of_a_report_is_removed(saved):
    heading = r"\textbf{$t$ / \si{\second}} & $T$ / $^\circ$C \\ \midrule"
    rows = [rf"{t} & ${c}$ \\".replace(".", "{,}") for t, c in RUN]
    found = read_trace(saved([r"\begin{tabular}{c|c}", heading, *rows, r"\end{tabular}"]))
    assert (pairs(found), found.warnings) == (RUN, ())


@pytest.mark.parametrize(
    "line",
    [
        lambda cells: "".join(f"{cell:>10}" for cell in cells),
        lambda cells: " ".join(str(cell) for cell in cells if cell != ""),
        lambda cells: "\t".join(map(str, cells)).strip(),
    ],
    ids=["fixed widths", "single blanks", "stripped tabs"],
)
def test_the_end_of_a_longer_run_is_not_added_to_a_shorter_one(saved, line):
    path = saved(map(line, beside([[HEADING, *RUN[:31]], [HEADING, *TWIN]])))
    assert pairs(read_trace(path, ReadOptions(run=1))) == RUN[:31]
    assert pairs(read_trace(path, ReadOptions(run=2))) == TWIN


def test_runs_that_share_a_time_column_may_end_at_different_times(saved):
    rows = [[t, c, d] if t <= 900 else [t, d] for (t, c), (_, d) in zip(RUN, OTHER, strict=True)]
    assert pairs(read_trace(saved(rows, " "), ReadOptions(run=1))) == RUN[:31]


@pytest.mark.parametrize(
    ("side", "mention"),
    [
        (
            [[""]] * 4 + [[4.1], [4.1], [22.4], [23.9], [""], [24.4]],
            "3 in column 3 (lines 7 to 10)",
        ),
        ([["fit"]] + [[round(c - t * 2e-5, 4)] for t, c in RUN], "41 in column 3 (lines 2 to 42)"),
        ([HEADING, *RUN[5:30:2]], "13 in column 4 (lines 2 to 14)"),
    ],
    ids=["stray cells", "a calculated column", "picked readings"],
)
def test_numbers_beside_a_headed_run_are_mentioned_and_not_used(saved, side, mention):
    found = read_trace(saved(beside([[HEADING, *RUN], side])))
    assert pairs(found) == RUN
    assert found.warnings == (f"Some numbers look like readings but were not used: {mention}.",)


def test_constants_and_other_quantities_need_no_mention(saved):
    side = [["Room (°C)"]] + [[21 + t / 2000] for t, _ in RUN]
    constants = [["Water", 2000], ["Wire", 0.016], ["Pellet", 0.98], ["Oxygen", 30], ["Fuse", 9.6]]
    found = read_trace(saved([["Start", 22.0], *beside([[HEADING, *RUN], side, constants])]))
    assert (pairs(found), found.warnings) == (RUN, ())


def test_settings_above_one_column_do_not_count_as_intervals(saved):
    path = saved(["9600", "port 2", "24", "21", *TEMPERATURES])
    found = read_trace(path, ReadOptions(interval_s=30))
    assert pairs(found) == RUN
    assert "2 in column 1 (lines 3 to 4)" in found.warnings[0]


def test_a_bad_cell_in_a_wrapped_table_is_named_by_its_line_and_block(saved):
    found = read_trace(saved(wrapped([[t, "?" if t == 900 else c] for t, c in RUN], 14)))
    assert pairs(found) == RUN[:30] + RUN[31:]
    assert "Dropped line 4 column 5:" in " ".join(found.warnings)


@pytest.mark.parametrize(
    ("rows", "remedy"),
    [
        (beside(RESTARTED), "no fore-period.*--interval-s"),
        (beside([RUN, [[t + 15, c] for t, c in OTHER]]), "2 runs.*--run"),
        (beside([RUN, [[t + 1230, c] for t, c in OTHER]]), "2 runs.*--run"),
        ([["Sample", "Mass", "Rise"], ["A", 0.98, 2.61]], "--rise-k"),
        ([["Run", "Rise (K)"], *enumerate([2.61, 2.58, 2.64, 2.57, 2.6, 2.62], 1)], "--rise-k"),
        ([HEADING, *(RUN[i] for i in (0, 10, 30, 40))], "--fired-at-s and --main-end-s"),
        (beside([[HEADING, *RUN[:10]], [[""], [22.5], [23.1]]]), "no firing.*not used"),
    ],
)
def test_a_table_that_gives_no_certain_rise_is_refused_with_a_remedy(saved, rows, remedy):
    with pytest.raises(BadInput, match=remedy):
        analyse(saved(rows), ReadOptions(), Request())


@pytest.mark.parametrize("lag_s", [30, 60, 90])
def test_the_ends_of_the_periods_give_the_rise_with_a_warning(saved, lag_s):
    time_s = np.array([0, 300, 1020, 1320])
    rows = zip(time_s, burn(time_s, 22.0, 2.5, lag_s).round(4), strict=True)
    request = Request(fired_at_s=300, main_end_s=1020)
    found = analyse(saved([HEADING, *rows]), ReadOptions(), request)
    assert found.evaluation.theta_k == approx(2.5, abs=0.004)
    assert 0.004 < found.evaluation.theta_u_k < 0.02
    assert "no readings within the main period" in " ".join(found.warnings)


def test_the_memory_depends_on_the_filled_cells_and_not_on_the_shape(saved):
    time_s = np.arange(0, 1200, 0.2).round(1)
    rows = [[t, c] for t, c in zip(time_s, burn(time_s, 22.0, 2.5, 45).round(4), strict=True)]
    path = saved([HEADING, *(row + [1] * 200 * (i < 125) for i, row in enumerate(rows))])
    tracemalloc.start()
    try:
        assert len(read_trace(path).trace) == len(rows)
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak_bytes < 8 * 200 * len(rows) / 2  # half of a full rectangle of numbers
