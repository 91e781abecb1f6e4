"""`status`, `abort`, `ack`, `filled` and `vent`: one request each to the running service."""

from __future__ import annotations

from typing import Annotated

import typer

from firmware.cli.output import AsJson, examples, show, show_json
from firmware.service.client import Client
from firmware.service.status import State

commands = typer.Typer()


@commands.command(epilog=examples("status", "status --json"))
def status(as_json: AsJson = False) -> None:
    """Show what the instrument is doing, and what to do next."""
    with Client(timeout_s=5) as client:
        state = client.status()
    if as_json:
        show_json(state)
    else:
        show(*status_lines(state))


@commands.command(epilog=examples("abort"))
def abort(as_json: AsJson = False) -> None:
    """End the run and switch the heater and valves off. It never shortens a lockout."""
    _command("abort", "Aborted.", as_json)


@commands.command(epilog=examples("ack"))
def ack(as_json: AsJson = False) -> None:
    """Acknowledge a fault whose cause is gone. It never shortens a lockout."""
    _command("ack", "No fault is latched now.", as_json)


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
    _command("filled", "The oxygen is noted.", as_json, gauge_mpa=gauge_mpa)


@commands.command(epilog=examples("vent"))
def vent(as_json: AsJson = False) -> None:
    """Open the vent valve, where the build has one."""
    _command("vent", "Venting.", as_json)


def status_lines(state: State) -> list[str]:
    run = "" if state.run is None else f", run {state.run} {state.sample_id or ''}".rstrip()
    left = "" if state.time_left_s is None else f", about {state.time_left_s / 60:.0f} min left"
    rows = {
        "Bucket": _figure(state.bucket_c, "{:.3f} °C"),
        "Drift": _figure(state.drift_k_per_min, "{:+.4f} K/min"),
        "Jacket": _figure(state.jacket_c, "{:.3f} °C"),
        "Heater": f"{state.heater_duty:.0%}",
        "Pressure": _figure(state.pressure_mpa, "{:z.2f} MPa"),
        "Key": "on" if state.inputs.key_on else "off",
        "Lid": "shut" if state.inputs.lid_shut else "open",
    }
    return [
        f"{state.name}{' (SIMULATED)' if state.simulated else ''}: {state.phase}{run}{left}",
        *(f"{name:<10}{value}" for name, value in rows.items()),
        *(f"Blocked   {entry.text}" for entry in state.blockers),
        *(f"Warning   {entry.text}" for entry in state.warnings),
        f"Next      {state.next_step}",
    ]


def _figure(value: float | None, form: str) -> str:
    return "no reading" if value is None else form.format(value)


def _command(op: str, done: str, as_json: bool, **arguments: object) -> None:
    with Client(timeout_s=5) as client:
        state = client.call(op, State, **arguments)
    if as_json:
        show_json(state)
    else:
        show(done, *([state.next_step] if state.lockout_s else []))
