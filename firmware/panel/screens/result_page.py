"""The base class of the screens that show a run. It handles the keys that act on that run."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from typing import ClassVar

from textual.binding import BindingType

from firmware.errors import Refused
from firmware.laboratory.determination import Determination
from firmware.panel import keys
from firmware.panel.context import PanelContext
from firmware.panel.formatting import ResultView
from firmware.panel.forms.files import report_form
from firmware.panel.forms.form import Form
from firmware.panel.forms.inspection import inspection_form
from firmware.panel.forms.prompts import exclusion_form, recovery_form
from firmware.panel.forms.sample import rerun_form
from firmware.panel.page import Page
from firmware.panel.screens.documents import SampleDialog
from firmware.records.entries import Result
from firmware.records.views import Record


class ResultPage(Page):
    BINDINGS: ClassVar[list[BindingType]] = [
        *(keys.INSPECT, keys.EXCLUDE, keys.REPORT, keys.AGAIN, keys.SAMPLE, keys.RECOVER),
        *(keys.UNIT, keys.BASIS, keys.QUANTITY),
    ]

    def selected_run(self) -> int | None:
        raise NotImplementedError

    async def run_to_inspect(self) -> int | None:
        """A run that the Inspect key should open in preference to the selected run."""
        return None

    def action_inspect(self) -> None:
        async def build(selected: int | None) -> Form:
            run = await self.run_to_inspect() or selected
            return await inspection_form(self.panel, _required(run))

        self.panel.load_dialog(build(self.selected_run()))

    def action_exclude(self) -> None:
        self._open_form(exclusion_form)

    def action_report(self) -> None:
        self._open_form(report_form)

    def action_recover(self) -> None:
        self._open_form(recovery_form)

    def action_again(self) -> None:
        self._open_form(rerun_form)

    def action_sample(self) -> None:
        async def build(run: int | None) -> SampleDialog:
            found = await self.panel.service.call("sample", Determination, run=_required(run))
            return SampleDialog(self.panel, found)

        self.panel.load_dialog(build(self.selected_run()))

    def action_unit(self) -> None:
        if (instrument := self.panel.live.records.instrument) is not None:
            self.panel.view = self.panel.view.next_unit(instrument.standard())

    def action_basis(self) -> None:
        self._change_view(ResultView.next_basis)

    def action_quantity(self) -> None:
        self._change_view(ResultView.next_quantity)

    def _open_form(self, form: Callable[[PanelContext, int], Awaitable[Form]]) -> None:
        async def build(run: int | None) -> Form:
            return await form(self.panel, _required(run))

        self.panel.load_dialog(build(self.selected_run()))

    def _change_view(self, change: Callable[[ResultView, Result], ResultView]) -> None:
        panel, run = self.panel, self.selected_run()

        async def convert() -> None:
            record = await panel.service.call("record", Record, run=_required(run))
            if record.result is None:
                raise Refused(f"Run {run} has no value to convert.")
            panel.view = change(panel.view, record.result)

        panel.run_task(convert())


def _required(run: int | None) -> int:
    if run is None:
        raise Refused("No run is selected. Choose one in the history (press 3).")
    return run
