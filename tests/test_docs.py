"""The manual describes everything that is public, and all its links work."""

import re
from pathlib import Path

import pytest
import typer

from firmware.cli.application import application
from firmware.records.sample import FUEL_NAMES
from firmware.records.selection import Selection
from firmware.reports.exports import determination_json, run_json
from firmware.service.operations import station_operations
from firmware.service.status import State
from tests.deploy import pin_table
from tests.laboratory.lab import Lab

ROOT = Path(__file__).parents[1]
CALCULATION_PAGES = ("analyse.md", "trace-files.md")


def undocumented(page, names):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return [name for name in names if f"`{name}`" not in text]


def test_every_command_and_every_key_of_a_run_and_the_state_is_described(tmp_path):
    lab = Lab(tmp_path / "records.db")
    keys = run_json(lab.abort())
    lab.burn()
    keys |= determination_json(lab.sample())
    lab.store.close()
    commands = typer.main.get_command(application()).commands
    assert undocumented("commands.md", [*commands, *keys, *State.__struct_fields__]) == []


def test_every_operation_and_argument_is_described(bombcal_rig):
    operations = station_operations(bombcal_rig().station, None)
    # The page refers to `bombcal runs` for the filters.
    kinds = [kind for kind, _ in operations.values() if not issubclass(kind, Selection)]
    arguments = [name for kind in kinds for name in kind.__struct_fields__]
    assert undocumented("protocol.md", [*operations, *arguments]) == []


@pytest.mark.parametrize("name", ["analyse", "convert", "gas"])
def test_every_option_of_the_calculations_is_described(name):
    text = "".join((ROOT / "docs" / page).read_text(encoding="utf-8") for page in CALCULATION_PAGES)
    command = typer.main.get_command(application(name)).commands[name]
    options = [each.opts[0] for each in command.params if each.opts[0].startswith("--")]
    assert [option for option in options if not re.search(rf"{option}(?![\w-])", text)] == []


def test_the_common_names_of_fuels_are_described():
    names = [name for each in FUEL_NAMES.values() for name in each]
    assert undocumented("laboratory.md", names) == []


def test_the_pin_table_is_current():
    assert pin_table.PAGE.read_text(encoding="utf-8") == pin_table.page(), "run `make docs`"


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
        text = (page.parent / name if name else page).read_text(encoding="utf-8")
        headings = re.findall(r"^#+ (.*)", text.lower(), re.MULTILINE)
        assert anchor in ["", *(re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings)]
