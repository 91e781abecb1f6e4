"""`simulate` plays a scenario in virtual time; `sim` works the controls of a simulated service."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from firmware.cli.output import show, show_json, tell
from firmware.cli.usage import AsJson, examples
from firmware.errors import Refused
from hal.sim.plant import Event

if TYPE_CHECKING:
    from firmware.simulation.scenario_runner import ScenarioRunResult

commands = typer.Typer()


@commands.command(epilog=examples("simulate scenario.toml", "simulate scenario.toml --json"))
def simulate(
    file: Annotated[Path, typer.Argument(help="The scenario, in TOML.")], as_json: AsJson = False
) -> None:
    """Play a scenario: the whole firmware against the simulator, in virtual time."""
    from itertools import count

    from firmware.simulation.scenario import load_scenario
    from firmware.simulation.scenario_runner import play

    scenario, instrument = load_scenario(file)
    numbers, total = count(1), sum(run.repeat for run in scenario.runs)
    runs = play(scenario, instrument, lambda: tell(f"Played {next(numbers)} of {total}."))
    if as_json:
        show_json({"simulated": True, "runs": runs})
    else:
        show("SIMULATED", *(f"{index}. {_summary(run)}" for index, run in enumerate(runs, 1)))


@commands.command(
    epilog=examples("sim press --for-s 2", "sim lid_open", "sim lid_open --end", "sim --speed 50")
)
def sim(
    event: Annotated[Event | None, typer.Argument(metavar="[EVENT]", help=", ".join(Event))] = None,
    for_s: Annotated[
        float | None, typer.Option(metavar="N", help="Default: until --end; a press, 2 s.")
    ] = None,
    size: Annotated[
        float | None, typer.Option(metavar="N", help="The event's size, where it has one.")
    ] = None,
    end: Annotated[bool, typer.Option("--end", help="End the event.")] = False,
    speed: Annotated[float | None, typer.Option(metavar="N", help="Change the speed.")] = None,
    presses: Annotated[
        bool | None, typer.Option(help="Whether the simulated operator presses the button.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Work a simulated service's button, lid and faults. Real hardware has no such command."""
    from firmware.service.client import Client
    from firmware.simulation.controls import Simulate, SimulatorState
    from firmware.validation import as_option, checked

    asked: dict[str, object] = {
        "end" if end else "begin": event,
        "speed": speed,
        "operator_presses": presses,
    }
    if size is not None:
        asked["size"] = size
    asked["for_s"] = 2.0 if for_s is None and event is Event.PRESS else for_s
    checked(Simulate, asked, "The command", as_option)
    with Client() as client:
        if not client.status().simulated:
            raise Refused("This instrument is real. Only its own button fires it.")
        bench = client.call("simulate", SimulatorState, **asked)
    if as_json:
        show_json(bench)
    else:
        show(f"Speed {bench.speed:g}. Events: {', '.join(bench.events) or 'none'}.")


def _summary(run: ScenarioRunResult) -> str:
    if run.theta_k is None:
        return f"{run.kind}: {run.outcome} ({run.fault})"
    text = f"{run.kind}: θ = {run.theta_k:.4f} K ({run.evaluation})"
    if run.gross_j_per_g is not None:
        return f"{text}, gross {run.gross_j_per_g:.0f} J/g (u {run.gross_u_j_per_g:.0f} J/g)"
    if run.heat_capacity_j_per_k is not None:
        return f"{text}, ε = {run.heat_capacity_j_per_k:.1f} J/K"
    return f"{text}, no calibration"
