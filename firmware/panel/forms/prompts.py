"""The short forms: a confirmation, a reading or a reason."""

from __future__ import annotations

from typing import TYPE_CHECKING

from firmware.checking import problems
from firmware.panel.figures import title
from firmware.panel.forms.fields import Field, text
from firmware.panel.forms.form import Form, Raw
from firmware.records.entries import Record, Row, Run
from firmware.records.sample import Queued
from firmware.service.protocol import Filled
from firmware.service.status import State

if TYPE_CHECKING:
    from firmware.panel.app import Panel


def start_form(panel: Panel, entry: Queued) -> Form:
    """The wrong crucible would give a wrong number that looks right, so it is asked for."""
    sample = entry.sample

    async def save(raw: Raw) -> None:
        await panel.desk.call("start", Run, queued=entry.number)
        panel.action_page("run")

    name, bomb = sample.sample_id or f"the {sample.kind} run", sample.bomb
    hint = f"Is {name}, {sample.mass_g:.4f} g, in {f'bomb {bomb}' if bomb else 'the bomb'}?"
    return Form("Run from the queue", (), save, verb="Yes, start", hint=hint)


def filled_form(panel: Panel, by_gauge: bool) -> Form:
    async def save(raw: Raw) -> None:
        await panel.desk.call("filled", State, **raw)

    return Form(
        "The oxygen is in",
        [Field("gauge_mpa", "Gauge reading", "MPa", required=True)] * by_gauge,
        save,
        check=lambda raw: problems(Filled, raw),
        verb="Confirm",
        hint="Give the highest pressure that the gauge showed. 30 bar or 435 psi is 3.0 MPa."
        if by_gauge
        else "Is the bomb filled, shut and in the bucket?",
    )


def exclusion_form(panel: Panel, row: Row) -> Form:
    async def save(raw: Raw) -> None:
        raw |= {"excluded": not row.excluded, "operator": panel.operator}
        await panel.desk.call("exclude", Record, run=row.run, **raw)
        panel.tell(f"Run {row.run} is {'taken back' if row.excluded else 'excluded'}.")

    verb = "Take back" if row.excluded else "Exclude"
    return Form(
        f"{verb} run {row.run} · {title(row)}",
        [text("reason", "Reason", required=True)],
        save,
        verb=verb,
        hint="An excluded run stays on record with its reason, and counts in no series or pair.",
    )
