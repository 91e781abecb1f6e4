"""`bomb`: the register of pressure vessels, and of their inspections (ISO 1928 F.4)."""

from __future__ import annotations

from datetime import UTC, datetime
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from firmware.cli.fuel import Number, number
from firmware.cli.option_groups import given, takes, text
from firmware.cli.output import show, show_json, show_table
from firmware.cli.paperwork import group, records
from firmware.cli.usage import AsJson, examples
from firmware.errors import BadInput, Refused
from firmware.laboratory.bombs import BombState
from firmware.records.bomb import Bomb

if TYPE_CHECKING:
    from firmware.service.client import Client

commands = typer.Typer()
_ADD = "bomb add B1 --volume-ml 350 --certified-on 2026-03-02 --proof-tested-on 2024-11-18"
bomb = group(
    commands,
    "bomb",
    "The bomb register. One that is overdue for a test is never fired.",
    examples("bomb", _ADD, "bomb inspected B1 threads"),
)
Serial = Annotated[str, typer.Argument(help="The code that is marked on the bomb.")]
_DAY = "YYYY-MM-DD"
_FIELDS = {
    "volume_ml": Annotated[Number, number("Its inner volume.")],
    "certified_on": text("The date of its yearly certificate.", _DAY),
    "proof_tested_on": text("The date of its pressure-proving test.", _DAY),
    "rating_j": Annotated[Number, number("The maker's limit. Default: 100 J for each ml.")],
    "earlier_firings": Annotated[int | None, number("Firings before it was registered.")],
    "threads_checked_at": Annotated[int | None, number("The count at its last thread check.")],
    "inspect_every_days": Annotated[int | None, number("Between routine checks. Default: 7.")],
    "note": text("What was found, or anything else."),
}


class Inspection(StrEnum):
    ROUTINE = "routine"
    THREADS = "threads"
    CERTIFICATE = "certificate"
    PROOF_TEST = "proof-test"


_DATED = {
    Inspection.ROUTINE: "inspected_on",
    Inspection.CERTIFICATE: "certified_on",
    Inspection.PROOF_TEST: "proof_tested_on",
}


@bomb.command("list", epilog=examples("bomb", "bomb --json"))
def list_(as_json: AsJson = False) -> None:
    """Show each bomb, and what falls due. This is the default."""
    with records() as client:
        _show(client.call("bombs", list[BombState]), as_json)


@bomb.command(epilog=examples(_ADD))
@takes(_FIELDS)
def add(serial: Serial, as_json: AsJson = False, **options: Any) -> None:
    """Register a bomb. It needs its volume and both dates."""
    from firmware.validation import as_option, checked

    fields = given(options) | {"serial": serial.strip()}
    checked(Bomb, fields, "The command", as_option)
    with records() as client:
        _show(client.call("save_bomb", list[BombState], fields=fields, new=True), as_json)


@bomb.command(epilog=examples("bomb update B1 --rating-j 33000", "bomb update B1 --in-use"))
@takes(_FIELDS)
def update(
    serial: Serial,
    in_use: Annotated[bool, typer.Option("--in-use", help="Bring it out of retirement.")] = False,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Correct a bomb's entry. The earlier one stays in its history."""
    fields = given(options) | ({"retired": False} if in_use else {})
    if not fields:
        raise BadInput("Nothing is to be changed. See `bombcal bomb update --help`.")
    with records() as client:
        _save(client, _state(client, serial), fields, as_json)


@bomb.command(
    epilog=examples(
        'bomb inspected B1 routine --note "Diameter 63.52 mm"',
        "bomb inspected B1 certificate --on 2027-02-26",
    )
)
@takes({"on": text("Default: today.", _DAY), "note": _FIELDS["note"]})
def inspected(serial: Serial, what: Inspection, as_json: AsJson = False, **options: Any) -> None:
    """Record a check that the bomb has passed. One that has failed is retired."""
    if what is Inspection.THREADS and options["on"]:
        raise BadInput("A thread check goes by firings: use `bomb update --threads-checked-at`.")
    with records() as client:
        state = _state(client, serial)
        fields: dict[str, object] = {"threads_checked_at": state.firings}
        if what in _DATED:
            fields = {_DATED[what]: options["on"] or datetime.now(UTC).date().isoformat()}
        _save(client, state, fields | given({"note": options["note"]}), as_json)


@bomb.command(epilog=examples('bomb retire B1 --note "Threads worn"'))
@takes({"note": _FIELDS["note"]})
def retire(serial: Serial, as_json: AsJson = False, **options: Any) -> None:
    """Withdraw a bomb from use. Its runs stay."""
    with records() as client:
        _save(client, _state(client, serial), given(options) | {"retired": True}, as_json)


@bomb.command(epilog=examples("bomb history B1"))
def history(serial: Serial, as_json: AsJson = False) -> None:
    """Show every change to a bomb's entry."""
    with records() as client:
        entries = client.call("bomb_history", serial=_state(client, serial).bomb.serial)
    if as_json:
        show_json({"history": entries})
        return
    before: dict[str, object] = {}
    for entry in entries:
        changes = [f"{k} {v}" for k, v in entry["bomb"].items() if (v or None) != before.get(k)]
        show(f"{entry['utc'][:16].replace('T', ' ')}  {', '.join(changes) or 'unchanged'}")
        before = {key: value or None for key, value in entry["bomb"].items()}


def _state(client: Client, serial: str) -> BombState:
    for state in client.call("bombs", list[BombState]):
        if state.bomb.serial == serial:
            return state
    raise Refused(f"No bomb has the serial number {serial}. `bombcal bomb` lists them.")


def _save(client: Client, state: BombState, changes: dict[str, object], as_json: bool) -> None:
    from msgspec import to_builtins

    from firmware.validation import as_option, checked

    checked(Bomb, to_builtins(state.bomb) | changes, "The command", as_option)
    fields = changes | {"serial": state.bomb.serial}
    _show(client.call("save_bomb", list[BombState], fields=fields), as_json)


def _show(states: list[BombState], as_json: bool) -> None:
    if as_json:
        show_json({"bombs": states})
        return
    if not states:
        show("No bomb is registered. See `bombcal bomb add --help`.")
    for state in states:
        vessel = state.bomb
        show(
            f"{vessel.serial}{' (retired)' * vessel.retired}: {vessel.volume_ml:g} ml, at most "
            f"{state.limit_j / 1000:g} kJ, {state.firings} firings. {vessel.note}".rstrip()
        )
        if not vessel.retired:
            first, *rest = ((f"  {due.what}", due.urgency, due.when) for due in state.dues)
            show_table(first, rest)
