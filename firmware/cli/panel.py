"""`panel` shows the running service. `demo` starts a simulated service and shows that."""

from __future__ import annotations

import signal
import sys
from typing import TYPE_CHECKING

import typer

from firmware.cli.output import show, show_json, tell
from firmware.cli.parser import AsJson, Commands
from firmware.errors import Refused

if TYPE_CHECKING:
    from firmware.panel.app import PanelApp
    from firmware.records.views import Record

commands = Commands()


@commands.add("demo", "demo --json")
def demo(as_json: AsJson = False) -> None:
    """Try a simulated instrument. This shows its panel, or makes one run without a terminal."""
    from firmware.simulation.demo import demo_service, play_headless

    with demo_service() as socket:
        if _on_terminal() and not as_json:
            tell("Starting a simulated instrument…")
            from firmware.panel.tour import Tour

            _run_panel(Tour(socket()))
            return
        tell("One run on a SIMULATED instrument, faster than real time:")
        record = play_headless(socket(), lambda phase: tell(f"  {phase}"))
    _show_demo_run(record, as_json)


@commands.add("panel")
def panel() -> None:
    """Show the front panel of the running service. A run continues if the panel is closed."""
    if not _on_terminal():
        raise Refused("The panel needs a terminal. Use `ssh -t`, or `bombcal status`.")
    from firmware.panel.app import PanelApp

    _run_panel(PanelApp())


def _on_terminal() -> bool:
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stdout))


def _run_panel(app: PanelApp) -> None:
    import asyncio

    async def run() -> None:
        # A normal exit restores the terminal's settings.
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, app.exit)
        await app.run_async()

    asyncio.run(run())
    if app.return_code:
        raise typer.Exit(app.return_code)


def _show_demo_run(record: Record, as_json: bool) -> None:
    from msgspec.structs import asdict

    from firmware.panel.formatting import ResultView, conformity_summary

    row, headline = record.row, ResultView().headline(record)
    if headline is None:
        raise Refused(f"The simulated run gave no value ({row.fault}). Please report this.")
    if as_json:
        show_json(asdict(row))
        return
    result = record.results[-1]
    show(
        f"SIMULATED run {row.run}: {row.sample_id}, {row.mass_g:.4f} g, {row.status}",
        f"Corrected rise   {result.theta_k:.4f} K",
        f"Heat capacity    {result.heat_capacity_j_per_k:.1f} J/K",
        f"Calorific value  {headline.value} {headline.unit} {headline.uncertainty}",
        f"Basis            {headline.what}",
        f"{record.run.standard.title:<17}{conformity_summary(record.checks)[1]}",
    )
