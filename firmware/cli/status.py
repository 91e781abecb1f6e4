"""`status`, and the requests that return the state. This module does not load the parser."""

from __future__ import annotations

from math import ceil

from firmware.cli.output import show_result
from firmware.service.client import Client
from firmware.service.status import State


def show_status(as_json: bool) -> None:
    with Client(timeout_s=5) as client:
        state = client.status()
    show_result(as_json, state, *_status_lines(state))


def send_abort(as_json: bool) -> None:
    send("abort", "Aborted.", as_json)


def send(op: str, confirmation: str, as_json: bool, **arguments: object) -> None:
    with Client(timeout_s=5) as client:
        state = client.call(op, State, **arguments)
    show_result(as_json, state, confirmation, *([state.next_step] if state.lockout_s else []))


def _status_lines(state: State) -> list[str]:
    run = "" if state.run is None else f", run {state.run} {state.sample_id or ''}".rstrip()
    left = "" if state.time_left_s is None else f", about {state.time_left_s / 60:.0f} min left"
    is_warming = state.warm_left_s and state.jacket_target_c is not None  # never a static jacket
    rows = {
        "Bucket": _reading(state.bucket_c, "{:.3f} °C"),
        "Drift": _reading(state.drift_k_per_min, "{:+.4f} K/min"),
        "Jacket": _reading(state.jacket_c, "{:.3f} °C"),
        "Heater": f"{state.heater_duty:.0%}",
        **({"Warming": f"{ceil(state.warm_left_s / 60)} min left"} if is_warming else {}),
        "Pressure": _reading(state.pressure_mpa, "{:z.2f} MPa"),
        "Key": "on" if state.inputs.key_on else "off",
        "Lid": "closed" if state.inputs.lid_shut else "open",
        **({"Backup": f"{state.backup_utc:%Y-%m-%d %H:%M} UTC"} if state.backup_utc else {}),
    }
    return [
        f"{state.name}{' (SIMULATED)' if state.simulated else ''}: {state.phase}{run}{left}",
        *(f"{name:<10}{value}" for name, value in rows.items()),
        *(f"Blocked   {entry.text}" for entry in state.blockers),
        *(f"Warning   {entry.text}" for entry in state.warnings),
        *(f"Note      {notice}" for notice in state.notices),
        f"Next      {state.next_step}",
    ]


def _reading(value: float | None, form: str) -> str:
    return "no reading" if value is None else form.format(value)
