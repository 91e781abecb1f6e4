"""The main page: the live readings, the temperature curve and the latest result."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical

from firmware.control.faults import Fault
from firmware.control.transitions import AFTER_FIRING, BEFORE_FIRING, RUNNING, Phase
from firmware.errors import Refused
from firmware.laboratory.results import UNCALIBRATED
from firmware.panel import keys
from firmware.panel.forms.prompts import recovery_form
from firmware.panel.forms.sample import rerun_form
from firmware.panel.guidance import NO_CAPACITY, in_panel_words
from firmware.panel.live_data import RECENT_RUNS, RecentRecords, first_uninspected
from firmware.panel.screens.details import PageWithDetails
from firmware.panel.widgets.lockout import Lockout
from firmware.panel.widgets.phase_bar import PhaseBar
from firmware.panel.widgets.plain_text import PlainText, set_visible
from firmware.panel.widgets.plot import TemperaturePlot
from firmware.panel.widgets.prediction import Prediction
from firmware.panel.widgets.readouts import Readouts
from firmware.panel.widgets.result_card import ResultCard
from firmware.panel.widgets.sidebar import Sidebar
from firmware.records.views import Row
from firmware.service.status import State


class RunPage(PageWithDetails):
    BINDINGS: ClassVar[list[BindingType]] = [keys.DETAILS]

    def body(self) -> ComposeResult:
        yield Lockout()
        with Vertical(id="live"):
            yield Readouts()
            yield PhaseBar()
            yield Prediction()
            with Horizontal():
                with Vertical(id="middle"):
                    yield TemperaturePlot()
                    yield ResultCard(classes="box")
                yield Sidebar().add_class("box")
            yield PlainText(id="warnings")

    def show(self) -> None:
        live = self.panel.live
        state, records = live.state, live.records
        locked = state is not None and state.lockout_s > 0
        set_visible(self.query_one(Lockout), locked)
        set_visible(self.query_one("#live"), not locked)
        if state is not None and locked:
            self.query_one(Lockout).show(state)
            return
        self.query_one(Readouts).show(state, records.instrument)
        self.query_one(PhaseBar).show(state)
        self._show_prediction(state)
        warnings = self.query_one("#warnings", PlainText)
        texts = [each.text for each in state.warnings] if state else []
        texts += map(in_panel_words, state.notices if state else ())
        if state is not None and state.phase in BEFORE_FIRING and _gives_no_value(state, records):
            texts.append(NO_CAPACITY)
        warnings.update(" ".join(f"! {text}" for text in texts))
        set_visible(warnings, bool(texts))
        last = records.last if state is not None and state.run is None else None
        ended = last is not None and bool(last.results)
        self.set_class(ended, "-ended")
        self.set_class(state is None, "-stale")
        if last is not None and ended:
            self.query_one(ResultCard).show(last, self.panel.view)
        self.query_one(TemperaturePlot).show(live.curve)
        self.query_one(Sidebar).show(records, self.panel.view)

    def buttons(self) -> list[Binding]:
        state, records = self.panel.live.state, self.panel.live.records
        if state is None:
            return []
        valve = records.instrument is not None and records.instrument.pins.vent is not None
        heater = records.instrument is not None and records.instrument.pins.heater is not None
        full = any(each.code is Fault.BOMB_NOT_EMPTY for each in state.blockers)
        idle, running = state.phase is Phase.IDLE, state.phase in RUNNING
        startable = idle and not full and not state.awaits_emptied
        wanted = [
            (keys.ACKNOWLEDGE, state.fault is not None),
            (keys.VENT, idle and valve and full),
            (keys.FILLED, state.awaits_filled),
            (keys.EMPTIED, idle and state.awaits_emptied),
            (keys.FIRE, state.simulated and state.phase is Phase.READY),
            (keys.INSPECT, records.uninspected is not None),
            (keys.RECOVER, not running and bool(state.recoverable)),
            (keys.AGAIN, startable and records.stopped is not None),
            (keys.NEXT, startable and bool(records.queue)),
            (keys.NEW if idle else replace(keys.NEW, description="Weigh next"), True),
            (keys.SAMPLE, not running and bool(records.last and records.last.duplicate)),
            (keys.DETAILS, not running and records.last is not None),
            (keys.WARM, idle and heater),
            (keys.LID, state.simulated and running),
            (keys.SIMULATOR, state.simulated),
        ]
        return [binding for binding, useful in wanted if useful]

    def selected_run(self) -> int | None:
        last = self.panel.live.records.last
        return last.row.run if last else None

    async def run_to_inspect(self) -> int | None:
        recent = await self.panel.service.call("runs", list[Row], limit=RECENT_RUNS)
        return first_uninspected(recent)

    def action_recover(self) -> None:
        if (state := self.panel.live.state) is not None and state.recoverable:
            self.panel.load_dialog(recovery_form(self.panel, state.recoverable[0]))
        else:
            self.panel.notify(Refused("No recent run can be recovered."))

    def action_again(self) -> None:
        self.panel.load_dialog(rerun_form(self.panel, None))

    def _show_prediction(self, state: State | None) -> None:
        prediction, instrument = self.query_one(Prediction), self.panel.live.records.instrument
        theta_k = state.predicted_theta_k if state and state.phase in AFTER_FIRING else None
        set_visible(prediction, instrument is not None and theta_k is not None)
        if state and instrument and theta_k is not None:
            tolerance_k = instrument.instrument.dynamic_tolerance_k
            prediction.show(theta_k, state.predicted_theta_u_k or 0.0, tolerance_k)


def _gives_no_value(state: State, records: RecentRecords) -> bool:
    run = records.current
    return run is not None and run.number == state.run and UNCALIBRATED in run.warnings
