"""What the commands on the records share: reaching them, and showing a run's result."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

from firmware.calorimetry.standards import Unit
from firmware.cli.output import show, show_json, tell
from firmware.home import Home

if TYPE_CHECKING:
    from firmware.records.entries import Record
    from firmware.service.client import Client

WhichRun = Annotated[
    int | None, typer.Argument(metavar="[RUN]", min=1, help="Default: the latest.")
]
Operator = Annotated[str, typer.Option(metavar="NAME", help="Who does it.", show_default=False)]


class _FirstByDefault(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        asked = args[0] if args else "-"
        if asked.startswith("-") and asked not in ctx.help_option_names:
            args = args if ctx.resilient_parsing else [next(iter(self.commands)), *args]
        return super().parse_args(ctx, args)


def group(parent: typer.Typer, name: str, help: str, epilog: str) -> typer.Typer:
    """A command with subcommands, of which the first is meant when none is named."""
    child = typer.Typer(cls=_FirstByDefault, help=help, epilog=epilog)
    parent.add_typer(child, name=name)
    return child


@contextmanager
def records(label: bool = True) -> Iterator[Client]:
    """`label` says so where they are the simulator's, for output that does not say it itself."""
    from firmware.service.offline import records_client

    with records_client(Home.find()) as client:
        if label and client.call("records")["simulated"]:
            tell("These are the SIMULATED records.")
        yield client


def show_record(record: Record, as_json: bool, unit: Unit | None = None) -> None:
    from firmware.reports import content
    from firmware.reports.exports import run_json
    from firmware.reports.rendering import as_text

    if as_json:
        show_json(run_json(record))
    else:
        show(as_text(content.summary_of(record, unit)).rstrip())
