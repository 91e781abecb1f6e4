"""`status`, `abort`, `ack`, `filled`, `emptied`, `vent` and `warm`: one request each."""

from __future__ import annotations

from typing import Annotated

import typer

from firmware.cli import asking
from firmware.cli.usage import AsJson, examples
from firmware.errors import BadInput
from firmware.service.protocol import LONGEST_WARM_S, Filled, Warm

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
    from firmware.validation import as_option, checked

    checked(Filled, {"gauge_mpa": gauge_mpa}, "The command", as_option)
    asking.command("filled", "The oxygen is noted.", as_json, gauge_mpa=gauge_mpa)


@commands.command(epilog=examples("emptied"))
def emptied(as_json: AsJson = False) -> None:
    """Confirm that an overfilled bomb with no transducer of its own is vented and reloaded."""
    asking.command("emptied", "The bomb is noted as vented and reloaded.", as_json)


@commands.command(epilog=examples("vent"))
def vent(as_json: AsJson = False) -> None:
    """Open the vent valve, where the build has one."""
    asking.command("vent", "Venting.", as_json)


@commands.command(epilog=examples("warm", "warm --minutes 90", "warm --off"))
def warm(
    minutes: Annotated[
        int | None,
        typer.Option(
            min=1, max=LONGEST_WARM_S // 60, metavar="N", help="For how long. Default: 60."
        ),
    ] = None,
    off: Annotated[bool, typer.Option("--off", help="Switch the jacket off now.")] = False,
    as_json: AsJson = False,
) -> None:
    """Warm the jacket before the first run. It switches off when the time is over."""
    if off and minutes is not None:
        raise BadInput("Give either --minutes or --off, not both.")
    for_s = 0.0 if off else Warm().for_s if minutes is None else 60.0 * minutes
    done = "The jacket is off." if off else f"The jacket is kept warm for {for_s / 60:.0f} min."
    asking.command("warm", done, as_json, for_s=for_s)
