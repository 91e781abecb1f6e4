"""The forms that choose a calibration series and adopt it."""

from __future__ import annotations

from collections.abc import Callable

from firmware.calorimetry.standards import STANDARDS
from firmware.errors import Refused
from firmware.laboratory.calibration import Overview
from firmware.panel.context import PanelContext
from firmware.panel.figures import conformity
from firmware.panel.forms.fields import YES_NO, Field, Kind, as_texts, choice, named, text
from firmware.panel.forms.form import Form, Raw
from firmware.records.entries import Calibration

STANDARD_CHOICES = {"": "instrument default"} | {
    str(each.id): each.title for each in STANDARDS.values()
}


def series_form(panel: PanelContext, chosen: Raw, choose: Callable[[Raw], None]) -> Form:
    """The form calls `choose` once the service has accepted the choice."""

    async def save(raw: Raw) -> None:
        await panel.service.call("calibration", Overview, **raw)
        choose(raw)

    shapes = {"false": "constant", "true": "linear in the rise"}
    fields = [
        choice("bomb", "Bomb", named(panel.feed.papers.serials) or {"": "none is registered"}),
        choice("standard", "Standard", STANDARD_CHOICES),
        choice("linear", "Heat capacity", shapes, kind=Kind.FLAG),
        choice("changed", "Apparatus changed", YES_NO, kind=Kind.FLAG),
        Field("from_run", "From run", "no.", Kind.WHOLE),
    ]
    hint = "If “From run” is empty, the series begins after the last adopted series."
    return Form(
        panel, "Select series", fields, save, texts=as_texts(chosen), verb="Show", hint=hint
    )


async def adoption_form(panel: PanelContext, chosen: Raw, choose: Callable[[Raw], None]) -> Form:
    overview = await panel.service.call("calibration", Overview, **chosen)
    if (candidate := overview.candidate) is None:
        raise Refused("There is no new series. Press n to start a calibration run.")

    async def save(raw: Raw) -> None:
        raw |= {"series_id": overview.series_id, "operator": panel.operator}
        adopted = await panel.service.call("adopt", Calibration, **chosen, **raw)
        choose({key: value for key, value in chosen.items() if key not in ("from_run", "changed")})
        capacity = adopted.capacity.mean_j_per_k
        panel.notify(f"Calibration {adopted.number} is in force: {capacity:.1f} J/K.")

    sound, capacity = candidate.conforms, candidate.capacity.mean_j_per_k
    return Form(
        panel,
        f"Adopt {capacity:.1f} J/K",
        [text("reason", "Reason", required=True)] * (not sound or bool(chosen.get("changed"))),
        save,
        verb="Adopt",
        hint="New runs will use this heat capacity. Earlier results do not change."
        if sound
        else f"{conformity(candidate.checks)[1]}. If you adopt it, every result will say so.",
    )
