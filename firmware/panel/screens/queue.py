"""The page that lists the weighed samples that are waiting to be run."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from firmware.panel import keys
from firmware.panel.forms.files import import_form
from firmware.panel.forms.prompts import removal_form, start_form
from firmware.panel.forms.sample import open_sample_form
from firmware.panel.page import Page
from firmware.panel.widgets.plain_text import MUTED, PlainText, set_visible
from firmware.panel.widgets.table import Table
from firmware.records.sample import Queued, RunKind, Sample

_ADD = replace(keys.NEW, action="add", description="Add")
_IMPORT = Binding("c", "import", "Import CSV")
_RUN = replace(keys.NEXT, action="start", description="Run this")
_REMOVE = Binding("x", "remove", "Remove")
_COLUMNS = {"Place": 5, "Sample": None, "Mass": 9, "Fuel": 12, "Bomb": 12}


class QueuePage(Page):
    BINDINGS: ClassVar[list[BindingType]] = [_ADD, _IMPORT, _RUN, _REMOVE]

    def body(self) -> ComposeResult:
        self._table = Table[Queued](_COLUMNS)
        yield self._table
        empty = "The queue is empty. Press n to type, scan or weigh samples, or c to import them."
        yield PlainText((empty, MUTED), id="empty")

    def buttons(self) -> list[Binding]:
        return [_ADD, _IMPORT, *[_RUN, _REMOVE] * bool(self.panel.live.records.queue)]

    def load(self) -> None:
        queue = self.panel.live.records.queue
        self._table.show({each: _cells(place, each.sample) for place, each in enumerate(queue, 1)})
        set_visible(self.query_one("#empty"), not queue)

    def on_data_table_row_selected(self) -> None:
        self.action_start()

    def action_add(self) -> None:
        open_sample_form(self.panel, to_queue=True)

    def action_import(self) -> None:
        self.panel.open_dialog(import_form(self.panel))

    def action_start(self) -> None:
        if (entry := self._table.chosen) is not None:
            self.panel.load_dialog(start_form(self.panel, entry.number))

    def action_remove(self) -> None:
        if (entry := self._table.chosen) is not None:
            self.panel.load_dialog(removal_form(self.panel, entry.number))


def _cells(place: int, sample: Sample) -> tuple[str, ...]:
    expected = f"{sample.expected_j_per_g:.0f} J/g" if sample.expected_j_per_g else sample.fuel
    fuel = sample.material or expected or "benzoic acid" * (sample.kind is not RunKind.SAMPLE)
    name = sample.sample_id or sample.kind
    return str(place), name, f"{sample.mass_g:.4f} g", fuel, sample.bomb or ""
