"""The forms that register or edit a material, and determine an aid's value."""

from __future__ import annotations

from firmware.errors import Refused
from firmware.panel.context import PanelContext
from firmware.panel.forms.fields import YES_NO, Field, Kind, as_texts, choice, text
from firmware.panel.forms.form import Form, Values
from firmware.panel.forms.snapshot import take_snapshot
from firmware.records.material import Material, MaterialState
from firmware.service.client import Client
from firmware.validation import problems

_KINDS = {"calibrant": "benzoic acid", "reference": "reference fuel", "aid": "combustion aid"}
_NEW = (text("name", "Name", required=True), choice("kind", "Kind", _KINDS))
_FIELDS = (
    Field("j_per_g", "Calorific value", "J/g"),
    Field("interval_j_per_g", "Uncertainty, 95 %", "J/g"),
    text("lot", "Lot"),
    text("certificate", "Certificate"),
    Field("expires_on", "Expires on", kind=Kind.DATE),
    choice("retired", "Retired", YES_NO, kind=Kind.FLAG, more=True),
    text("note", "Note", more=True),
)
# Clearing one of these fields must delete its stored value.
_UNSET = {"j_per_g": None, "interval_j_per_g": None, "expires_on": None}
_UNSET_TEXTS = {"lot": "", "certificate": "", "note": ""}


async def material_form(panel: PanelContext, name: str | None) -> Form:
    """If `name` is None, the form registers a new material."""

    def read(client: Client) -> Material:
        for state in client.call("materials", list[MaterialState]):
            if state.material.name == name:
                return state.material
        raise Refused(f"{name} is not in the register.")

    snapshot = None if name is None else await take_snapshot(panel.service, name, read)
    old = snapshot.value if snapshot else None
    known = _UNSET | _UNSET_TEXTS | ({"name": old.name, "kind": old.kind} if old else {})

    async def save(values: Values) -> None:
        entry = {"fields": known | values, "new": old is None, "operator": panel.operator}
        await panel.service.call("save_material", list[MaterialState], **entry)
        panel.notify(f"{(known | values)['name']} is {'updated' if old else 'registered'}.")

    return Form(
        panel,
        f"{old.name} · {_KINDS[old.kind]}" if old else "Register a material",
        _FIELDS if old else (*_NEW, *_FIELDS),
        save,
        texts=as_texts(old) if old else {},
        check=lambda values: problems(Material, known | values),
        hint="A reference fuel's value is of the dry fuel. An aid's value may be left empty, and "
        "determined by burning it. Write dates as 2026-12-31.",
        snapshot=snapshot,
        signed=True,
    )


def determination_form(panel: PanelContext, name: str) -> Form:
    async def save(values: Values) -> None:
        call = panel.service.call
        await call("determine_aid", list[MaterialState], name=name, operator=panel.operator)
        panel.notify(f"{name} now has the mean of its runs as its value.")

    hint = f"Set the value of {name} to the mean of all its final runs?"
    return Form(panel, "Determine an aid", (), save, verb="Yes, set", hint=hint, signed=True)
