"""Options that several commands share: those of a sample, of findings and of a choice of runs."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from inspect import Parameter, signature
from typing import Annotated, Any, TypeVar

import typer

from firmware.calorimetry.standards import StandardId, Wire
from firmware.cli import fuel
from firmware.cli.fuel import Number, number
from firmware.records.sample import Fuel, RunKind

Command = TypeVar("Command", bound=Callable[..., None])
Group = Mapping[str, Any]


def text(help: str, metavar: str = "TEXT") -> Any:
    return Annotated[str | None, typer.Option(help=help, metavar=metavar, show_default=False)]


def _figure(help: str) -> Any:
    return Annotated[Number, number(help)]


RESTATED: Group = {
    "sample_id": text("The sample's name. Runs that share it are duplicates.", "NAME"),
    "mass_g": _figure("Its mass."),
    "calibrant_j_per_g": _figure("Benzoic acid's certified value."),
    "aid_g": _figure("A combustion aid's mass,"),
    "aid_j_per_g": _figure("and its gross value."),
    "crucible_g": _figure("The crucible's mass, at constant total mass."),
}
CHARGE: Group = {
    "kind": Annotated[RunKind | None, typer.Option(help="Default: sample.")],
    "fuel": Annotated[Fuel | None, typer.Option(help="The kind of fuel, as a guess at the heat,")],
    "expected_j_per_g": _figure("or a closer guess. It guards the bomb."),
    "bomb": text("The bomb, where several are in use.", "SERIAL"),
    "standard": Annotated[StandardId | None, typer.Option(help="Default: the instrument's.")],
}
LABELS: Group = {
    "operator": text("Who does the work.", "NAME"),
    "note": text("Anything else for the report."),
    "source": text("For IS 1350-2's form: the colliery and seam,"),
    "received": text("when the sample was received,"),
    "prepared": text("when it was prepared,"),
    "nature": text("its nature,"),
    "character": text("its character,"),
    "size": text("its size,"),
    "gross_weight": text("its gross weight,"),
    "sampled_by": text("and who took it."),
}
FINDINGS: Group = {
    "fuse_j": _figure("The fuse's heat."),
    "fuse_length_mm": _figure("Or the length of wire burned."),
    "fuse_mass_g": _figure("Or its mass."),
    "fuse_wire": Annotated[Wire | None, typer.Option(help="Default: nichrome.")],
    "cotton_g": _figure("Cotton thread burned."),
    "ignition_j": _figure("Electrical ignition energy."),
    "nitric_j": _figure("The heat of the nitric acid alone."),
    "nitric_j_per_kj": _figure("Or the calculated nitric factor."),
    "titration_ml": _figure("Or all the acid, in the standard's alkali."),
    "barium_ml": _figure("Or a double titration: barium hydroxide,"),
    "hydrochloric_ml": _figure("and hydrochloric acid."),
    "sulfur_pct": _figure("Sulfur in the sample as analysed."),
    "unburned_carbon_mg": _figure("Carbon left in the crucible."),
    "moisture_pct": fuel.Moisture,
    "total_moisture_pct": fuel.TotalMoisture,
    "equilibrium_moisture_pct": fuel.EquilibriumMoisture,
    "hydrogen_pct": fuel.Hydrogen,
    "oxygen_pct": fuel.Oxygen,
    "nitrogen_pct": fuel.Nitrogen,
    "ash_pct": fuel.Ash,
    "volatile_pct": fuel.Volatile,
    "pyritic_sulfur_pct": fuel.Pyrites,
}
SAMPLE: Group = {**RESTATED, **CHARGE, **LABELS, **FINDINGS}
SELECTION: Group = {
    "search": text("A part of the sample's name, or a run's number."),
    "kind": Annotated[RunKind | None, typer.Option(help="Only runs of this kind.")],
    "status": text("preliminary, final, amended or rejected.", "STATUS"),
    "outcome": text("completed, aborted or refused.", "OUTCOME"),
    "standard": Annotated[StandardId | None, typer.Option(help="Only runs by this standard.")],
    "bomb": text("Only runs in this bomb.", "SERIAL"),
    "first": Annotated[int | None, number("From this run,")],
    "last": Annotated[int | None, number("and up to this one.")],
    "since": text("From this day (UTC),", "YYYY-MM-DD"),
    "until": text("and up to this one.", "YYYY-MM-DD"),
}


def takes(*groups: Group) -> Callable[[Command], Command]:
    """Give a command these options too. They arrive in its `**options`, as None if not given."""

    def extend(command: Command) -> Command:
        own = signature(command, eval_str=True)
        parameters = [p for p in own.parameters.values() if p.kind is not Parameter.VAR_KEYWORD]
        parameters += [
            Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            for group in groups
            for name, annotation in group.items()
        ]
        command.__signature__ = own.replace(parameters=parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return extend


def given(options: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in options.items() if value is not None}
