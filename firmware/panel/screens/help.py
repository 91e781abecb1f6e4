"""A day's work and every key, on one page."""

from __future__ import annotations

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll

from firmware.panel.page import Page
from firmware.panel.widgets.line import Line, Part

_SECTIONS = {
    "A determination": (
        ("w", "Before the first run, warm the jacket for a set time."),
        ("n", "Name and weigh the sample, load the bomb, and start."),
        ("", "When READY shows, stand clear and hold the instrument's fire button."),
        ("", "No key here can fire a real bomb. Stand back for the countdown."),
        ("i", "Vent and open the bomb, and enter what you find. The result is final."),
        ("n", "Run the same name again, and the two are compared as duplicates."),
    ),
    "When something is wrong": (
        ("F9", "Abort, from any screen or form. It never shortens a countdown."),
        ("a", "Acknowledge a fault, once its cause is gone."),
        ("m", "After a misfire or an abort, run the same sample again."),
        ("v", "Open the vent valve, where there is one."),
        ("o", "Say that the oxygen is in, where no transducer is on the bomb."),
        ("y", "Confirm that such a bomb has been vented after an overfill."),
    ),
    "A result": (
        ("d", "Details: the curve, each requirement, the uncertainty, the versions."),
        ("u b g", "The next unit; the next basis; gross or net."),
        ("i x p", "Amend it; exclude it or take it back; write its report or trace."),
    ),
    "Forms": (
        ("Enter", "The next field; on the last one, save. So a scanner can type a name."),
        ("← →", "Change a choice. Its first letter or a touch does too."),
        ("F2 F3", "Save; show more fields. A decimal comma is as good as a point."),
        ("F4 F5", "Take the mass from the balance; put the sample in the queue."),
    ),
    "Pages": (
        ("2", "Queue: weigh ahead or import a CSV file. r runs the next sample."),
        ("3", "History: / searches by name or number, and e exports the records."),
        ("4", "Calibration: it leads you through a series, and charts check runs."),
        ("5 6", "The bombs' inspections; raw inputs, probe noise and the event log."),
        ("q", "Quit the panel. A run goes on without it."),
    ),
    "On a simulated instrument": (
        ("f l k", "Press its fire button; open or shut its lid; turn its arm key."),
        ("s", "Cause a fault, or change its speed."),
    ),
}


class HelpPage(Page):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "app.page('run')")]

    def body(self) -> ComposeResult:
        parts: list[Part] = []
        for heading, lines in _SECTIONS.items():
            parts.append((f"\n{heading}\n", "bold"))
            for keys, words in lines:
                parts += [(f"{keys:<6}", "bold $primary"), f"{words}\n"]
        yield VerticalScroll(Line(*parts))

    def offers(self) -> list[Binding]:
        return [Binding("q", "app.quit", "Quit")]
