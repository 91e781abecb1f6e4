"""`runs` and `events`, with no service running."""

import re
from datetime import timedelta

from firmware.cli.panel import _show_demo_run
from firmware.records.sample import RunKind
from tests.laboratory.lab import BENZOIC


def test_runs_are_searched_and_filtered(lab, command):
    lab.run(sample_id="Überkorn 1")
    lab.abort(sample_id="100%_'")
    lab.wait(days=1)
    lab.burn(1.0, BENZOIC, kind=RunKind.CHECK)

    def found(options):
        return [row["run"] for row in command(f"runs --json {options}").json["runs"]]

    assert found("") == [3, 2, 1]
    assert found("--search überk") == found("--status final") == found("--last 1") == [1]
    assert found("--search %") == found("--outcome aborted") == found('''--search "_'"''') == [2]
    assert found("--search 3") == found("--kind check") == found("--limit 1") == [3]
    assert found(f"--since {lab.now.date()}") == [3]
    assert found(f"--until {lab.now.date() - timedelta(1)} --bomb B1") == [2, 1]
    assert found("--standard is1350") == []
    assert re.search(r"Überkorn 1 +1.0000 +25.00 MJ/kg +final", command("runs --unit MJ/kg").out)


def test_the_event_log_is_shown(lab, command):
    for _ in range(3):
        lab.abort()
    for options, runs in (("", [1, 2, 3]), ("--limit 1", [3]), ("--run 2", [2]), ("--after 3", [])):
        assert [e["run"] for e in command(f"events --json {options}").json["events"]] == runs
    assert "overfill" in command("events").out


def test_results_are_printed_in_kcal_per_kg(lab, command):
    lab.run(j_per_g=25000)
    for line in ("runs", "report", "finish --fuse-j 60.1 --reason Mistyped"):
        out = command(f"{line} --unit kcal/kg").out
        assert re.search(r"\b5971 (± \d+ )?kcal/kg", out), out  # 25000 / 4.1868 = 5971.1


def test_the_older_names_of_the_range_select_the_same_runs(lab, command):
    for _ in range(3):
        lab.abort()
    for options in ("--from-run 2 --to-run 2", "--first 2 --last 2"):
        assert [row["run"] for row in command(f"runs --json {options}").json["runs"]] == [2]


def test_the_demos_summary_includes_the_verdicts_that_depend_on_other_runs(lab, capsys):
    lab.calibrate()
    _show_demo_run(lab.run(), as_json=False)
    assert "Not demonstrated: rise within the working range" in capsys.readouterr().out
