"""`status`, `abort`, `ack`, `filled` and `vent`: one request each to the running service."""

from __future__ import annotations

from typing import Annotated

import typer

from firmware.cli import asking
from firmware.cli.usage import AsJson, examples

commands = typer.Typer()


@commands.command(epilog=examples("status", "status --json"))
def status(as_json: AsJson = False) -> None:
    """Show what the instrument is doing, and what to do next."""
    asking.status(as_json)


@commands.command(epilog=examples("abort"))
def abort(as_json: AsJson = False) -> None:
    """End the run and switch the heater and valves off. It never shortens a lockout."""
    asking.abort(as_json)


@commands.command(epilog=examples("ack"))
def ack(as_json: AsJson = False) -> None:
    """Acknowledge a fault whose cause is gone. It never shortens a lockout."""
    asking.command("ack", "No fault is latched now.", as_json)


@commands.command(epilog=examples("filled", "filled --gauge-mpa 3.0"))
def filled(
    gauge_mpa: Annotated[
        float | None, typer.Option(metavar="N", help="The gauge, where there is no transducer.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Say that a bomb with no transducer of its own is filled and shut."""
    from firmware.checking import as_option, checked
    from firmware.service.protocol import Filled

    checked(Filled, {"gauge_mpa": gauge_mpa}, "The command", as_option)
    asking.command("filled", "The oxygen is noted.", as_json, gauge_mpa=gauge_mpa)


@commands.command(epilog=examples("vent"))
def vent(as_json: AsJson = False) -> None:
    """Open the vent valve, where the build has one."""
    asking.command("vent", "Venting.", as_json)
