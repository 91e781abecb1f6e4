"""The row of buttons, large enough for a gloved finger. Abort is always in the same place."""

from __future__ import annotations

from itertools import zip_longest

from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal

from firmware.panel.keys import ABORT
from firmware.panel.widgets.plain_text import PlainText, set_visible

_MAX_BUTTONS = 7


class Button(PlainText):
    """A button shows its key. It cannot be focused, so a touch leaves the cursor in its field."""

    binding: Binding | None = None

    def set_binding(self, binding: Binding | None) -> None:
        set_visible(self, binding is not None)
        if binding is not None and binding != self.binding:
            self.border_title = binding.key_display or binding.key
            self.styles.min_width = len(binding.description) + 2
            self.update(binding.description)
        self.binding = binding

    async def on_click(self) -> None:
        if self.binding is not None:
            await self.app.run_action(self.binding.action, self.screen)


class ButtonBar(Horizontal):
    def compose(self) -> ComposeResult:
        self._slots = [Button() for _ in range(_MAX_BUTTONS)]
        yield from self._slots
        yield Button(id="abort")

    def on_mount(self) -> None:
        self.query_one("#abort", Button).set_binding(ABORT)

    def show(self, buttons: list[Binding]) -> None:
        for slot, binding in zip_longest(self._slots, buttons[:_MAX_BUTTONS]):
            slot.set_binding(binding)
