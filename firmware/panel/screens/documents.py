"""Dialogs that show what a command prints: a sample's determination, and the day's summary."""

from __future__ import annotations

from datetime import date, timedelta
from functools import partial
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll

from firmware.calorimetry.units import reported
from firmware.laboratory.determination import Determination
from firmware.laboratory.routine import Day
from firmware.panel import keys
from firmware.panel.context import PanelContext
from firmware.panel.forms.certificate import certificate_form
from firmware.panel.guidance import in_panel_words
from firmware.panel.page import Dialog
from firmware.panel.widgets.large_text import LargeText
from firmware.panel.widgets.plain_text import Part, PlainText, conformity_lines, set_visible
from firmware.records.views import Agreement
from firmware.reports.determination import day_report, determination_report
from firmware.reports.document import Report
from firmware.reports.rendering import section_lines

_CERTIFICATE = Binding("c", "certificate", "Certificate")
_EARLIER = Binding("left", "move(-1)", "Day before", key_display="←", priority=True)
_LATER = Binding("right", "move(1)", "Day after", key_display="→", priority=True)
_DELIVER = Binding("e", "deliver", "To LIMS")
_MARGIN_COLUMNS = 4


class SampleDialog(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [_CERTIFICATE, keys.UNIT, *keys.TO_PAGES]

    def __init__(self, panel: PanelContext, found: Determination) -> None:
        super().__init__(panel)
        self._found = found

    def body(self) -> ComposeResult:
        with VerticalScroll():
            with Horizontal(id="headline"):
                yield LargeText(id="value")
                yield PlainText(id="value-unit")
            yield PlainText(id="sections")

    def buttons(self) -> list[Binding]:
        return [*[_CERTIFICATE] * self._found.reportable, keys.UNIT, keys.BACK]

    def load(self) -> None:
        read = partial(self.panel.service.call, "sample", Determination, run=self._found.number)
        self.fetch("sample", read, self._show)

    def action_certificate(self) -> None:
        self.panel.open_dialog(certificate_form(self.panel, self._found))

    def action_unit(self) -> None:
        self.panel.view = self.panel.view.next_unit(self._found.run.standard)

    def _show(self, found: Determination) -> None:
        self._found, standard = found, found.run.standard
        unit, headline = self.panel.view.unit or standard.unit, self.query_one("#headline")
        set_visible(headline, found.reportable)
        headline.set_class(
            found.status is Agreement.FINAL and found.conforms is not False, "-final"
        )
        self.query_one(LargeText).update(reported(found.gross_j_per_g or 0.0, unit, standard))
        self.query_one("#value-unit", PlainText).update((f"{unit}\n", "bold"), found.status.label)
        parts = _parts(determination_report(found, unit, with_checks=False), self.size.width)
        self.query_one("#sections", PlainText).update(*parts, *conformity_lines(found.checks))


class DayDialog(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [_EARLIER, _LATER, _DELIVER, *keys.TO_PAGES]

    def __init__(self, panel: PanelContext) -> None:
        super().__init__(panel)
        self._day: date | None = None
        self._undelivered = 0

    def body(self) -> ComposeResult:
        yield VerticalScroll(PlainText(id="sections"))

    def buttons(self) -> list[Binding]:
        return [_EARLIER, _LATER, *[_DELIVER] * bool(self._undelivered), keys.BACK]

    def load(self) -> None:
        self.fetch("day", partial(self.panel.service.call, "day", Day, day=self._day), self._show)

    def action_move(self, days: int) -> None:
        if self._day is not None:
            self._day += timedelta(days)
            self.load()

    def action_deliver(self) -> None:
        async def deliver() -> None:
            paths = await self.panel.service.call("deliver", list[str])
            self.panel.notify(f"Files written to the LIMS folder: {len(paths)}.")
            self.panel.live.records_changed()

        self.panel.run_task(deliver())

    def _show(self, found: Day) -> None:
        self._undelivered = found.undelivered
        self._day, report = found.day, day_report(found, self.panel.view.unit)
        self.query_one("#sections", PlainText).update(*_parts(report, self.size.width))


def _parts(report: Report, columns: int) -> list[Part]:
    parts: list[Part] = [(f"{report.title}\n", "bold"), f"{report.subtitle}\n"]
    for banner in report.banners:
        parts.append((f"! {banner}\n", "bold $error" if banner.startswith("NOT") else "$warning"))
    for section in report.sections:
        _, _, *lines = section_lines(section, columns - _MARGIN_COLUMNS)
        parts += [(f"\n{section.title}\n", "bold"), in_panel_words("\n".join(lines)) + "\n"]
    return parts
