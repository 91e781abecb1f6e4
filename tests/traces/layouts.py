"""Lays out a known curve in the random ways in which people save their readings."""

import random
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path

import numpy as np
import openpyxl

from firmware.errors import BadInput
from firmware.traces.analysis.analyse import analyse
from firmware.traces.analysis.request import Request
from firmware.traces.tracefile import ReadOptions

HEADINGS = [
    {"time": "Time ({})", "bucket": "Temperature (°C)", "index": "No.", "phase": "Period"},
    {"time": "t/{}", "bucket": "T/°C", "index": "n", "phase": "Phase"},
    {"time": "Zeit [{}]", "bucket": "Temperatur [°C]", "index": "Nr.", "phase": "Periode"},
    {"time": "Time in {}", "bucket": "Water temp", "index": "Reading no", "phase": "Stage"},
    {"time": "t", "bucket": "T", "index": "i", "phase": "note"},
    {"time": "时间/{}", "bucket": "温度/℃", "index": "序号", "phase": "阶段"},
]
TITLES = [
    ["Bomb calorimetry"],
    ["Temperature log of run 7"],
    ["Operator:", "A. Smith"],
    ["Mass of pellet", 1.0042, "g"],
    ["Room temperature", 22.5],
    ["Water", 2000, "Wire", 0.015],
    ["2026-03-14"],
    [],
]
CONSTANTS = [
    *(("Water", 2000), ("Pellet", 0.9871), ("Wire", 0.0162), ("Wire left", 0.0031)),
    *(("Capacity", 10131), ("Room", 21.4), ("Fuse", 9.6), ("Acid", 8.2), ("Molar mass", 122.12)),
    *(("Oxygen", 30), ("Volume", 300), ("Bath", 25.0)),
]
FORMATS = ["comma", "semicolon", "tab", "blanks", "fixed", "latex", "markdown", "xlsx"]
SHAPES = ["plain", "wrapped", "pages", "along rows", "periods", "across", "two runs", "no times"]


@dataclass
class Case:
    path: Path
    time_s: np.ndarray
    bucket_c: np.ndarray
    theta_k: float
    options: dict = field(default_factory=dict)
    description: str = ""


def burn(time_s, start_c, theta_k, lag_s, leak_per_s=3e-5, above_k=2.0):
    """The exact solution for a bucket fired at 300 s, which exchanges heat with a jacket."""
    since_s = np.maximum(time_s - 300, 0)
    heat = (np.exp(-leak_per_s * since_s) - np.exp(-since_s / lag_s)) / (1 - leak_per_s * lag_s)
    return start_c + above_k * (1 - np.exp(-leak_per_s * time_s)) + theta_k * heat


def random_case(seed, folder):
    rng = random.Random(seed)
    shape, form = SHAPES[seed % len(SHAPES)], rng.choice(FORMATS)
    step_s = rng.choice([10, 15, 30, 30, 60])
    time_s = np.arange(0, rng.randrange(1140, 1500), step_s)
    if shape != "no times" and step_s < 60 and rng.random() < 0.3:  # fewer in the rating periods
        time_s = time_s[(time_s % 60 == 0) | ((time_s > 300) & (time_s < 720))]

    def run(time_s):
        theta_k, noise_k = rng.uniform(1.2, 3.4), rng.choice([0, 0.0005, 0.001])
        true_c = burn(time_s, rng.uniform(17, 27), theta_k, rng.uniform(35, 60))
        return np.round(true_c + [rng.gauss(0, noise_k) for _ in time_s], 3), theta_k

    bucket_c, theta_k = run(time_s)
    case = Case(folder / f"{seed}.{'xlsx' if form == 'xlsx' else 'txt'}", time_s, bucket_c, theta_k)
    unit = rng.choice(["s", "s", "min", "min", "mm:ss", "clock"])
    order = ["time", "bucket", *(name for name in ("index", "phase") if rng.random() < 0.25)]
    if rng.random() < 0.4:
        rng.shuffle(order)
    if shape == "no times":
        order, case.options = ["bucket"], {"interval_s": step_s}
    names = rng.choice(HEADINGS) if rng.random() < 0.75 else None
    heading = [[names[name].format(unit) for name in order]] if names else []
    readings = rows_of(time_s, bucket_c, order, unit)
    spacer = rng.random() < 0.3 and form != "blanks"

    if shape == "two runs":
        other_s = time_s[: rng.randrange(len(time_s) * 2 // 3, len(time_s))]
        if rng.random() < 0.5:
            other_s = np.append(time_s, time_s[-1] + 60 * np.arange(1, rng.randrange(2, 12)))
        blocks = [heading + readings, heading + rows_of(other_s, run(other_s)[0], order, unit)]
        case.options = {"run": rng.choice([1, 2])}
        table = beside(blocks[:: 1 if case.options["run"] == 1 else -1], spacer)
    else:
        table = arranged(rng, shape, heading, readings, time_s, spacer)
    extras = []
    if shape != "no times":
        table, extras = with_extras(rng, table, case, form, is_across=shape == "across")
    titles = rng.sample(TITLES, rng.choice([0, 0, 1, 3]))
    save(rng, [*titles, *table], form, case.path)
    case.description = f"{shape}, {form}, {unit}, {order}, {names and heading}, {extras}"
    return case


def outcome(case):
    """Whether the file gives the known θ ("right"), a refusal with a remedy, or neither."""
    try:
        found = analyse(case.path, ReadOptions(**case.options), Request())
    except BadInput as error:
        return "refused" if "--" in str(error) else f"refused with no remedy: {error}"
    theta_k = found.evaluation.theta_k
    if not found.evaluation.complete:
        return "incomplete"
    return "right" if abs(theta_k / case.theta_k - 1) < 0.005 else f"wrong: θ is {theta_k:.4f} K"


def rows_of(time_s, bucket_c, order, unit):
    rows = []
    for index, (t, celsius) in enumerate(zip(time_s.tolist(), bucket_c.tolist(), strict=True), 1):
        time = {
            "s": t,
            "min": round(t / 60, 4) if t % 60 else t // 60,
            "mm:ss": f"{t // 60}:{t % 60:02}",
            "clock": f"14:{t // 60 + 7:02}:{t % 60:02}",
        }[unit]
        phase = "fore" if t <= 300 else "main" if t < 900 else "after"
        cells = {"time": time, "bucket": celsius, "index": index, "phase": phase}
        rows.append([cells[name] for name in order])
    return rows


def arranged(rng, shape, heading, readings, time_s, spacer):
    count = rng.randint(2, 6)
    height = -(-len(readings) // count) + rng.choice([0, 0, 1, 3])
    if shape == "no times":
        shape = rng.choice(["plain", "wrapped", "along rows", "across"])
    if shape == "plain":
        pages = chunks(readings, rng.choice([len(readings), height]))
        return [row for page in pages for row in heading + page]
    if shape == "wrapped":
        return beside([heading + block for block in chunks(readings, height)], spacer)
    if shape == "along rows":
        return beside([heading + readings[start::count] for start in range(count)], spacer)
    if shape == "periods":
        fired, ended = np.searchsorted(time_s, [rng.choice([300, 301]), 900])
        blocks = readings[:fired], readings[fired:ended], readings[ended:]
        return beside([heading + block for block in blocks], spacer)
    if shape == "pages":
        height, table = max(height // 2 + 1, 5), []
        for page in chunks(readings, height * count):
            table += [*beside([heading + block for block in chunks(page, height)], spacer), []]
        return table
    table = []
    for band in chunks(readings, rng.choice([len(readings), max(height, 6)])):
        table += [list(row) for row in zip(*heading, *band, strict=True)] + [[]] * spacer
    return table


def with_extras(rng, table, case, form, is_across):
    """Add constants, stray cells and calculations, beside the table or below it."""
    first_c, last_c = float(case.bucket_c[5]), float(case.bucket_c[-1])
    constants = [list(pair) for pair in rng.sample(CONSTANTS, rng.randint(3, 12))]
    rows = sorted(rng.sample(range(len(case.time_s)), rng.randint(4, 6)))
    picked = [[int(case.time_s[row]), float(case.bucket_c[row])] for row in rows]
    sides = {
        "constants": [["Quantity", "Value"]] * rng.randint(0, 1) + constants,
        "strays": [[""]] * 3 + [[5.2], [5.2], [first_c], [last_c], [""], [last_c], [last_c]],
        "picked": [["Time", "Temp"], *picked],
    }
    belows = {
        "statistics": [["Mean", round(case.bucket_c.mean(), 3)], ["Max", last_c], ["Min", first_c]],
        "results": [[], ["Ti", "Tf", "Rise"], [first_c, last_c, round(last_c - first_c, 3)]],
        "constants below": [[], *constants],
        "scratch": [[], [300, first_c], [900, last_c], [600, round(last_c - first_c, 3)]],
    }
    names = []
    if rng.random() < 0.4 and not is_across and form != "blanks":
        names.append(rng.choice(list(sides)))
        side = sides[names[0]][: len(table) * 2 // 3]
        table = beside([side, table] if rng.random() < 0.25 else [table, side], rng.random() < 0.7)
    if rng.random() < 0.4:
        names.append(rng.choice(list(belows)))
        table = table + belows[names[-1]]
    return table, names


def chunks(rows, size):
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def beside(blocks, spacer=False):
    widths = [max(map(len, block), default=0) + spacer for block in blocks]
    return [
        [cell for row, width in zip(rows, widths, strict=True) for cell in padded(row, width)]
        for rows in zip_longest(*blocks, fillvalue=[])
    ]


def padded(row, width):
    return [*row, *[""] * (width - len(row))]


def save(rng, table, form, path):
    if form == "xlsx":
        book, margin = openpyxl.Workbook(), [None] * rng.randint(0, 2)
        for row in table:
            book.active.append(margin + [None if cell == "" else cell for cell in row])
        book.save(path)
        return
    mark = "," if form != "comma" and rng.random() < 0.3 else "."
    rows = [[str(c).replace(".", mark) if type(c) is float else str(c) for c in r] for r in table]
    if form == "fixed":
        widths = [max(map(len, column)) + 2 for column in zip_longest(*rows, fillvalue="")]
        align = rng.choice([str.rjust, str.ljust])
        lines = ["".join(map(align, row, widths)).rstrip() for row in rows]
    elif form == "blanks":
        gap = rng.choice([" ", "  "])
        lines = [gap.join(filter(None, row)) for row in rows]
    elif form == "latex":
        end = rng.choice([r" \\", r" \\ \hline", "\\\\\n\\hline"])
        rows = [[cell.replace("°", r"$^\circ$") for cell in row] for row in rows]
        lines = [" & ".join(row) + end if row else r"\midrule" for row in rows]
        lines = [r"\begin{tabular}{|c|c|}", *lines, r"\end{tabular}"]
    elif form == "markdown":
        lines = [f"| {' | '.join(row)} |" if row else "" for row in rows]
        lines.insert(1, "|---" * len(rows[0]) + "|")
    else:
        lines = [{"comma": ",", "semicolon": ";", "tab": "\t"}[form].join(row) for row in rows]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
