"""Choosing a calibration series, and adopting it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from firmware.calorimetry.standards import STANDARDS
from firmware.panel.figures import conformity
from firmware.panel.forms.fields import YES_NO, Field, Kind, as_texts, choice, named, text
from firmware.panel.forms.form import Form, Raw
from firmware.records.calibrating import Overview
from firmware.records.entries import Calibration

if TYPE_CHECKING:
    from firmware.panel.app import Panel

STANDARD_CHOICES = {"": "the instrument's own"} | {
    str(each.id): each.title for each in STANDARDS.values()
}


def series_form(panel: Panel, chosen: Raw) -> Form:
    """It changes `chosen`, once the service has accepted the choice."""

    async def save(raw: Raw) -> None:
        await panel.desk.call("calibration", Overview, **raw)
        chosen.clear()
        chosen.update(raw)

    shapes = {"false": "constant", "true": "linear in the rise"}
    fields = [
        choice("bomb", "Bomb", named(panel.feed.papers.serials) or {"": "none is registered"}),
        choice("standard", "Standard", STANDARD_CHOICES),
        choice("linear", "Heat capacity", shapes, kind=Kind.FLAG),
        choice("changed", "Apparatus changed", YES_NO, kind=Kind.FLAG),
        Field("from_run", "From run", "no.", Kind.WHOLE),
    ]
    hint = "With no run given, the series begins after the one that was last adopted."
    return Form("Which series", fields, save, texts=as_texts(chosen), verb="Show", hint=hint)


def adoption_form(panel: Panel, candidate: Calibration, chosen: Raw) -> Form:
    async def save(raw: Raw) -> None:
        adopted = await panel.desk.call(
            "adopt", Calibration, operator=panel.operator, **chosen, **raw
        )
        for settled in ("from_run", "changed"):
            chosen.pop(settled, None)
        capacity = adopted.capacity.mean_j_per_k
        panel.tell(f"Calibration {adopted.number} is in force: {capacity:.1f} J/K.")

    sound, capacity = candidate.conforms, candidate.capacity.mean_j_per_k
    return Form(
        f"Adopt {capacity:.1f} J/K",
        [text("reason", "Reason", required=True)] * (not sound or bool(chosen.get("changed"))),
        save,
        verb="Adopt",
        hint="New runs will use it. Earlier results stay as they are."
        if sound
        else f"{conformity(candidate.checks)[1]}. If you adopt it, every result will say so.",
    )
