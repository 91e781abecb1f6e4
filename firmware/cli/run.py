"""`run` starts a run and shows its progress. The run continues if this command is stopped."""

from __future__ import annotations

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Annotated, Any

import typer

from firmware.calorimetry.standards import Unit
from firmware.cli.control import GAUGE
from firmware.cli.options import WHOLE_SAMPLE, Ordinal, UnitOption, given
from firmware.cli.output import show, show_json, show_result, tell, warn
from firmware.cli.parser import Argument, AsJson, Commands, takes
from firmware.cli.queue import Weigh, read_sample
from firmware.cli.records import show_record
from firmware.control.faults import CUT_OFF, FAULTS
from firmware.control.transitions import Phase
from firmware.errors import BadInput, Refused
from firmware.records.sample import Sample
from firmware.service.client import Client
from firmware.service.status import LastRun

if TYPE_CHECKING:
    from firmware.records.views import Record

commands = Commands()
_EARLIER = Argument("The run that --again repeats. The default is the latest.", "RUN")
_VENT_POLL_S = 0.2


@commands.add(
    "run --sample-id A17 --mass-g 1.0434 --fuel coal --sulfur-pct 0.34",
    "run --kind calibration --weigh",
    "run --next --gauge-mpa 3.0 --json",
    "run --again",
    "run --again 12 --mass-g 0.9871",
    "run --attach",
)
@takes(GAUGE, WHOLE_SAMPLE)
def run(
    earlier: Annotated[Ordinal | None, _EARLIER] = None,
    next_: Annotated[bool, "Run the first sample in the queue."] = False,
    queued: Annotated[Ordinal | None, "Run the queue's entry that has this number."] = None,
    again: Annotated[bool, "Repeat an earlier run's sample. Options override its values."] = False,
    weigh: Weigh = False,
    detach: Annotated[bool, "Start the run, and do not wait for its result."] = False,
    attach: Annotated[bool, "Follow the current run instead of starting one."] = False,
    unit: UnitOption = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Start a run, and follow it to its result. Only the instrument's own button fires it."""
    from firmware.cli.run_again import options_again
    from firmware.cli.run_progress import follow

    gauge_mpa = options.pop("gauge_mpa")
    if earlier is not None and not again:
        raise BadInput(f"A run's number goes with --again: `bombcal run --again {earlier}`.")
    from_queue = next_ or queued is not None
    operator = (options.pop("operator") or "") if from_queue else ""
    described = bool(given(options)) or weigh or again
    if described + next_ + (queued is not None) + attach != 1:
        raise BadInput(
            "Give one of: a sample (--mass-g or --weigh, and --fuel), --again, --next, --queued "
            "or --attach."
        )
    with Client(timeout_s=30) as client:
        if again:
            options = options_again(client, earlier, options, weigh)
        sample = read_sample(client, options, weigh) if described else None
        if gauge_mpa is not None and client.call("instrument")["pressure"]["source"] != "gauge":
            raise BadInput("This build has a pressure transducer. Leave out --gauge-mpa.")
        started = _current_run(client) if attach else _start(client, sample, queued, operator)
        try:
            with _interrupted_by_hang_up():
                if gauge_mpa is not None:
                    _send_gauge(client, started, gauge_mpa)
                ended = None if detach else follow(client, started)
        except KeyboardInterrupt:
            with suppress(OSError):  # The terminal may have been closed.
                tell("", f"Run {started} continues. `bombcal run --attach` follows it again,")
                tell("and `bombcal abort` ends it.")
            raise typer.Exit(1) from None
    if ended is not None:
        _show_ending(ended, as_json, unit)
    else:
        text = f"Run {started} continues. `bombcal run --attach` follows it."
        show_result(as_json, {"run": started}, text)


def _current_run(client: Client) -> int:
    if (number := client.status().run) is None:
        raise Refused("No run is in progress. `bombcal report` shows how the last one ended.")
    return number


def _start(client: Client, sample: Sample | None, queued: int | None, operator: str) -> int:
    if client.status().phase is Phase.VENT:
        tell("Waiting for the last bomb to be vented.")
        while client.status().phase is Phase.VENT:
            time.sleep(_VENT_POLL_S)
    started = client.call("start", sample=sample, queued=queued, operator=operator)
    name, label = started["sample"].get("sample_id", ""), " (SIMULATED)" * started["simulated"]
    tell(f"Run {started['number']} {name}".rstrip() + f" has started{label}.")
    warn(*started["warnings"])
    return int(started["number"])


def _send_gauge(client: Client, run: int, gauge_mpa: float) -> None:
    try:
        client.call("filled", gauge_mpa=gauge_mpa)
    except Refused as error:
        # If an overfill has ended the run, that is reported as the run's outcome instead.
        if client.status().run == run:
            raise Refused(
                f"{error} Run {run} waits for `bombcal filled --gauge-mpa`, or `bombcal abort`."
            ) from error


def _show_ending(ended: Record | LastRun, as_json: bool, unit: Unit | None) -> None:
    from firmware.records.entries import Outcome
    from firmware.records.views import Record

    row = ended.row if isinstance(ended, Record) else ended
    if isinstance(ended, Record):
        if as_json or ended.result:
            show_record(ended, as_json, unit)
        if ended.result and ended.result.missing:
            tell(f"Vent and inspect the bomb, and then see `bombcal finish {row.run} --help`.")
    else:
        if as_json:
            show_json(ended)
        warn(f"Run {row.run} is not on the disk yet. Do not stop the service. See its status.")
        if not as_json and ended.theta_k is not None:
            show(ended.summary)
    if row.outcome != Outcome.COMPLETED:
        cause = FAULTS[row.fault].text if row.fault else ""
        again = f"`bombcal run --again {row.run}` runs its sample again."
        if row.fault in CUT_OFF:
            again += " If it had burned, `bombcal recover` may still give its result."
        raise Refused(" ".join(filter(None, (f"Run {row.run} was {row.outcome}.", cause, again))))


@contextmanager
def _interrupted_by_hang_up() -> Iterator[None]:
    """Treat a hang-up or SIGTERM as Ctrl-C. Under nohup, a hang-up is still ignored."""
    caught = [s for s in (signal.SIGHUP, signal.SIGTERM) if signal.getsignal(s) is signal.SIG_DFL]
    for each in caught:
        signal.signal(each, signal.default_int_handler)
    try:
        yield
    finally:
        for each in caught:
            signal.signal(each, signal.SIG_DFL)
