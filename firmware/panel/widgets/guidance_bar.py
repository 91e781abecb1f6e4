"""The bar that shows the guidance: the next step, a blocker or a fault."""

from __future__ import annotations

from textual.app import ComposeResult
from textual.containers import Horizontal

from firmware.panel.guidance import Guidance
from firmware.panel.widgets.plain_text import PlainText, set_visible


class GuidanceBar(Horizontal):
    def compose(self) -> ComposeResult:
        yield PlainText(id="level")
        yield PlainText(id="step")

    def show(self, guidance: Guidance | None) -> None:
        set_visible(self, guidance is not None)
        if guidance is not None:
            if not self.has_class(f"-{guidance.level}"):
                self.set_classes(f"-{guidance.level}")
            self.query_one("#level", PlainText).update(guidance.level.upper())
            self.query_one("#step", PlainText).update(guidance.text)
