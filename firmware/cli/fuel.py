"""What `analyse` and `convert` share: a fuel's analysis as options, and its values as output."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import msgspec
import typer

from firmware.calorimetry.standards import Standard, Unit
from firmware.cli.output import show, show_table

if TYPE_CHECKING:
    from firmware.calorimetry.bases import Bases

T = TypeVar("T", bound=msgspec.Struct)
Number = float | None


def number(help: str) -> Any:
    return typer.Option(help=help, metavar="N", show_default=False)


UnitOption = Annotated[
    Unit | None,
    typer.Option(case_sensitive=False, help="The unit that is printed. Default: the standard's."),
]
Moisture = Annotated[Number, number("Moisture in the analysis sample.")]
TotalMoisture = Annotated[Number, number("Total moisture, for the as-received basis.")]
EquilibriumMoisture = Annotated[Number, number("Moisture at 40 °C and 60 % humidity.")]
Hydrogen = Annotated[Number, number("Hydrogen in the dry fuel, for net values.")]
Oxygen = Annotated[Number, number("Oxygen in the dry fuel.")]
Nitrogen = Annotated[Number, number("Nitrogen in the dry fuel.")]
Ash = Annotated[Number, number("Ash as analysed, for the mineral-matter-free basis.")]
Volatile = Annotated[Number, number("Volatile matter as analysed; with ash, estimates hydrogen.")]
Pyrites = Annotated[Number, number("Pyritic sulfur as analysed.")]
NetConstant = Annotated[Number, number("D5865 only: replaces the borrowed 215.64.")]


def from_options(kind: type[T], options: Mapping[str, object]) -> T:
    """`kind` from the options that were given, which are flat where `kind` is nested."""
    from firmware.validation import as_option, problems, require_none

    def gathered(kind: Any) -> dict[str, object]:
        raw = {}
        for field in msgspec.structs.fields(kind):
            nested = isinstance(field.default, msgspec.Struct)
            value = gathered(type(field.default)) if nested else options.get(field.name)
            if value is not None:
                raw[field.name] = value
        return raw

    found = []
    for key, what in problems(kind, gathered(kind)):
        # A rule that binds several fields names them itself.
        if key.rpartition(".")[2].partition("[")[0] not in options:
            key, what = "", re.sub(r"`(\w+)`|\b(\w+_\w+)", lambda m: as_option(m[1] or m[2]), what)
        found.append((key, what))
    require_none(found, "The command", as_option)
    return msgspec.convert(gathered(kind), kind)


def show_bases(bases: Bases, unit: Unit, standard: Standard) -> None:
    from firmware.reports.bases import BASES_KEY, bases_table

    header, *rows = bases_table(bases, unit, standard)
    show_table(header, rows)
    show(BASES_KEY)
