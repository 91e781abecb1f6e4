"""The commands on the records, with no service running."""

import os
import re
import shlex
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
import typer
from pytest import approx

from firmware.calorimetry.findings import Findings
from firmware.cli import option_groups
from firmware.cli.application import application
from firmware.records.sample import Origin, Restated, RunKind, Sample
from firmware.records.selection import Selection
from tests.hal.test_balance import Balance
from tests.laboratory.lab import BENZOIC, CAPACITY, Lab

COMMANDS = ("run", "runs", "finish", "report", "export", "calibration", "bomb", "queue", "weigh")
COMMANDS += ("events",)


@pytest.fixture
def lab(private_home):
    started = datetime.now(UTC).replace(hour=1) - timedelta(days=2)
    lab = Lab(private_home / "records.db", started, heat_capacity_j_per_k=CAPACITY)
    yield lab
    lab.store.close()


@pytest.fixture
def command(bombcal):
    return lambda line: bombcal(*shlex.split(line))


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


def test_a_run_is_finished_amended_excluded_and_taken_back(lab, command):
    lab.burn(side_j=96 + 40 + 94.1)
    run = command("finish --complete --fuse-length-mm 100 --nitric-j 40 --sulfur-pct 1 --json").json
    assert (run["outcome"], run["fault"], run["status"]) == ("completed", None, "final")
    assert run["gross_j_per_g"] == approx(25000, abs=3)
    assert (run["heat_capacity_j_per_k"], run["gross_u_j_per_g"]) == (CAPACITY, approx(26, abs=1))
    assert command("finish 1 --mass-g 1.25").status == 1
    assert "20000 ± " in command("finish 1 --mass-g 1.25 --sulfur-pct 0.8 --reason Mistyped").out
    assert "EXCLUDED: Spilt" in command("finish 1 --exclude --reason Spilt").out
    assert command("finish 1 --include --reason 'Another run' --json").json["excluded"] is False


def test_a_calibration_is_shown_adopted_checked_and_listed(lab, command):
    lab.series([CAPACITY] * 4)
    assert "needs 1 more" in command("calibration").out
    assert command("calibration adopt").status == 1
    lab.series([CAPACITY])
    shown = command("calibration --json").json
    assert (shown["in_force"], shown["candidate"]["conforms"]) == (None, True)
    adopted = command("calibration adopt --json --operator AB").json
    assert adopted["heat_capacity_j_per_k"] == approx(CAPACITY, abs=1)
    assert command("calibration history --json").json == {"calibrations": [adopted]}
    assert "5, from 1 to 5" in command("calibration history").out
    lab.now = datetime.now(UTC)  # the adoption is dated by the real clock
    lab.run(1.0, BENZOIC + 70, kind=RunKind.CHECK)
    chart = command("calibration chart")
    assert re.search(r"\+(69|7\d) +\| +: +\| +\*", chart.out) and "warning" in chart.err


def test_the_suggested_command_adopts_the_series_that_was_shown_or_nothing(lab, command):
    def suggested():
        shown = command("calibration --bomb B1 --from-run 1").out
        return re.search("`bombcal (calibration adopt .*)` puts it in force", shown)[1]

    lab.series()
    outdated = suggested()
    series_id = command("calibration --json").json["series_id"]
    assert outdated == f"calibration adopt --from-run 1 --bomb B1 --series-id {series_id}"
    lab.finish(2, "Mistyped", fuse_j=70)
    refused = command(outdated)
    assert refused.status == 1 and "not the one that was shown" in refused.err
    assert command(suggested()).status == 0


def test_a_bomb_is_registered_inspected_and_retired(private_home, command):
    today = datetime.now(UTC).date()
    assert "--certified-on: is missing" in command("bomb add B1 --volume-ml 300").err
    dates = f"--certified-on {today - timedelta(400)} --proof-tested-on {today}"
    assert "overdue" in command(f"bomb add B1 --volume-ml 300 --earlier-firings 990 {dates}").out
    command("bomb inspected B1 certificate")
    command("bomb inspected B1 threads --note 'No play'")
    (state,) = command("bomb update B1 --rating-j 28000 --json").json["bombs"]
    assert {due["urgency"] for due in state["dues"]} == {"in date"}
    assert (state["limit_j"], state["bomb"]["threads_checked_at"]) == (28000, 990)
    assert "(retired)" in command("bomb retire B1").out
    assert "(retired)" not in command("bomb update B1 --in-use").out
    assert "threads_checked_at 990, note No play" in command("bomb history B1").out
    assert (private_home / "records.db").exists()


def test_the_queue_is_filled_listed_and_emptied(lab, command, tmp_path):
    lab.abort()
    (tmp_path / "day.csv").write_text("Sample;Mass\nB;0,9\nC;1,1\n")
    command("queue add --sample-id A --mass-g 1 --fuel coal --moisture-pct 2")
    refused = command(f"queue import {tmp_path}/day.csv --fuel coal")
    assert refused.status == 1 and "Sample C" in refused.err
    command(f"queue import {tmp_path}/day.csv --fuel biomass")
    command("queue remove 2")
    first, second = (entry["sample"] for entry in command("queue --json").json["queue"])
    assert first["findings"] == {"moisture_pct": 2}
    assert second == {"sample_id": "C", "mass_g": 1.1, "fuel": "biomass"}
    assert command("queue suggest --fuel oil --json").json["most_g"] == approx(35000 / 46000)


def test_the_balance_gives_the_mass_or_its_reason(lab, command):
    balance = Balance()
    try:
        lab.set_up({"balance": {"port": balance.port, "family": "mt-sics"}})
        lab.abort()
        for line, status, words in (
            ("weigh --json", "S", '{"mass_g":1.0023}'),
            ("queue add --weigh --fuel coal", "S", "1.0023"),
            ("weigh", "D", "unstable"),
        ):
            balance.answer(f"S {status}     1.0023 g\r\n".encode())
            answer = command(line)
            balance.thread.join()
            assert words in (answer.out or answer.err) and answer.status == (status == "D")
    finally:
        os.close(balance.far)
        os.close(balance.near)


def test_the_event_log_is_shown(lab, command):
    for _ in range(3):
        lab.abort()
    for options, runs in (("", [1, 2, 3]), ("--limit 1", [3]), ("--run 2", [2]), ("--after 3", [])):
        assert [e["run"] for e in command(f"events --json {options}").json["events"]] == runs
    assert "overfill" in command("events").out


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("finish --fuse-j 60 --fuse-mass-g 0.01", 2, "only one of --fuse-j and --fuse-mass-g"),
        ("finish --sulfur-pct nan", 2, "--sulfur-pct: must be a finite number"),
        ("finish --aid-g 0.2 --reason x", 2, "needs its calorific value"),
        ("finish --exclude --reason x", 2, "a run's number"),
        ("finish 1 --exclude", 2, "only with a reason"),
        ("finish 1 --calibration 7", 1, "no calibration 7"),
        ("report 99999999999999999999999", 2, "must be a whole number"),
        ("report 9", 1, "no run 9"),
        ("report -o a.pdf", 2, ".html or .txt"),
        ("runs --since yesterday", 2, "--since: must be a date"),
        ("runs --status done", 2, "use one of"),
        ("export backup", 2, "--output"),
        ("export trace --since 2026-01-01", 2, "filters"),
        ("queue add --mass-g 1", 2, "--fuel"),
        ("queue add --mass-g 1 --calibrant-j-per-g 26454", 2, "--kind"),
        ("queue add --mass-g 1 --fuel coal --sample-id '\x1b[2J'", 2, "control characters"),
        ("queue import nowhere.csv", 2, "nowhere.csv"),
        ("queue remove 4", 1, "no entry 4"),
        ("calibration --linear adopt", 2, "unexpected"),
        ("calibration --bomb B9", 2, "one of B1"),
        ("bomb inspected B9 routine", 1, "B9"),
        ("weigh", 1, "[balance]"),
        ("run", 2, "Give one of"),
        ("run --next --mass-g 1", 2, "Give one of"),
        ("run --next", 1, "bombcal serve"),
    ],
)
def test_a_mistake_gets_its_cause_and_remedy(lab, command, line, status, words):
    lab.burn()
    answer = command(line)
    assert (answer.status, answer.out) == (status, "")
    assert words in answer.err


def test_every_field_has_its_option():
    fields = {*Sample.__struct_fields__, *Origin.__struct_fields__, *Findings.__struct_fields__}
    assert set(option_groups.SAMPLE) == fields - {"origin", "findings", "complete_combustion"}
    assert set(option_groups.RESTATED) == set(Restated.__struct_fields__)
    assert set(option_groups.SELECTION) == set(Selection.__struct_fields__)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_json_and_examples_that_parse(name):
    root = typer.main.get_command(application(name))
    parent = root.commands[name]
    for leaf in getattr(parent, "commands", {name: parent}).values():
        assert "--json" in [option for each in leaf.params for option in each.opts]
        lines = re.findall(r"^  bombcal (.*)", leaf.epilog, re.MULTILINE)
        assert lines
        for first, *words in map(shlex.split, lines):
            meant = typer.main.get_command(application(first)).commands[first]
            if subcommands := getattr(meant, "commands", None):
                named = words and not words[0].startswith("-")
                meant = subcommands[words.pop(0) if named else next(iter(subcommands))]
            meant.make_context(first, words)


def test_bash_completes_commands_options_and_choices():
    script = """
        eval "$(_BOMBCAL_COMPLETE=source_bash bombcal)"
        for line in "cal" "bomb ins" "run --fuel bio" "finish --titr"; do
            COMP_WORDS=(bombcal $line); COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
            _bombcal_completion bombcal; echo "${COMPREPLY[*]}"
        done
    """
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-c", script], env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.stdout.split() == ["calibration", "inspected", "biomass", "--titration-ml"]
