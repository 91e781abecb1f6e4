"""The stand-back countdown, which replaces the run page during the lockout."""

from __future__ import annotations

from math import ceil

from textual.app import ComposeResult
from textual.containers import Vertical

from firmware.panel.widgets.large_text import LargeText
from firmware.panel.widgets.plain_text import PlainText
from firmware.service.status import State


class Lockout(Vertical):
    def compose(self) -> ComposeResult:
        yield LargeText("STAND BACK")
        yield LargeText(id="countdown")
        yield PlainText()

    def show(self, state: State) -> None:
        self.query_one("#countdown", LargeText).update(str(ceil(state.lockout_s)))
        readings = [
            "seconds",
            *([] if state.bucket_c is None else [f"bucket {state.bucket_c:.3f} °C"]),
            *([] if state.pressure_mpa is None else [f"{state.pressure_mpa:z.2f} MPa"]),
        ]
        self.query_one(PlainText).update(" · ".join(readings))
