"""`init` and `safe-off`: the two commands that need no sound instrument file."""

from __future__ import annotations

from typing import Annotated

import typer

from firmware.calorimetry.standards import JacketMode
from firmware.cli.output import show, show_json
from firmware.cli.usage import AsJson, examples
from firmware.home import Home

commands = typer.Typer()


@commands.command(epilog=examples("init static", "init adiabatic --force"))
def init(
    build: Annotated[
        JacketMode,
        typer.Argument(
            metavar="[BUILD]",
            help="static: one probe and a typed gauge reading. isoperibol: a heated jacket. "
            "adiabatic: 24-bit probes and fill valves.",
        ),
    ] = JacketMode.ISOPERIBOL,
    force: Annotated[
        bool, typer.Option("--force", help="Replace the file, and keep the old one beside it.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Write a commented instrument file for one of three builds."""
    from firmware.instrument.writer import write_example

    file = Home.find().instrument_file
    kept = write_example(file, build, force)
    if as_json:
        show_json({"build": build, "file": str(file), "old_file": kept and str(kept)})
        return
    show(f"Wrote {file} for the {build} build.", *([f"The old one is {kept}."] if kept else []))
    show("Edit it to match your wiring, and then run `bombcal doctor`.")


@commands.command(epilog=examples("safe-off"))
def safe_off(as_json: AsJson = False) -> None:
    """Drive every output low. A running service is told to abort, and keeps its lockout."""
    from firmware.commissioning.safe_off import safe_off

    off = safe_off(Home.find())
    if as_json:
        show_json(off)
    elif off.aborted_service:
        show("The service has aborted: igniter, heater and valves are off.")
    else:
        show(f"GPIO {', '.join(map(str, off.low_gpios))} are low.")
