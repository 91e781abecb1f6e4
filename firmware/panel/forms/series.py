"""The forms that choose a calibration series and adopt it."""

from __future__ import annotations

from collections.abc import Callable

from firmware.calorimetry.conformity import Scope
from firmware.calorimetry.standards import STANDARDS
from firmware.errors import Refused
from firmware.instrument.settings import Instrument
from firmware.laboratory.calibration import Overview
from firmware.panel.context import PanelContext
from firmware.panel.formatting import conformity_summary
from firmware.panel.forms.fields import YES_NO, Field, Kind, as_texts, choice, named, text
from firmware.panel.forms.form import Form, Values
from firmware.records.entries import Calibration

Choose = Callable[[Values], None]
_STANDARDS = {"": "as configured"} | {str(each.id): each.title for each in STANDARDS.values()}


def method_fields(instrument: Instrument | None, more: bool = False) -> list[Field]:
    own = [method.name for method in instrument.in_house] if instrument else []
    in_house = choice("in_house", "In-house method", named(own, "as configured"), more=more)
    standard = choice(
        "standard", "Standard", _STANDARDS, more=more, when=lambda t: not t.get("in_house")
    )
    return [in_house, standard] if own else [standard]


def series_form(panel: PanelContext, chosen: Values, choose: Choose) -> Form:
    """The form calls `choose` once the service has accepted the choice."""

    async def save(values: Values) -> None:
        await panel.service.call("calibration", Overview, **values)
        choose(values)

    shapes = {"false": "constant", "true": "linear in the rise"}
    fields = [
        choice("bomb", "Bomb", named(panel.live.records.serials) or {"": "none is registered"}),
        *method_fields(panel.live.records.instrument),
        choice("linear", "Heat capacity", shapes, kind=Kind.FLAG),
        choice("changed", "Apparatus changed", YES_NO, kind=Kind.FLAG),
        Field("from_run", "From run", "no.", Kind.INTEGER),
    ]
    hint = "If “From run” is empty, the series begins after the last adopted series."
    return Form(panel, "Series", fields, save, texts=as_texts(chosen), verb="Show", hint=hint)


async def adoption_form(panel: PanelContext, chosen: Values, choose: Choose) -> Form:
    overview = await panel.service.call("calibration", Overview, **chosen)
    if (candidate := overview.candidate) is None:
        raise Refused("There is no new series. Press n to start a calibration run.")

    async def save(values: Values) -> None:
        values |= {"series_id": overview.series_id, "operator": panel.operator}
        adopted = await panel.service.call("adopt", Calibration, **chosen, **values)
        choose({key: value for key, value in chosen.items() if key not in ("from_run", "changed")})
        capacity = adopted.capacity.mean_j_per_k
        panel.notify(f"Calibration {adopted.number} is in force: {capacity:.1f} J/K.")

    hint = "New runs will use this heat capacity. Earlier results do not change."
    if not candidate.conforms:
        _, summary = conformity_summary([c for c in candidate.checks if c.scope is Scope.RUN])
        hint = f"{summary}. If you adopt it, every result will say so."
    needs_reason = not candidate.conforms or bool(chosen.get("changed"))
    fields = [text("reason", "Reason", required=True)] * needs_reason
    heading = f"Adopt {candidate.capacity.mean_j_per_k:.1f} J/K"
    return Form(panel, heading, fields, save, verb="Adopt", hint=hint, signed=True)
