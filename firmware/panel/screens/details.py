"""The details of one run: its value, curve, conformity, uncertainty and history."""

from __future__ import annotations

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll

from firmware.calorimetry.molar import NO_WASHBURN
from firmware.calorimetry.standards import Standard
from firmware.calorimetry.units import reported
from firmware.control.faults import CUT_OFF
from firmware.panel import keys
from firmware.panel.context import PanelContext
from firmware.panel.curve import Curve
from firmware.panel.formatting import Quantity, ResultView, local_time, minutes_seconds
from firmware.panel.guidance import in_panel_words
from firmware.panel.page import Dialog
from firmware.panel.screens.result_page import ResultPage
from firmware.panel.widgets.plain_text import MUTED, Part, PlainText, conformity_lines
from firmware.panel.widgets.plot import TemperaturePlot
from firmware.panel.widgets.result_card import ResultCard
from firmware.records.entries import Exclusion, Result, Status
from firmware.records.sample import RunKind
from firmware.records.user import person
from firmware.records.views import Record
from firmware.reports.labels import molar_facts


class DetailsDialog(ResultPage, Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [*keys.TO_PAGES]

    def __init__(self, panel: PanelContext, run: int) -> None:
        super().__init__(panel)
        self._run = run
        self._record: Record | None = None

    def body(self) -> ComposeResult:
        with VerticalScroll():
            yield ResultCard(classes="box")
            yield TemperaturePlot()
            yield PlainText(id="sections")

    def selected_run(self) -> int:
        return self._run

    def buttons(self) -> list[Binding]:
        record = self._record
        if record is None or not record.results:
            recover = [keys.RECOVER] * bool(record and record.row.fault in CUT_OFF)
            again = [keys.AGAIN] * bool(record and record.ending)
            return [*recover, *again, keys.REPORT, keys.BACK]
        inspect = keys.INSPECT if record.row.status is Status.PRELIMINARY else keys.AMEND
        converts = [keys.UNIT, keys.BASIS, keys.QUANTITY] * (record.row.gross_j_per_g is not None)
        return [inspect, keys.REPORT, *converts, keys.BACK]

    def show(self) -> None:
        if self._record is not None:
            self.query_one(ResultCard).show(self._record, self.panel.view)

    def load(self) -> None:
        self.fetch("record", self._read, self._show_record)

    async def _read(self) -> tuple[Record, Curve | None]:
        """The curve is read only if the record has changed."""
        record = await self.panel.service.call("record", Record, run=self._run)
        changed = record != self._record
        return record, await Curve.of(record, self.panel.service) if changed else None

    def _show_record(self, found: tuple[Record, Curve | None]) -> None:
        record, curve = found
        if curve is not None:
            self._record = record
            self.query_one(TemperaturePlot).show(curve)
        self.query_one("#sections", PlainText).update(*_sections(record, self.panel.view))
        self.show()


class PageWithDetails(ResultPage):
    def action_details(self) -> None:
        if (run := self.selected_run()) is not None:
            self.panel.open_dialog(DetailsDialog(self.panel, run))

    def on_data_table_row_selected(self) -> None:
        self.action_details()


def _sections(record: Record, view: ResultView) -> list[Part]:
    run, result = record.run, record.result
    facts = [
        f"Started {local_time(run.started_utc)}{', simulated' * run.simulated}",
        f"{run.standard.title}, {run.setup.jacket}, bomb {run.setup.bomb}",
        *(f"Operator: {name}" for name in [person(run.sample.operator, run.user)] if name),
        *(f"Note: {note}" for note in [run.sample.note] if note),
    ]
    sections: dict[str, list[Part]] = {}
    if result is not None:
        warnings = (*result.warnings, *record.notices)
        sections["Warnings"] = [(f"! {in_panel_words(w)}\n", "$warning") for w in warnings]
        sections["On each basis"] = _bases(result, view, run.standard)
        sections["Calculation"] = [f"{line}\n" for line in _calculation(record, result)]
    sections["Run"] = [f"{fact}\n" for fact in facts]
    entries: list[tuple[Result | Exclusion, str]] = [
        *(
            (each, "evaluated again" if each.reevaluated else each.status)
            for each in record.results
        ),
        *((each, "excluded" if each.excluded else "included again") for each in record.exclusions),
    ]
    sections["Versions"] = [
        f"{local_time(each.made_utc)}  {what}  {each.reason}  {person(each.operator, each.user)}\n"
        for each, what in entries
    ]
    events = sections["Events"] = []
    for event in record.events:
        time = f"{minutes_seconds(event.time_s):>6}  "
        events += [(time, MUTED), f"{event.code}: {event.text}\n"]
    headed = ([(f"\n{name}\n", "bold"), *lines] for name, lines in sections.items() if lines)
    return [*conformity_lines(record.checks), *(part for section in headed for part in section)]


def _bases(result: Result, view: ResultView, standard: Standard) -> list[Part]:
    if result.bases is None or len(result.bases.values) < 2:
        return []
    heads = "".join(f"{each.name.lower().replace('_', ', '):>13}" for each in Quantity)
    unit = view.unit or standard.unit
    parts: list[Part] = [(f"{unit:<24}{heads}\n", MUTED)]
    for basis, values in result.bases.values.items():
        found = (each.of(values) for each in Quantity)
        cells = ("–" if value is None else reported(value, unit, standard) for value in found)
        parts.append(f"{basis.label:<24}{''.join(f'{cell:>13}' for cell in cells)}\n")
    return parts


def _calculation(record: Record, result: Result) -> list[str]:
    each, finds_capacity = result.corrections, record.row.kind is RunKind.CALIBRATION
    lines = [
        f"Corrections: fuse {each.fuse_j:.1f}, ignition {each.ignition_j:.1f}, "
        f"nitric {each.nitric_j:.1f}, sulfur {each.sulfur_j:.1f}, aid {each.aid_j:.1f}, "
        f"unburned {each.unburned_j:.1f} J"
    ]
    if not finds_capacity and result.heat_capacity_j_per_k is not None:
        source = f"calibration {result.calibration}" if result.calibration else "manually entered"
        lines.append(f"Heat capacity: {result.heat_capacity_j_per_k:.1f} J/K ({source})")
    if result.budget:
        terms = ", ".join(f"{term.name} {term.u:.1f}" for term in result.budget)
        lines.append(f"Standard uncertainties: {terms} {'J/K' if finds_capacity else 'J/g'}")
    if (molar := record.molar) is not None:
        lines += [*(f"{label}: {text}" for label, text in molar_facts(molar)), NO_WASHBURN]
    return [*lines, *(result.bases.notes if result.bases else ())]
