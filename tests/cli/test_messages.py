"""A mistake in an option, a file or a request gets a plain message, and not a library's."""

import json
import re

import pytest

from firmware.service.operations import answer, laboratory_operations

JARGON = re.compile(r"Input should|Value error|Expected|not a valid|[<>]=|\$|\^|`(str|int|float)")
FUELS = "coal, coke, lignite, biomass, waste, food, oil, plastic"
TOML_RULES = "Use a decimal point in numbers, put quotes around text"


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("finish --fuse-j 60 --fuse-mass-g 0.01", 2, "only one of --fuse-j and --fuse-mass-g"),
        ("finish --sulfur-pct nan", 2, "--sulfur-pct: must be a finite number"),
        ("finish --aid-g 0.2 --reason x", 2, "needs its calorific value"),
        ("finish --exclude --reason x", 2, "a run's number"),
        ("finish 1 --exclude", 2, "Give a reason"),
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


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run --mass-g 1g", "--mass-g: must be a number, such as 1.25 or 1,25, not '1g'"),
        ("run --mass-g 10,5", "--mass-g: must be a number from 0.01 to 10, not 10.5"),
        ("run --aid-mass-g=2.5", "--aid-mass-g: must be a number from 0 to 2, not 2.5"),
        ("run --aid-g 2.5", "--aid-g: must be a number from 0 to 2, not 2.5"),
        ("run --ash-pct 100", "--ash-pct: must be a number that is at least 0 and below 100"),
        ("run --fuse-j 1,200", "--fuse-j: 1,200 may have a thousands separator; write 1200 or 1.2"),
        ("run --expected-j-per-g 26,454", "26,454 may have a thousands separator; write 26454\n"),
        ("runs --limit 1.000", "--limit: 1.000 may have a thousands separator; write 1000\n"),
        ("report 0", "RUN: must be a whole number that is at least 1, not 0"),
        ("warm --minutes 1,5", "--minutes: must be a whole number, such as 12, not '1,5'"),
        ("run --fuel cake", f"--fuel: 'cake' is not known; use one of {FUELS}"),
        ("run --fuel soil", f"--fuel: 'soil' is not known; use one of {FUELS}"),
        ("run --fuel biomas", f"did you mean biomass? If not, use one of {FUELS}"),
        (f"run --sample-id {'x' * 201}", "--sample-id: must be text of at most 200 characters"),
        (f"finish --reason {'x' * 1001}", "--reason: must be text of at most 1000 characters"),
        ("run --note a\udcff", "--note: must be one line of text"),
        ("queue add --note very damp", "'damp': is unexpected here; remove it, or put quotes"),
        ("bomb inspected B1 routine --on 1.2.2026", "--on: must be a date such as 2026-12-31"),
        ("bomb add ' '", "SERIAL: must be non-empty text of at most 60 characters"),
        ("probe reference --at-c 20 --at-c 99", "--at-c: must be a number from -5 to 80"),
    ],
    ids=lambda text: ascii(text[:30]),
)
def test_a_wrong_value_names_the_option_as_it_was_typed(command, line, message):
    done = command(line)
    assert (done.status, done.out) == (2, "")
    assert message in done.err and not JARGON.search(done.err)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[jacket]\nlag_s = 1,5", "not valid TOML at line 2, 'lag_s = 1,5'. Write a setting as"),
        ("[instrument]\nname = Lab 1", TOML_RULES),
        ("a = [", TOML_RULES),
        ("[pins]\n[pins]", "at line 2, '[pins]'. A key or heading is given twice. Remove one."),
        ("[jacket]\nlag_s = '5'", "lag_s: must be a number from 1 to 150, not the text '5'"),
        ("[jacket]\nlag_s = true", "jacket.lag_s: must be a number from 1 to 150, not true"),
        ("[instrument]\nadjust_calibrant = 1", "must be true or false, not 1"),
        (f"[instrument]\nname = '{'x' * 81}'", "must be text of at most 80 characters"),
        ("[balance]\nport = ''", "balance.port: must be non-empty text, not ''"),
        ("[balance]\nframing = '9N1'", "must be 7 or 8, then N or E or O, then 1 or 2, not '9N1'"),
        ("[bucket_probe]\nsteinhart_hart = [1, 2]", "must be a list of 3 items, not a list of 2"),
        ("pins = [1]", "pins: must be a table, not a list of 1"),
    ],
)
def test_a_wrong_instrument_file(command, private_home, text, message):
    (private_home / "instrument.toml").write_text(text + "\n")
    done = command("doctor --sim")
    assert done.status == 2 and message in done.err and not JARGON.search(done.err)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[runs]]\nevents = 3", "runs[1].events: must be a list, not 3"),
        ("[[runs]]\nrepeat = 1.5", "runs[1].repeat: must be a whole number from 1 to 1000"),
        (f"[[runs]]\nmass_g = {'9' * 400}", "runs[1].mass_g: must be a number from 0.01 to 10"),
        ("[plant]\npreset = 'real'", "'real' is not known; use one of reference, field"),
    ],
    ids=lambda text: text[:30],
)
def test_a_wrong_scenario(command, tmp_path, text, message):
    (tmp_path / "scenario.toml").write_text(text)
    done = command(f"simulate {tmp_path}/scenario.toml")
    assert done.status == 2 and message in done.err and not JARGON.search(done.err)


def test_every_argument_of_a_request_refuses_every_wrong_kind_of_value():
    def no_records():
        raise AssertionError("the request was accepted")

    operations = laboratory_operations(no_records)
    for op, (kind, _) in operations.items():
        for name in kind.__struct_fields__:
            wrong = [-(10**30), "x" * 1001, [1] * 501, {"?": 1}]
            for value in wrong[:3] if name == "fields" else wrong:
                request = json.dumps({"op": op, "args": {name: value}}).encode()
                refusal = json.loads(answer(operations, request))
                assert refusal["status"] == 2 and name in refusal["error"], (op, name)
                assert not JARGON.search(refusal["error"])
