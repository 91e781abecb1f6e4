"""`queue` and `weigh`: samples that are weighed ahead of their runs."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from firmware.cli import fuel
from firmware.cli.option_groups import CHARGE, RESTATED, SAMPLE, given, takes
from firmware.cli.output import show, show_json, show_table, tell
from firmware.cli.paperwork import group, records
from firmware.cli.usage import AsJson, examples
from firmware.errors import BadInput, Refused
from firmware.home import Home
from firmware.records.sample import Queued, Sample

if TYPE_CHECKING:
    from firmware.service.client import Client

commands = typer.Typer()
queue = group(
    commands,
    "queue",
    "Samples that are weighed and wait for `bombcal run --next`.",
    examples("queue", "queue add --sample-id A17 --weigh --fuel coal", "queue import today.csv"),
)


@queue.command("list", epilog=examples("queue", "queue --json"))
def list_(as_json: AsJson = False) -> None:
    """Show the queue. This is the default."""
    with records() as client:
        _show_queue(client.call("queue", list[Queued]), as_json)


@queue.command(epilog=examples("queue add --sample-id A17 --mass-g 1.0434 --fuel coal"))
@takes(SAMPLE)
def add(
    weigh: Annotated[bool, typer.Option("--weigh", help="Read the mass from the balance.")] = False,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Add one sample to the end."""
    with records() as client:
        samples = [weighed(client, options, weigh)]
        _show_queue(client.call("enqueue", list[Queued], samples=samples), as_json)


@queue.command(
    "import", epilog=examples("queue import today.csv", "queue import a.xlsx --fuel oil")
)
@takes(CHARGE)
def import_(
    file: Annotated[Path, typer.Argument(help="CSV or xlsx, with a column headed mass.")],
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="A code page, such as cp1251.")
    ] = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Add every sample in a file, or none. The options stand in for empty cells."""
    from firmware.laboratory.queue_import import read_queue

    samples = read_queue(file, given(options), encoding)
    with records() as client:
        _show_queue(client.call("enqueue", list[Queued], samples=samples), as_json)


@queue.command(epilog=examples("queue remove 3"))
def remove(
    entry: Annotated[int, typer.Argument(min=1, help="Its number in the list.")],
    as_json: AsJson = False,
) -> None:
    """Take one sample out."""
    with records() as client:
        _show_queue(client.call("dequeue", list[Queued], number=entry), as_json)


@queue.command(epilog=examples("queue suggest --fuel biomass", "queue suggest --kind calibration"))
@takes(CHARGE, {name: RESTATED[name] for name in ("sample_id", "aid_g", "aid_j_per_g")})
def suggest(as_json: AsJson = False, **options: Any) -> None:
    """Say what mass keeps the rise in the working range, and the bomb within its limit."""
    from firmware.laboratory.preparation import Advice

    # The advice depends on neither mass.
    sample = fuel.from_options(Sample, options | {"mass_g": 1.0, "crucible_g": 0.0})
    with records() as client:
        advice = client.call("advise", Advice, sample=sample)
    tell(*(f"warning: {warning}" for warning in advice.warnings))
    if as_json:
        show_json(advice)
        return
    least = "" if advice.least_g is None else f"at least {advice.least_g:.2f} g and "
    show(
        f"At {advice.expected_j_per_g:.0f} J/g, weigh about {advice.suggested_g:.2f} g: "
        f"{least}at most {advice.most_g:.2f} g."
    )


@commands.command(epilog=examples("weigh", "weigh --json"))
def weigh(as_json: AsJson = False) -> None:
    """Read one fresh, steady mass from the balance."""
    with records(label=False) as client:
        mass_g = _mass_g(client)
    if as_json:
        show_json({"mass_g": mass_g})
    else:
        show(f"{mass_g} g")


def weighed(client: Client, options: Mapping[str, object], from_balance: bool) -> Sample:
    if from_balance:
        if options["mass_g"] is not None:
            raise BadInput("Give either --mass-g or --weigh, not both.")
        options = {**options, "mass_g": _mass_g(client)}
        tell(f"The balance reads {options['mass_g']} g.")
    return fuel.from_options(Sample, options)


def _mass_g(client: Client) -> float:
    from firmware.instrument.settings import Instrument
    from hal import balance

    fitted = client.call("instrument", Instrument).balance
    if fitted is None:
        file = Home.find().instrument_file
        raise Refused(f"No balance is set up. Give its port and family under [balance] in {file}.")
    try:
        return balance.weigh(fitted.port, fitted.family, baud=fitted.baud, framing=fitted.framing)
    except balance.BalanceError as error:
        raise Refused(str(error)) from error


def _show_queue(entries: list[Queued], as_json: bool) -> None:
    if as_json:
        show_json({"queue": entries})
    elif not entries:
        show("The queue is empty.")
    else:
        show_table(("Entry", "Sample", "Mass, g", "Kind", "Note"), map(_cells, entries))


def _cells(entry: Queued) -> tuple[str, ...]:
    sample = entry.sample
    kind = sample.fuel or sample.kind
    return str(entry.number), sample.sample_id, f"{sample.mass_g:.4f}", kind, sample.note
