"""The forms that register or edit a bomb, and record its inspections."""

from __future__ import annotations

from firmware.errors import Refused
from firmware.laboratory.bombs import BombState
from firmware.panel.context import PanelContext
from firmware.panel.forms.fields import YES_NO, Field, Kind, as_texts, choice, text
from firmware.panel.forms.form import Form, Values
from firmware.panel.forms.snapshot import Snapshot, take_snapshot
from firmware.records.bomb import Bomb
from firmware.service.client import Client
from firmware.service.status import State
from firmware.validation import problems

_FIELDS = (
    Field("volume_ml", "Volume", "ml", required=True),
    Field("certified_on", "Certified on", kind=Kind.DATE, required=True),
    Field("proof_tested_on", "Proof-tested on", kind=Kind.DATE, required=True),
    Field("rating_j", "Maker's rating", "J"),
    Field("inspected_on", "Inspected on", kind=Kind.DATE),
    Field("threads_checked_at", "Threads checked at", kind=Kind.INTEGER),
    Field("inspect_every_days", "Inspect every", "days", Kind.INTEGER, more=True),
    Field("earlier_firings", "Earlier firings", kind=Kind.INTEGER, more=True),
    choice("retired", "Retired", YES_NO, kind=Kind.FLAG, more=True),
    text("note", "Note", more=True),
)


async def bomb_form(panel: PanelContext, serial: str | None) -> Form:
    """If `serial` is None, the form registers a new bomb."""
    snapshot = None if serial is None else await _registered(panel, serial)
    old = snapshot.value if snapshot else None
    # Clearing one of these fields must delete its stored value.
    unset = {"rating_j": None, "inspected_on": None, "threads_checked_at": None, "note": ""}
    known = unset | ({"serial": old.serial} if old else {})

    async def save(values: Values) -> None:
        fields = known | values
        await panel.service.call(
            "save_bomb", list[BombState], fields=fields, new=old is None, operator=panel.operator
        )
        panel.notify(f"Bomb {fields['serial']} is {'updated' if old else 'registered'}.")

    return Form(
        panel,
        f"Bomb {old.serial}" if old else "Register a bomb",
        _FIELDS if old else (text("serial", "Serial number", required=True), *_FIELDS),
        save,
        texts=as_texts(old) if old else {},
        check=lambda values: problems(Bomb, known | values),
        hint="Write dates as 2026-12-31. “Threads checked at” is a number of firings. "
        "With no rating, the heat limit is 100 J for each ml.",
        snapshot=snapshot,
        signed=True,
    )


async def inspected_form(panel: PanelContext, serial: str) -> Form:
    snapshot = await _registered(panel, serial)
    today = (await panel.service.call("status", State)).utc.date()

    async def save(values: Values) -> None:
        fields = {"serial": serial, "inspected_on": today}
        await panel.service.call(
            "save_bomb", list[BombState], fields=fields, operator=panel.operator
        )

    hint = f"Has bomb {serial} passed its routine inspection today, {today}?"
    return Form(
        panel,
        "Record an inspection",
        (),
        save,
        verb="Yes, record",
        hint=hint,
        snapshot=snapshot,
        signed=True,
    )


async def _registered(panel: PanelContext, serial: str) -> Snapshot[Bomb]:
    def read(client: Client) -> Bomb:
        for state in client.call("bombs", list[BombState]):
            if state.bomb.serial == serial:
                return state.bomb
        raise Refused(f"Bomb {serial} is not in the register.")

    return await take_snapshot(panel.service, f"Bomb {serial}", read)
