"""`analyse`, as a user runs it."""

import os
import re
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from pytest import approx

from firmware.calorimetry.trace import Trace
from firmware.traces.tracefile import read_trace
from tests.calorimetry.curves import IS, ISO, burn, followed_by, joined, saved
from tests.calorimetry.probes import with_step

STATED = "--fired-at-s 300 --main-end-s 900"
BENZOIC = "--mass-g 0.9372 --calibrant-j-per-g 26465 --fuse-j 60 --nitric-j 35.7"
COAL = "--mass-g 1 --heat-capacity-j-per-k 10000"
CAL = 4.1855
# Regnault-Pfaundler with fixed windows: the start of the rise, θ, and its tolerance.
REAL = {
    "static-10s/BA1.csv": (320, 2.722, 0.004),
    "static-10s/BA2.csv": (310, 2.636, 0.004),
    "static-10s/BA3.csv": (310, 2.641, 0.004),
    "static-10s/CP1.csv": (310, 1.825, 0.004),
    "static-10s/CP2.csv": (320, 2.114, 0.004),
    "static-10s/Gel1.csv": (310, 1.909, 0.004),
    "gbk-1s/benzoic_acid.txt": (390, 1.445, 0.005),
    "gbk-1s/naphthalene.txt": (405, 1.664, 0.005),
    "irregular/benzoic_acid.csv": (285, 1.574, 0.015),
}


@pytest.fixture
def analyse(bombcal, tmp_path):
    def run(options="", trace=ISO, *more, **saving):
        path = saved(trace, tmp_path / "run.csv", **saving)
        return bombcal("analyse", path, *options.split(), *more)

    return run


@pytest.fixture
def earlier(tmp_path):
    runs = [burn(2.2 + n / 5, noise_k=0.0004, seed=n) for n in range(3)]
    paths = [saved(trace, tmp_path / f"{n}.csv") for n, trace in enumerate(runs)]
    return [word for path in paths for word in ("--learn-from", path)]


def test_iso_e11_with_its_stated_periods(analyse):
    answer = analyse(f"{STATED} {BENZOIC} --json")
    found = answer.json
    assert found["theta_k"] == approx(2.4576, abs=0.0002)
    assert found["heat_capacity_j_per_k"] == approx(10131, abs=1)
    assert (found["method"], found["fired_at_s"]) == ("regnault-pfaundler", 300)
    assert (found["complete"], found["warnings"], answer.err) == (True, [], "")
    assert "gross_j_per_g" not in found


def test_iso_e11_with_periods_found_and_the_other_spelling(bombcal, tmp_path):
    path = saved(Trace(ISO.time_s / 60, ISO.bucket_c), tmp_path / "run.txt", header="")
    found = bombcal("analyze", path, "--json").json
    assert found["theta_k"] == approx(2.4576, abs=0.001)
    assert (found["time_unit"], found["fired_at_s"]) == ("min", 300)


def test_the_text_says_which_columns_and_periods_were_used(analyse):
    out = analyse(f"{STATED} {BENZOIC} --fore-start-s 60 --standard astm-d5865").out
    for said in ('column 1 "time (s)", in s', "in °C", "60 to 300 s", "900 to 1380 s", "borrowed"):
        assert said in out
    assert max(map(len, out.splitlines())) <= 80


@pytest.mark.parametrize(
    ("method", "capacity_cal", "cal_per_g"),
    [("regnault-pfaundler", 2871, 7210), ("whitaker", 2863, 7209)],
)
def test_is_543_from_its_beckmann_readings(analyse, method, capacity_cal, cal_per_g):
    options = f"--standard is1350 --method {method} --main-end-s 780 --thermometer-k 0.014"
    options += f" --mass-g 1.0033 --heat-capacity-j-per-k {capacity_cal * CAL} --sulfur-pct 0.71"
    options += f" --nitric-j {8 * CAL} --fuse-j {21 * CAL} --moisture-pct 1.9"
    found = analyse(f"{options} --json", IS).json
    # The standard rounds the final drift to 0.006 K/min, which is worth 2 cal/g.
    assert found["gross_j_per_g"] / CAL == approx(cal_per_g, abs=2.5)
    assert found["bases"]["dry"]["gross_v_j_per_g"] / CAL == approx(cal_per_g / 0.981, abs=2.5)
    out = analyse(options, IS).out
    assert "7210 ±" in out and "4.1855 J" in out


@pytest.mark.parametrize(
    ("options", "less_j"),
    [
        ("--fuse-length-mm 50 --fuse-wire iron --cotton-g 0.002 --ignition-j 3", 56.5 + 35 + 3),
        ("--fuse-mass-g 0.01 --unburned-carbon-mg 1", 60 - 8 * CAL),
        ("--nitric-j 40 --sulfur-pct 2", 40 + 188.2),
        ("--barium-ml 12 --hydrochloric-ml 14", 90.6 + 36),
        ("--aid-g 0.2 --aid-j-per-g 46000", 9200),
        ("--aid-mass-g 0.2 --aid-j-per-g 46000", 9200),
        ("--standard astm-d5865 --nitric-j-per-kj 1.58", 1.58 * 24.575),
        ("--standard astm-d5865 --titration-ml 10 --sulfur-pct 1", 42 + 55.2),
        ("--standard astm-d5865 --sulfur-pct 1 --sulfur-j-per-pct-g 95", 95),
        ("--crucible-g 9.86", 9.86 * 4.18 * 2.4575),
        ("--water-kg 10 --steel-kg 3", -1 * CAL * 2.4575),  # A 0.13 and B 0.135 at 23.65 °C
    ],
)
def test_each_correction_reaches_the_gross_value(analyse, options, less_j):
    found = analyse(f"{STATED} {COAL} {options} --json").json
    assert found["gross_j_per_g"] == approx(10000 * found["theta_k"] - less_j, abs=0.01)


def test_kcal_per_kg_is_printed_with_its_calorie(analyse):
    # 10000 J/K × 2.4575 K − 5 J = 24570 J from 1 g.
    sample = analyse(f"{STATED} {COAL} --fuse-j 5 --moisture-pct 2 --unit kcal/kg").out
    assert re.search(r"Gross value +5868 ± \d+ kcal/kg", sample)  # 24570 / 4.1868 = 5868.4
    assert re.search(r"Calorie +4.1868 J", sample) and re.search(r"\nkcal/kg +gross", sample)
    calibration = analyse(f"{STATED} {BENZOIC} --unit kcal/kg").out
    assert "J/K (95 %), or 2.420 kcal/K" in calibration  # 10131 / 4186.8 = 2.4197


def test_a_calibration_at_constant_total_mass_is_stated_for_no_crucible(analyse):
    found = analyse(f"{STATED} {BENZOIC} --crucible-g 5.43 --json").json
    assert found["heat_capacity_j_per_k"] == approx(10154, abs=1)
    assert found["run_heat_capacity_j_per_k"] == approx(10131, abs=1)


def test_benzoic_acid_is_adjusted_only_when_asked(analyse):
    assert analyse(f"{BENZOIC} --json").json["calibrant_j_per_g"] == 26465
    found = analyse(f"{BENZOIC} --bomb-ml 300 --bomb-water-ml 5 --json").json
    assert found["calibrant_j_per_g"] == approx(26465 + 11, abs=0.5)


@pytest.mark.parametrize(
    ("trace", "unit", "options", "more_k"),
    [
        (ISO, "C", "--certificate 22=-0.004 --certificate 26=0.012", 0.004 * 2.4708),
        (ISO, "C", "--certificate 22,0=-0,004 --certificate 26=0,012", 0.004 * 2.4708),
        (ISO, "C", "--stem 26 --immersed-to 16", 0.00016 * 2.4708 * (47.301 - 42)),
        (IS, "C", "--stem 26 --immersed-to 0 --scale-zero-c 24.6", 0.00016 * 2.474 * 4.846),
        (Trace(ISO.time_s, 1.8 * ISO.bucket_c + 32), "F", "--stem 82 --calibrated-stem 72", 0.0022),
    ],
)
def test_thermometer_corrections_are_added_to_the_rise(analyse, trace, unit, options, more_k):
    plain, corrected = (
        analyse(f"{each} --json", trace, header=f"time (s),T (°{unit})").json["theta_k"]
        for each in ("", options)
    )
    assert corrected - plain == approx(more_k, abs=3e-5)


def test_the_budget_grows_with_a_combustion_aid(analyse):
    options = "--mass-g 0.5 --heat-capacity-j-per-k 10000 --heat-capacity-u-j-per-k 10"
    found = analyse(f"{options} --mass-u-g 0.001 --aid-g 0.5 --aid-j-per-g 26454 --json").json
    budget = found["budget_j_per_g"]
    assert budget["calibration"] == approx(10 * 2.4576 / 0.5, rel=1e-3)
    assert budget["mass"] == approx(found["gross_j_per_g"] * 0.001 / 0.5)
    assert found["gross_u_j_per_g"] == approx(np.linalg.norm(list(budget.values())))


def test_an_incomplete_run_gives_only_theta(analyse):
    answer = analyse(f"{COAL} --json", burn(after_s=240))
    assert (answer.status, answer.json["complete"]) == (0, False)
    assert answer.json["theta_k"] == approx(2.5, abs=2 * answer.json["theta_u_k"])
    assert "gross_j_per_g" not in answer.json and "--learn-from" in answer.err


@pytest.mark.parametrize("main_end_s", [540, 900])
def test_a_stated_main_period_that_ends_after_the_readings_is_incomplete(analyse, main_end_s):
    found = analyse(f"--main-end-s {main_end_s} --json", burn(after_s=240)).json
    assert found["complete"] is False


def test_earlier_runs_complete_a_short_one(analyse, earlier):
    found = analyse(f"{COAL} --json", burn(after_s=240), *earlier).json
    assert (found["complete"], found["evaluation"], found["learnt_runs"]) == (False, "dynamic", 3)
    assert found["gross_j_per_g"] == approx(25000, rel=0.001)


def test_a_learnt_rise_has_the_standard_methods_rise_beside_it(analyse, earlier):
    out = analyse("", burn(noise_k=0.0004, seed=9), *earlier).out
    assert "learnt from 3 earlier runs" in out and "Standard method" in out


def test_a_run_that_cannot_be_learnt_from_is_refused_by_name(analyse, earlier, tmp_path):
    short = saved(burn(after_s=200), tmp_path / "short.csv")
    assert "short.csv stops before" in analyse("", ISO, "--learn-from", short).err
    assert "0.csv repeats" in analyse("", ISO, *earlier, *earlier).err


def test_a_jacket_that_follows_the_bucket_makes_the_run_adiabatic(analyse):
    trace = burn(jacket_lag_s=30, with_jacket=True, stirring_k_per_min=0)
    found = analyse("--leak-per-min 0.0022 --json", trace).json
    assert (found["method"], found["theta_k"]) == ("adiabatic", approx(2.5, abs=0.0005))


def test_a_second_rise_in_the_log_is_reported(analyse):
    log = joined(followed_by(burn(2.6), 22.4, 20, 300), burn(2.0))
    assert "others, at 1860 s" in analyse("", log).err


def test_an_ascii_locale_does_not_stop_the_output(tmp_path):
    code = "from firmware.cli.main import main; main()"
    command = [sys.executable, "-c", code, "analyse", saved(ISO, tmp_path / "run.csv")]
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert "°C" in subprocess.check_output(command, env=ascii_only).decode()


def test_a_file_with_no_rise_is_refused(analyse):
    answer = analyse("--json", burn(0.0, noise_k=0.001))
    assert (answer.status, answer.out) == (2, "")
    assert "no firing" in answer.err


def test_the_curve_is_drawn_to_a_file_and_to_the_terminal(analyse, tmp_path):
    answer = analyse("--json --draw --plot", ISO, tmp_path / "curve.svg")
    texts = list(ElementTree.parse(tmp_path / "curve.svg").getroot().itertext())
    assert {"fore-period", "main period", "fore-period: +0.00616 K/min"} <= set(texts)
    drawn = "".join(line.partition("|")[2] for line in answer.err.splitlines())
    assert [drawn.count(letter) for letter in "fma"] == [6, 10, 10]
    assert answer.json["complete"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--mass-g nan", "--mass-g: must be a finite number"),
        ("--fired-at-s inf", "--fired-at-s: must be a finite number"),
        ("--mass-g 0 --sulfur-pct -1", "2 problems"),
        ("--interval-s nan", "--interval-s"),
        ("--time-unit h", "--time-unit"),
        ("--calibrant-j-per-g 26454", "--calibrant-j-per-g needs --mass-g"),
        (f"{BENZOIC} --heat-capacity-j-per-k 10131", "only one of"),
        (f"{BENZOIC} --sulfur-pct 1", "--sulfur-pct"),
        ("--nitric-j 30 --titration-ml 5", "only one of --nitric-j and --titration-ml"),
        ("--stem 20", "--stem needs --immersed-to or --calibrated-stem"),
        (f"{COAL} --aid-g 1 --aid-j-per-g 46000", "exceed the heat"),
        ("--fired-at-s 5000", "outside the run"),
        ("--fired-at-s 1000", "does not rise"),
        ("--main-end-s 15", "--main-end-s"),
        ("--main-end-s 9000", "past the readings"),
        ("--fore-start-s 400", "--fore-start-s"),
        ("--certificate 24=x", "24.5=-0.003"),
        ("--certificate 22=0 --certificate 23=0.01", "both sides"),
        ("--leak-per-min 0.002", "--method adiabatic"),
        ("--sulfur-j-per-pct-g 95", "astm-d5865"),
        ("--water-kg 2 --scale-zero-c 20 " + COAL, "Leave it out"),
        ("--plot run.csv", ".svg"),
    ],
)
def test_a_mistake_exits_2_and_names_its_cause(analyse, options, cause):
    answer = analyse(options)
    assert (answer.status, answer.out) == (2, "")
    assert cause in answer.err


@pytest.mark.parametrize("name", REAL)
def test_real_runs_need_no_options(bombcal, traces, name):
    fired_s, theta_k, share = REAL[name]
    found = bombcal("analyse", traces / name, "--json").json
    assert found["complete"]
    assert found["fired_at_s"] == approx(fired_s, abs=10)
    assert found["theta_k"] == approx(theta_k, rel=share)


@pytest.mark.parametrize(("name", "fired_s"), [("BA1", 220), ("BA3", 40), ("CHCA2", 40)])
def test_real_runs_that_stop_early_are_incomplete(bombcal, traces, name, fired_s):
    found = bombcal("analyse", traces / f"short-10s/{name}.txt", "--json").json
    assert (found["complete"], found["fired_at_s"]) == (False, fired_s)
    assert "incomplete" in found["warnings"][-1]


def test_real_runs_cut_at_five_minutes_are_predicted_from_the_others(bombcal, traces, tmp_path):
    paths, errors, from_standard, stated = sorted((traces / "static-10s").iterdir()), [], [], []
    for path in paths:
        others = [word for other in paths if other != path for word in ("--learn-from", other)]
        whole = bombcal("analyse", path, "--json", *others).json
        cut = saved(read_trace(path).trace.between(0, whole["fired_at_s"] + 300), tmp_path / "c")
        found = bombcal("analyse", cut, "--json", *others).json
        errors.append(found["theta_k"] / whole["theta_k"] - 1)
        from_standard.append(found["theta_k"] / whole["textbook_theta_k"] - 1)
        stated.append(found["theta_u_k"] / whole["theta_k"])
    rms = np.sqrt(np.mean(np.square(errors)))
    assert rms <= 0.002 and np.sqrt(np.mean(np.square(from_standard))) <= 0.0025
    assert np.all(np.abs(errors) < 2 * np.array(stated))
    assert np.mean(stated) < 2 * rms


@pytest.mark.parametrize(
    ("at_s", "size_k", "effect"), [(420.5, 0.3, "may be wrong"), (700.5, -0.3, "are not used")]
)
def test_a_step_of_the_probe_is_reported_beside_the_result(analyse, at_s, size_k, effect):
    trace = with_step(burn(step_s=1, noise_k=0.001), at_s, size_k)
    found = analyse("--json", trace).json
    (warning,) = (each for each in found["warnings"] if "jumps" in each)
    size, time = re.search(r"by (\S+) K after (\S+) s", warning).groups()
    assert (float(size), float(time)) == (approx(size_k, abs=0.01), approx(at_s, abs=2))
    assert effect in warning and found["theta_k"] > 0


def test_no_real_run_has_a_step_or_a_late_start(bombcal, traces):
    for path in sorted(traces.glob("*/*")):
        warnings = bombcal("analyse", path, "--json").json["warnings"]
        assert not [each for each in warnings if "jumps" in each or "starts late" in each], path
