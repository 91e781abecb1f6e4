"""The row of tabs that selects a page."""

from __future__ import annotations

from textual.app import ComposeResult
from textual.containers import Horizontal

from firmware.panel.keys import PAGES
from firmware.panel.widgets.plain_text import MUTED, Part, PlainText


class Tab(PlainText):
    def __init__(self, name: str, action: str, *parts: Part) -> None:
        super().__init__(*parts, id=f"tab-{name}")
        self._action = action

    async def on_click(self) -> None:
        await self.app.run_action(self._action)


class Tabs(Horizontal):
    def compose(self) -> ComposeResult:
        for name, key in PAGES.items():
            here = self.app.get_screen(name) is self.screen
            label = name.capitalize()
            parts: list[Part] = [f"{key} {label}"] if here else [(f"{key} ", MUTED), label]
            yield Tab(name, f"page('{name}')", *parts).set_class(here, "-here")
