"""The keys of every screen on which a run is in view."""

from __future__ import annotations

from collections.abc import Callable
from typing import ClassVar

from textual.binding import BindingType

from firmware.errors import Refused
from firmware.panel import keys
from firmware.panel.figures import View
from firmware.panel.forms.files import report_form
from firmware.panel.forms.inspection import inspection_form
from firmware.panel.forms.prompts import exclusion_form
from firmware.panel.page import Page
from firmware.records.entries import Record, Result


class ResultKeys(Page):
    BINDINGS: ClassVar[list[BindingType]] = [
        *(keys.INSPECT, keys.EXCLUDE, keys.REPORT),
        *(keys.UNIT, keys.BASIS, keys.QUANTITY),
    ]

    def run_in_view(self) -> int | None:
        raise NotImplementedError

    def action_inspect(self) -> None:
        self.inspect(self.run_in_view())

    def inspect(self, run: int | None) -> None:
        self._with(run, lambda record: self.panel.ask(inspection_form(self.panel, record), self))

    def action_exclude(self) -> None:
        def ask(record: Record) -> None:
            self.panel.ask(exclusion_form(self.panel, record.row), self)

        self._with(self.run_in_view(), ask)

    def action_report(self) -> None:
        def ask(record: Record) -> None:
            self.panel.ask(report_form(self.panel, record.row.run), self)

        self._with(self.run_in_view(), ask)

    def action_unit(self) -> None:
        if (instrument := self.panel.feed.papers.instrument) is not None:
            self.panel.use_view(self.panel.view.next_unit(instrument.standard()))

    def action_basis(self) -> None:
        self._change_view(View.next_basis)

    def action_quantity(self) -> None:
        self._change_view(View.next_quantity)

    def _change_view(self, change: Callable[[View, Result], View]) -> None:
        def use(record: Record) -> None:
            if not record.results:
                raise Refused(f"Run {record.row.run} has no value to convert.")
            self.panel.use_view(change(self.panel.view, record.results[-1]))

        self._with(self.run_in_view(), use)

    def _with(self, run: int | None, use: Callable[[Record], None]) -> None:
        async def fetch() -> None:
            if run is None:
                raise Refused("No run is in view. Choose one in the history (press 3).")
            use(await self.panel.desk.call("record", Record, run=run))

        self.panel.attempt(fetch())
