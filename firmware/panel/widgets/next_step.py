"""The bar that shows the guidance: the next step, a blocker or a fault."""

from __future__ import annotations

from textual.app import ComposeResult
from textual.containers import Horizontal

from firmware.panel.guidance import Guidance
from firmware.panel.widgets.line import Line, reveal


class NextStep(Horizontal):
    def compose(self) -> ComposeResult:
        yield Line(id="tone")
        yield Line(id="step")

    def show(self, guidance: Guidance | None) -> None:
        reveal(self, guidance is not None)
        if guidance is not None:
            if not self.has_class(f"-{guidance.tone}"):
                self.set_classes(f"-{guidance.tone}")
            self.query_one("#tone", Line).say(guidance.tone.upper())
            self.query_one("#step", Line).say(guidance.text)
