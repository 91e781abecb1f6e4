"""The manual keeps up with the public surface, and its links lead somewhere."""

import re
from pathlib import Path

import pytest
import typer

from firmware.cli.application import application
from firmware.reports.exports import run_json
from firmware.service.operations import station_operations
from firmware.service.status import State
from tests.deploy import pin_table
from tests.laboratory.lab import Lab

ROOT = Path(__file__).parents[1]


def unnamed(page, names):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return [name for name in names if f"`{name}`" not in text]


def test_every_command_and_every_key_of_a_run_and_the_state_is_described(tmp_path):
    lab = Lab(tmp_path / "records.db")
    keys = run_json(lab.abort())
    lab.store.close()
    commands = typer.main.get_command(application()).commands
    assert unnamed("commands.md", [*commands, *keys, *State.__struct_fields__]) == []


def test_every_operation_and_argument_is_described(bombcal_rig):
    operations = station_operations(bombcal_rig().station, None)
    del operations["runs"]  # its filters are the command's
    arguments = [name for kind, _ in operations.values() for name in kind.__struct_fields__]
    assert unnamed("protocol.md", [*operations, *arguments]) == []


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
