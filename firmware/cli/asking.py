"""One request to the service, and its answer in print. It loads without the option parser."""

from __future__ import annotations

from math import ceil

from firmware.cli.output import show, show_json
from firmware.service.client import Client
from firmware.service.status import State


def status(as_json: bool) -> None:
    with Client(timeout_s=5) as client:
        state = client.status()
    if as_json:
        show_json(state)
    else:
        show(*_status_lines(state))


def abort(as_json: bool) -> None:
    command("abort", "Aborted.", as_json)


def command(op: str, done: str, as_json: bool, **arguments: object) -> None:
    with Client(timeout_s=5) as client:
        state = client.call(op, State, **arguments)
    if as_json:
        show_json(state)
    else:
        show(done, *([state.next_step] if state.lockout_s else []))


def _status_lines(state: State) -> list[str]:
    run = "" if state.run is None else f", run {state.run} {state.sample_id or ''}".rstrip()
    left = "" if state.time_left_s is None else f", about {state.time_left_s / 60:.0f} min left"
    rows = {
        "Bucket": _figure(state.bucket_c, "{:.3f} °C"),
        "Drift": _figure(state.drift_k_per_min, "{:+.4f} K/min"),
        "Jacket": _figure(state.jacket_c, "{:.3f} °C"),
        "Heater": f"{state.heater_duty:.0%}",
        **_warming(state),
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


def _warming(state: State) -> dict[str, str]:
    """A static jacket has no target, and is never warmed."""
    if not state.warm_left_s or state.jacket_target_c is None:
        return {}
    return {"Warming": f"{ceil(state.warm_left_s / 60)} min left"}


def _figure(value: float | None, form: str) -> str:
    return "no reading" if value is None else form.format(value)
