"""`run`: start a determination and follow it. The run belongs to the service, and outlives this."""

from __future__ import annotations

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Annotated, Any

import typer

from firmware.calorimetry.standards import Unit
from firmware.cli import fuel
from firmware.cli.fuel import Number, number
from firmware.cli.option_groups import SAMPLE, given, takes
from firmware.cli.output import show, show_json, tell
from firmware.cli.usage import AsJson, examples
from firmware.control.transitions import Phase
from firmware.errors import BadInput, Refused
from firmware.records.sample import Sample
from firmware.service.client import Client

if TYPE_CHECKING:
    from firmware.records.entries import Record
    from firmware.service.status import LastRun

commands = typer.Typer()
_VENT_POLL_S = 0.2


@commands.command(
    epilog=examples(
        "run --sample-id A17 --mass-g 1.0434 --fuel coal --sulfur-pct 0.34",
        "run --kind calibration --weigh",
        "run --next --gauge-mpa 3.0 --json",
        "run --again",
        "run --again 12 --mass-g 0.9871",
        "run --attach",
    )
)
@takes(SAMPLE)
def run(
    earlier: Annotated[
        int | None,
        typer.Argument(metavar="RUN", min=1, help="With --again. Default: the latest."),
    ] = None,
    next_: Annotated[bool, typer.Option("--next", help="Take the queue's first sample,")] = False,
    queued: Annotated[int | None, number("or this entry of it.")] = None,
    again: Annotated[
        bool, typer.Option("--again", help="Take an earlier run's sample. Options override it.")
    ] = False,
    weigh: Annotated[bool, typer.Option("--weigh", help="Read the mass from the balance.")] = False,
    gauge_mpa: Annotated[Number, number("With no transducer: the bomb is filled to this.")] = None,
    detach: Annotated[bool, typer.Option("--detach", help="Start it, and do not wait.")] = False,
    attach: Annotated[bool, typer.Option("--attach", help="Follow the run in hand.")] = False,
    unit: fuel.UnitOption = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Start a run, and follow it to its result. Only the instrument's own button fires it."""
    from firmware.cli.following import follow
    from firmware.cli.queueing import weighed
    from firmware.cli.rerun import options_again

    if earlier is not None and not again:
        raise BadInput(f"A run's number goes with --again: `bombcal run --again {earlier}`.")
    described = bool(given(options)) or weigh or again
    if described + next_ + (queued is not None) + attach != 1:
        raise BadInput(
            "Give one of: a sample (--mass-g or --weigh, and --fuel), --again, --next, --queued "
            "or --attach."
        )
    with Client(timeout_s=30) as client:
        if again:
            options = options_again(client, earlier, options, weigh)
        sample = weighed(client, options, weigh) if described else None
        _check_gauge(client, gauge_mpa)
        started = _in_hand(client) if attach else _start(client, sample, queued)
        try:
            with _interrupted_by_hang_up():
                if gauge_mpa is not None:
                    _give_gauge(client, started, gauge_mpa)
                ended = None if detach else follow(client, started)
        except KeyboardInterrupt:
            with suppress(OSError):  # the terminal may be gone
                tell("", f"Run {started} goes on. `bombcal run --attach` follows it again,")
                tell("and `bombcal abort` ends it.")
            raise typer.Exit(1) from None
    if ended is not None:
        _conclude(ended, as_json, unit)
    elif as_json:
        show_json({"run": started})
    else:
        show(f"Run {started} goes on. `bombcal run --attach` follows it.")


def _check_gauge(client: Client, gauge_mpa: float | None) -> None:
    from firmware.service.protocol import Filled

    if gauge_mpa is not None:
        fuel.from_options(Filled, {"gauge_mpa": gauge_mpa})
        if client.call("instrument")["pressure"]["source"] != "gauge":
            raise BadInput("This build has a pressure transducer. Leave out --gauge-mpa.")


def _in_hand(client: Client) -> int:
    if (number := client.status().run) is None:
        raise Refused("No run is going on. `bombcal report` shows how the last one ended.")
    return number


def _start(client: Client, sample: Sample | None, queued: int | None) -> int:
    if client.status().phase is Phase.VENT:
        tell("Waiting for the last bomb to be vented.")
        while client.status().phase is Phase.VENT:
            time.sleep(_VENT_POLL_S)
    started = client.call("start", sample=sample, queued=queued)
    name, label = started["sample"].get("sample_id", ""), " (SIMULATED)" * started["simulated"]
    tell(f"Run {started['number']} {name}".rstrip() + f" has started{label}.")
    tell(*(f"warning: {warning}" for warning in started["warnings"]))
    return int(started["number"])


def _give_gauge(client: Client, run: int, gauge_mpa: float) -> None:
    try:
        client.call("filled", gauge_mpa=gauge_mpa)
    except Refused as error:
        # An overfill has ended the run, which then shows that in the usual way.
        if client.status().run == run:
            raise Refused(
                f"{error} Run {run} waits for `bombcal filled --gauge-mpa`, or `bombcal abort`."
            ) from error


def _conclude(ended: Record | LastRun, as_json: bool, unit: Unit | None) -> None:
    from firmware.cli.paperwork import show_record
    from firmware.control.faults import FAULTS
    from firmware.records.entries import Outcome, Record

    row = ended.row if isinstance(ended, Record) else ended
    if isinstance(ended, Record):
        if as_json or ended.result:
            show_record(ended, as_json, unit)
        if ended.result and ended.result.missing:
            tell(f"Vent and inspect the bomb, and then see `bombcal finish {row.run} --help`.")
    else:
        if as_json:
            show_json(ended)
        tell(f"warning: run {row.run} is not on the disk yet. Make room; do not stop the service.")
        if not as_json and ended.theta_k is not None:
            gross = f", gross {ended.gross_j_per_g:.0f} J/g" if ended.gross_j_per_g else ""
            show(f"Run {row.run}, preliminary: θ = {ended.theta_k:.4f} K{gross}")
    if row.outcome != Outcome.COMPLETED:
        cause = FAULTS[row.fault].text if row.fault else ""
        again = f"`bombcal run --again {row.run}` runs its sample again."
        raise Refused(" ".join(filter(None, (f"Run {row.run} was {row.outcome}.", cause, again))))


@contextmanager
def _interrupted_by_hang_up() -> Iterator[None]:
    """Under nohup a hang-up stays ignored."""
    caught = [s for s in (signal.SIGHUP, signal.SIGTERM) if signal.getsignal(s) is signal.SIG_DFL]
    for each in caught:
        signal.signal(each, signal.default_int_handler)
    try:
        yield
    finally:
        for each in caught:
            signal.signal(each, signal.SIG_DFL)
