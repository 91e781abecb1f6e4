"""`material` keeps the register of calibrant lots, reference fuels and combustion aids."""

from __future__ import annotations

from typing import Annotated, Any

from firmware.cli.options import Operator, from_options, given
from firmware.cli.output import show_result, table
from firmware.cli.parser import Argument, AsJson, Commands, group, only, takes
from firmware.cli.records import records
from firmware.errors import BadInput, Refused
from firmware.records.material import Material, MaterialEntry, MaterialState, Name
from firmware.records.user import person

commands = Commands()
_ADD = "material add BA-26 --kind calibrant --j-per-g 26454 --lot 2604"
_HELP = "Keep the register of calibrants, references and aids."
material = commands.group("material", _HELP, "material", _ADD, "material determine oil")
WhichMaterial = Annotated[Name, Argument("The name by which runs refer to it.", "NAME")]
_KIND = group("Register entry", Material, kind="Benzoic acid, a reference fuel, or an aid.")
_FIELDS = group(
    "Register entry",
    Material,
    j_per_g="The gross calorific value, in J/g. For a reference fuel, it is of the dry fuel.",
    interval_j_per_g="The expanded uncertainty (95 %) of that value, in J/g.",
    lot="The lot or batch.",
    certificate="The certificate's issuer and number.",
    expires_on="The last day on which the material may be used.",
    note="A note, such as where it is kept.",
)


@material.add("material", "material --json")
def list_(as_json: AsJson = False) -> None:
    """Show the register (the default)."""
    _send("materials", as_json)


@material.add(_ADD, "material add oil --kind aid")
@takes(_KIND, _FIELDS)
def add(
    name: WhichMaterial, operator: Operator = "", as_json: AsJson = False, **options: Any
) -> None:
    """Register a material. An aid's value may be left out, and determined later."""
    fields = given(options) | {"name": name.strip()}
    from_options(Material, options | fields)
    _send("save_material", as_json, fields=fields, new=True, operator=operator)


@material.add("material update BA-26 --expires-on 2029-06-30")
@takes(_FIELDS)
def update(
    name: WhichMaterial,
    in_use: Annotated[bool, "Return a retired material to use."] = False,
    operator: Operator = "",
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Correct a material's entry. Earlier runs keep the values that they used."""
    if not (fields := given(options) | ({"retired": False} if in_use else {})):
        raise BadInput("No change was given. See `bombcal material update --help`.")
    _send("save_material", as_json, fields=fields | {"name": name}, operator=operator)


@material.add("run --kind aid --material oil --fuel oil --mass-g 0.56", "material determine oil")
def determine(name: WhichMaterial, operator: Operator = "", as_json: AsJson = False) -> None:
    """Set an aid's value to the mean of its own runs."""
    _send("determine_aid", as_json, name=name, operator=operator)


@material.add('material retire BA-26 --note "Used up"')
@takes(only(_FIELDS, "note"))
def retire(
    name: WhichMaterial, operator: Operator = "", as_json: AsJson = False, **note: Any
) -> None:
    """Withdraw a material from use."""
    fields = given(note) | {"name": name, "retired": True}
    _send("save_material", as_json, fields=fields, operator=operator)


@material.add("material history BA-26")
def history(name: WhichMaterial, as_json: AsJson = False) -> None:
    """Show every entry of a material."""
    with records() as client:
        entries = client.call("material_history", list[MaterialEntry], name=name)
    if not entries:
        raise Refused(f"No material is called {name}. `bombcal material` lists them.")
    rows = (
        (
            f"{each.made_utc:%Y-%m-%d %H:%M}",
            person(each.operator, each.user),
            each.material.description + ", retired" * each.material.retired,
            each.material.note,
        )
        for each in entries
    )
    show_result(as_json, {"history": entries}, *table(("UTC", "By", "Entry", "Note"), rows))


def _send(op: str, as_json: bool, **arguments: object) -> None:
    with records() as client:
        states = client.call(op, list[MaterialState], **arguments)
    rows = ((each.material.kind, each.status, each.material.description) for each in states)
    empty = "No material is registered. See `bombcal material add --help`."
    show_result(as_json, {"materials": states}, *table(("Kind", "Status", "Material"), rows, empty))
