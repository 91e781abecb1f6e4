"""One field of a form, with its label, its unit and an error mark."""

from __future__ import annotations

import asyncio

from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.widgets import Input

from firmware.panel.forms.fields import Field
from firmware.panel.widgets.choice import Choice
from firmware.panel.widgets.lifetime import is_live
from firmware.panel.widgets.plain_text import MUTED, PlainText, verdict

_MAX_LENGTH = 1000


class FieldRow(Horizontal):
    def __init__(self, field: Field, value: str) -> None:
        super().__init__()
        self.field = field
        self.entry: Input | Choice = (
            Choice(field.choices, value)
            if field.choices
            else Input(value, compact=True, max_length=_MAX_LENGTH)
        )
        self._label, self._unit = PlainText(id="label"), PlainText(id="unit")
        self._waiting: list[asyncio.Event] = []
        if isinstance(self.entry, Input):
            self.entry.cursor_blink = False

    def compose(self) -> ComposeResult:
        yield self._label
        yield self.entry
        yield self._unit

    def mark(self, focused: bool, wrong: bool) -> None:
        label = self.field.label
        self._label.update((f"› {label}", "bold $primary") if focused else f"  {label}")
        self._unit.update(verdict(False, self.field.unit) if wrong else (self.field.unit, MUTED))

    async def catch_up(self) -> None:
        """Wait until the entry has handled every key that was sent to it, or has been removed."""
        taken = asyncio.Event()
        if is_live(self) and self.entry.call_later(taken.set):
            self._waiting.append(taken)
            await taken.wait()
            self._waiting.remove(taken)

    def on_unmount(self) -> None:
        for taken in self._waiting:
            taken.set()

    def on_click(self) -> None:
        self.entry.focus()
