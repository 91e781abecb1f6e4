"""The page with the raw inputs and outputs, the probe noise and the event log."""

from __future__ import annotations

from functools import partial
from math import ceil

from msgspec.structs import asdict
from textual.app import ComposeResult
from textual.containers import Horizontal

from firmware.instrument.settings import Instrument
from firmware.panel.formatting import local_time
from firmware.panel.guidance import in_panel_words
from firmware.panel.page import Page
from firmware.panel.widgets.plain_text import MUTED, Part, PlainText
from firmware.panel.widgets.table import Table
from firmware.records.entries import StoredEvent
from firmware.service.status import State
from hal.ports import Inputs

_COLUMNS = {"Time": 14, "Run": 5, "Event": None}
_EVENTS = 100
_LOG_EVERY_S = 2.0


class DiagnosticsPage(Page):
    def body(self) -> ComposeResult:
        self._table = Table[StoredEvent](_COLUMNS)
        with Horizontal(id="raw"):
            for name in ("inputs", "outputs", "probes"):
                line = PlainText(id=name).add_class("box")
                line.border_title = name.capitalize()
                yield line
        yield self._table
        yield PlainText(id="event")

    def on_mount(self) -> None:
        self.set_interval(_LOG_EVERY_S, self._refresh_log)

    def show(self) -> None:
        state, instrument = self.panel.live.state, self.panel.live.records.instrument
        boxes: dict[str, list[Part]] = {n: ["no reading"] for n in ("inputs", "outputs", "probes")}
        if state is not None and instrument is not None:
            outputs = asdict(state.outputs)
            del outputs["heartbeat"]  # it toggles far faster than the screen
            fitted = {name: outputs[name] for name in instrument.pins.fitted(tuple(outputs))}
            boxes = {
                "inputs": _inputs(state.inputs),
                "outputs": _levels(fitted),
                "probes": _probes(state, instrument),
            }
        for name, parts in boxes.items():
            self.query_one(f"#{name}", PlainText).update(*parts)
        text = in_panel_words(event.text) if (event := self._table.chosen) else ""
        self.query_one("#event", PlainText).update((text, MUTED))

    def load(self) -> None:
        read = partial(self.panel.service.call, "events", list[StoredEvent], after=-_EVENTS)
        self.fetch("events", read, self._show_events)

    def _show_events(self, events: list[StoredEvent]) -> None:
        self._table.show({event: _cells(event) for event in reversed(events)})

    def _refresh_log(self) -> None:
        if self.is_active and self.panel.live.state is not None:
            self.load()


def _inputs(inputs: Inputs) -> list[Part]:
    levels = asdict(inputs)
    pulses = levels.pop("tachometer_pulses")
    return [*_levels(levels), ("" if pulses is None else f"{pulses} tachometer pulses", MUTED)]


def _levels(levels: dict[str, bool | None]) -> list[Part]:
    """List the fitted signals in two columns. The long names share one, to fit 80 characters."""
    fitted = [(name.replace("_", " "), on) for name, on in levels.items() if on is not None]
    lines = ceil(len(fitted) / 2)
    shortest = sorted(fitted, key=lambda each: len(each[0]))[:lines]
    fitted.sort(key=lambda each: each not in shortest)
    width = max(len(name) for name, _ in fitted[:lines]) + 1
    parts: list[Part] = []
    for line in range(lines):
        for column, (name, on) in enumerate(fitted[line::lines]):
            label = name if column else name.ljust(width)
            parts.append((f"1 {label}", "bold $primary") if on else (f"0 {label}", MUTED))
        parts.append("\n")
    return parts


def _probes(state: State, instrument: Instrument) -> list[Part]:
    lines = [
        f"Bucket {instrument.bucket_probe.chip.upper()}",
        f" noise {1000 * state.bucket_noise_k:.2f} mK",
        f" step  {1000 * state.bucket_step_k:.3f} mK",
    ]
    if instrument.jacket_probe is not None and state.jacket_noise_k is not None:
        lines.append(f"Jacket {instrument.jacket_probe.chip.upper()}")
        lines.append(f" noise {1000 * state.jacket_noise_k:.2f} mK")
    return ["\n".join(lines)]


def _cells(event: StoredEvent) -> tuple[str, ...]:
    words = f"{event.code.replace('_', ' ')}: {in_panel_words(event.text)}"
    return local_time(event.utc, "%m-%d %H:%M:%S"), str(event.run or ""), words
