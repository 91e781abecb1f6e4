"""The result of the operator's last action. It has its own line, and disappears by itself."""

from __future__ import annotations

import time

from msgspec import Struct

from firmware.panel.widgets.line import Line, reveal, verdict


class Outcome(Struct, frozen=True):
    done: bool
    text: str
    until_s: float


class Notice(Line):
    def show(self, outcome: Outcome | None) -> None:
        current = outcome is not None and time.monotonic() < outcome.until_s
        reveal(self, current)
        if outcome is not None and current:
            self.say(verdict(outcome.done, outcome.text))
