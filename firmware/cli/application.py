"""The tree of commands. Each group is a module, which imports its work late."""

from __future__ import annotations

from importlib import import_module

import typer

from firmware.cli.usage import examples

# Each module has `commands`, a Typer. Only the one that is asked for is loaded.
_MODULES = {
    "panel": ("demo", "panel"),
    "serving": ("serve",),
    "operating": ("status", "abort", "ack", "filled", "emptied", "vent", "warm"),
    "running": ("run",),
    "streaming": ("log",),
    "queueing": ("queue", "weigh"),
    "results": ("runs", "finish", "events"),
    "reporting": ("report", "export"),
    "calibration": ("calibration",),
    "bombs": ("bomb",),
    "simulating": ("simulate", "sim"),
    "analysis": ("analyse", "analyze"),
    "setting_up": ("init", "safe-off"),
    "commissioning": ("doctor", "tune", "probe"),
    "conversion": ("convert", "gas"),
}


def application(command: str = "") -> typer.Typer:
    app = typer.Typer(
        help="Firmware for an oxygen bomb calorimeter.",
        epilog=examples("demo", "analyse run.csv", "run --help"),
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    wanted = [module for module, names in _MODULES.items() if command in names]
    for module in wanted or _MODULES:
        app.add_typer(import_module(f"firmware.cli.{module}").commands)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"bombcal {version('bombcal')}")
        raise typer.Exit


def _options(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """Firmware for an oxygen bomb calorimeter."""
