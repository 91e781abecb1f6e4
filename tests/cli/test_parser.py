"""Rules for help and for values, which hold for every command and every option."""

import os
import re
import shlex
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import get_args, get_origin

import pytest
import typer

from firmware.calorimetry.findings import Findings
from firmware.cli import options
from firmware.cli.application import application
from firmware.errors import BadInput
from firmware.records.sample import FUEL_NAMES, Origin, Sample
from firmware.records.selection import Selection
from firmware.validation import base_type, choices, problems

ROOT = typer.main.get_command(application())
# The ending of an option's name, and the unit that its help must give. The first match applies.
UNITS = {
    "-j-per-pct-g": "J per % and per g",
    "-per-pct-hydrogen": "J/g per %",
    "-j-per-g": "J/g",
    "-j-per-k": "J/K",
    "-j-per-kj": "J per kJ",
    "-mj-per-m3": "MJ/m³",
    "-per-min": "per min",
    "-minutes": "min",
    "-pct": "%",
    "-mpa": "MPa",
    "-j": "J",
    "-k": "K",
    **dict.fromkeys(("-c", "-stem", "-immersed-to"), "°C"),
    **{f"-{unit}": unit for unit in ("g", "mg", "kg", "mm", "ml", "s", "days")},
    "-normality": "N",
    "-speed": "times real time",
    "-size": "unit",
}


def walk(command=ROOT, path=()):
    yield " ".join(path), command
    for name, child in getattr(command, "commands", {}).items():
        yield from walk(child, (*path, name))


TREE = dict(walk())
LEAVES = {path: each for path, each in TREE.items() if not hasattr(each, "commands")}


def parameters(*types):
    """(command, parameter, the type of one value) for each parameter of these base types."""
    for command in LEAVES.values():
        for each in command.params:
            kind = command.kinds[each.name]
            if get_origin(base_type(kind)) is list:
                (kind,) = get_args(base_type(kind))
            if base_type(kind) in types or (choices in types and choices(base_type(kind))):
                yield command, each, kind


def parse(command, parameter, text):
    """The value that the command receives if `parameter` is given as `text`."""
    words = []
    for each in command.params:
        if each is parameter:
            words += [f"{each.opts[0]}={text}" if each.opts[0][0] == "-" else text]
        elif each.required:
            words += (choices(base_type(command.kinds[each.name])) or ["x"])[:1]
    value = command.make_context("bombcal", words).params[parameter.name]
    return value[0] if isinstance(value, list) else value


def label(parameter):
    return parameter.opts[0] if parameter.opts[0][0] == "-" else parameter.metavar


@pytest.mark.parametrize("path", TREE)
def test_help_fits_80_columns_in_short_sections_and_nothing_is_cut_off(command, monkeypatch, path):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr("firmware.cli.application.application", lambda _: ROOT)
    answer = command(f"{path} --help")
    text, _, examples = answer.out.partition("  Examples:")
    assert answer.status == 0 and "bombcal" in examples
    assert max(map(len, text.splitlines())) <= 80
    _, _, body = text.partition("\n")
    assert "..." not in body and not re.search(r"<=|>=|<\w+", body)
    for section in body.split("\n\n"):
        assert len(re.findall(r"^  -", section, re.MULTILINE)) <= 12, section


def test_every_help_text_is_a_sentence_that_stands_alone():
    for path, command in TREE.items():
        for text in (command.help, *(each.help for each in command.params)):
            assert re.fullmatch(r"(\S+\s+){2,}\S+\.", text), (path, text)
            assert text[0].isupper(), (path, text)
            assert not re.match(r"(Or|And|With|Its?|Default|That|Those)\b", text), (path, text)


def test_the_help_of_every_quantity_gives_its_unit():
    for _, parameter, kind in parameters(float, int):
        name = label(parameter)
        unit = next((unit for ending, unit in UNITS.items() if name.endswith(ending)), None)
        assert unit or base_type(kind) is int, f"add the unit of {name} to UNITS"
        assert not unit or re.search(rf" {re.escape(unit)}[ ,.]", parameter.help), name


def test_every_number_may_have_a_decimal_comma():
    count = 0
    for command, parameter, kind in parameters(float, int):
        tried = (
            (2, 40, 350)
            if base_type(kind) is int
            else (0.005, 0.5, 2.5, 55.5, 95.5, 210.5, 26454.5)
        )
        value = next(each for each in (*tried, 1500.5) if not problems(kind, each))
        text = str(float(value))
        assert parse(command, parameter, text) == value
        assert parse(command, parameter, text.replace(".", ",")) == value
        count += 1
    assert count > 200


@pytest.mark.parametrize("text", ["26,454", "1,200", "2,500", "1,234,567", "26.454,5", "26,454.5"])
def test_a_thousands_separator_is_never_read_as_a_decimal_mark(text):
    for command, parameter, kind in parameters(float, int):
        can_be_thousands = not (problems(kind, 1200) and problems(kind, 26454))
        if can_be_thousands or base_type(kind) is int or len(text) > 6:
            with pytest.raises(BadInput, match=f"^{label(parameter)}: "):
                parse(command, parameter, text)


def test_three_decimals_are_accepted_where_the_value_cannot_be_thousands(lab, command):
    lab.abort()
    (entry,) = command("queue add --mass-g 1,043 --fuel coal --fuse-j 0,125 --json").json["queue"]
    assert (entry["sample"]["mass_g"], entry["sample"]["findings"]["fuse_j"]) == (1.043, 0.125)


@pytest.mark.parametrize("text", ["abc", "", "nan", "1e999", "1 g"])
def test_every_number_refuses_other_text_and_names_its_option(text):
    for command, parameter, _ in parameters(float, int):
        with pytest.raises(BadInput, match=f"^{label(parameter)}: must be a [a-z ]*number"):
            parse(command, parameter, text)


def test_every_choice_is_accepted_in_either_case_and_a_wrong_one_lists_them_all():
    for command, parameter, kind in parameters(choices):
        known = choices(base_type(kind))
        assert [parse(command, parameter, each.upper()) for each in known] == known
        assert ", ".join(known) in parameter.help
        with pytest.raises(BadInput, match=f"^{label(parameter)}: .*one of {', '.join(known)}$"):
            parse(command, parameter, known[0] + "x")


def test_every_fuel_option_takes_the_common_names():
    fuels = [each[:2] for each in parameters(choices) if each[1].name == "fuel"]
    assert len(fuels) == 4
    for command, parameter in fuels:
        for kind, names in FUEL_NAMES.items():
            for name in names:
                assert parse(command, parameter, name) is kind and name in parameter.help


def test_an_option_has_the_same_names_in_every_command():
    names = defaultdict(set)
    for command in LEAVES.values():
        for each in command.params:
            for name in each.opts:
                names[name].add(tuple(each.opts))
    assert [name for name, found in names.items() if len(found) > 1] == []
    assert names["--aid-mass-g"] == {("--aid-g", "--aid-mass-g")}


def test_every_field_has_its_option():
    fields = {*Sample.__struct_fields__, *Origin.__struct_fields__, *Findings.__struct_fields__}
    assert set(options.WHOLE_SAMPLE) == fields - {"origin", "findings", "complete_combustion"}
    assert set(options.FILTERS) == set(Selection.__struct_fields__)


def test_each_command_has_json_and_examples_that_parse():
    for path, command in TREE.items():
        if path in LEAVES and path not in ("panel", "serve"):
            assert "--json" in [option for each in command.params for option in each.opts]
        lines = re.findall(r"^  bombcal ([^>\n]*)", command.epilog, re.MULTILINE)
        assert lines
        for first, *words in (shlex.split(line) for line in lines if "--help" not in line):
            meant = ROOT.commands[first]
            if subcommands := getattr(meant, "commands", None):
                named = words and not words[0].startswith("-")
                meant = subcommands[words.pop(0) if named else next(iter(subcommands))]
            meant.make_context(first, words)


def test_the_list_of_commands_loads_no_heavy_library():
    code = "import sys, firmware.cli.application as a; a.application(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "textual", "jinja2"} & set(loaded)


def test_bash_completes_commands_options_and_choices():
    script = """
        eval "$(_BOMBCAL_COMPLETE=source_bash bombcal)"
        for line in "cal" "bomb ins" "run --fuel bio" "finish --titrat"; do
            COMP_WORDS=(bombcal $line); COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
            _bombcal_completion bombcal; echo "${COMPREPLY[*]}"
        done
    """
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-c", script], env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.stdout.split() == ["calibration", "inspected", "biomass", "--titration-ml"]
