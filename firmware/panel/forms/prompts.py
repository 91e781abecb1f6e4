"""Short forms that ask for a confirmation, a reading or a reason."""

from __future__ import annotations

from firmware.control.faults import CUT_OFF
from firmware.errors import Refused
from firmware.instrument.settings import Instrument
from firmware.laboratory.preparation import Advice
from firmware.panel.context import PanelContext
from firmware.panel.formatting import run_title
from firmware.panel.forms.fields import Field, Kind, text
from firmware.panel.forms.form import Form, Values
from firmware.panel.forms.snapshot import take_snapshot
from firmware.panel.guidance import NO_CAPACITY
from firmware.records.entries import Run
from firmware.records.sample import Queued
from firmware.records.views import Record, Row
from firmware.service.client import Client
from firmware.service.protocol import LONGEST_WARM_S, Filled, Warm
from firmware.service.status import State
from firmware.validation import Problem, problems


async def start_form(panel: PanelContext, number: int | None = None) -> Form:
    """The operator confirms the sample, because a mix-up would give a plausible, wrong result."""
    entry = await _queued(panel, number)
    sample = entry.sample

    async def save(values: Values) -> None:
        await panel.service.call("start", Run, queued=entry.number, operator=panel.operator)

    name, bomb = sample.sample_id or f"the {sample.kind} run", sample.bomb
    hint = f"Is {name}, {sample.mass_g:.4f} g, in {f'bomb {bomb}' if bomb else 'the bomb'}?"
    if not (await panel.service.call("advise", Advice, sample=sample)).gives_value:
        hint += f" {NO_CAPACITY}"
    heading, verb = "Run from the queue", "Yes, start"
    return Form(panel, heading, (), save, verb=verb, hint=hint, then="run", signed=True)


async def removal_form(panel: PanelContext, number: int) -> Form:
    sample = (await _queued(panel, number)).sample

    async def save(values: Values) -> None:
        await panel.service.call("dequeue", list[Queued], number=number)

    hint = f"Remove {sample.sample_id or sample.kind}, {sample.mass_g:.4f} g?"
    return Form(panel, "Remove from the queue", (), save, verb="Remove", hint=hint)


async def filled_form(panel: PanelContext) -> Form:
    def waiting_run(client: Client) -> int | None:
        state = client.status()
        return state.run if state.awaits_filled else None

    async def save(values: Values) -> None:
        await panel.service.call("filled", State, **values)

    run = await take_snapshot(panel.service, "The run", waiting_run)
    if run.value is None:
        raise Refused("No run is waiting for the oxygen fill to be confirmed.")
    by_gauge = (await panel.service.call("instrument", Instrument)).pressure.source == "gauge"
    return Form(
        panel,
        f"Confirm the oxygen fill for run {run.value}",
        [Field("gauge_mpa", "Gauge reading", "MPa", required=True)] * by_gauge,
        save,
        check=lambda values: problems(Filled, values),
        verb="Confirm",
        hint="Enter the highest pressure that the gauge showed. 30 bar or 435 psi is 3.0 MPa."
        if by_gauge
        else "Is the bomb filled, closed and in the bucket?",
        snapshot=run,
    )


async def emptied_form(panel: PanelContext) -> Form:
    def overfill(client: Client) -> tuple[bool, list[int]]:
        """The latest run's number distinguishes one overfill from the next."""
        latest = [row.run for row in client.call("runs", list[Row], limit=1)]
        return client.status().awaits_emptied, latest

    async def save(values: Values) -> None:
        await panel.service.call("emptied", State)

    bomb = await take_snapshot(panel.service, "The state of the bomb", overfill)
    waiting, _ = bomb.value
    if not waiting:
        raise Refused("No overfilled bomb is waiting to be emptied.")
    hint = "Has the overfilled bomb been vented and reloaded? Its charge must never be fired."
    return Form(panel, "Bomb emptied", (), save, verb="Yes, confirm", hint=hint, snapshot=bomb)


async def warming_form(panel: PanelContext) -> Form:
    longest_min = LONGEST_WARM_S // 60

    def check(values: Values) -> list[Problem]:
        too_long = values.get("minutes", 0) > longest_min
        return [("minutes", f"must be at most {longest_min}")] if too_long else []

    async def save(values: Values) -> None:
        minutes = values["minutes"]
        await panel.service.call("warm", State, for_s=60 * minutes)
        panel.notify(f"The jacket is {f'kept warm for {minutes} min' if minutes else 'off'}.")

    if (await panel.service.call("instrument", Instrument)).pins.heater is None:
        raise Refused("A static jacket has no heater, so there is nothing to warm.")
    return Form(
        panel,
        "Warm the jacket",
        [Field("minutes", "Time", "min", Kind.INTEGER, required=True)],
        save,
        texts={"minutes": f"{Warm().for_s / 60:.0f}"},
        check=check,
        verb="Set",
        hint="A warm jacket shortens the wait in the first run. The heater switches off after this "
        "time. Enter 0 to switch it off now.",
    )


async def exclusion_form(panel: PanelContext, run: int) -> Form:
    snapshot = await take_snapshot(
        panel.service, f"Run {run}", lambda client: client.call("record", Record, run=run).row
    )
    row = snapshot.value

    async def save(values: Values) -> None:
        values |= {"excluded": not row.excluded, "operator": panel.operator}
        await panel.service.call("exclude", Record, run=run, **values)
        panel.notify(f"Run {run} is {'included again' if row.excluded else 'excluded'}.")

    verb = "Include" if row.excluded else "Exclude"
    return Form(
        panel,
        f"{verb} run {run} · {run_title(row)}",
        [text("reason", "Reason", required=True)],
        save,
        verb=verb,
        hint="An excluded run is kept with its reason, but not used in a series or as a duplicate.",
        snapshot=snapshot,
        signed=True,
    )


async def recovery_form(panel: PanelContext, run: int) -> Form:
    row = (await panel.service.call("record", Record, run=run)).row
    if row.fault not in CUT_OFF:
        raise Refused(f"Run {run} was not interrupted, so there is nothing to recover.")

    async def save(values: Values) -> None:
        await panel.service.call("recover", Record, run=run, operator=panel.operator, **values)
        panel.notify(f"Run {run} is recovered. Press i to enter its findings.")

    return Form(
        panel,
        f"Recover run {run} · {run_title(row)}",
        [text("reason", "Reason", required=True)],
        save,
        verb="Recover",
        hint="The result is calculated from the stored readings, and is marked as recovered.",
        signed=True,
    )


async def _queued(panel: PanelContext, number: int | None) -> Queued:
    """None selects the first entry. An entry never changes, and its number is never reused."""
    for entry in await panel.service.call("queue", list[Queued]):
        if number in (None, entry.number):
            return entry
    panel.live.records_changed()
    if number is None:
        raise Refused("The queue is empty. Press n for a new run.")
    raise Refused("That sample is no longer in the queue.")
