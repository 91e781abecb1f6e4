"""The front panel: a client of the service, and nothing more. No key here can fire a real bomb."""

from __future__ import annotations

import time
from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from textual.app import App
from textual.binding import Binding, BindingType
from textual.screen import Screen
from textual.theme import Theme

from firmware.errors import BombcalError, Refused
from firmware.panel import keys
from firmware.panel.feed import Feed
from firmware.panel.figures import View
from firmware.panel.forms.fields import Texts
from firmware.panel.forms.prompts import emptied_form, filled_form, start_form, warming_form
from firmware.panel.forms.sample import SampleForm
from firmware.panel.guidance import Guidance, guide, in_panel_words
from firmware.panel.link import Link
from firmware.panel.page import Dialog, Page
from firmware.panel.screens.bombs import BombsPage
from firmware.panel.screens.calibration import CalibrationPage
from firmware.panel.screens.diagnostics import DiagnosticsPage
from firmware.panel.screens.help import HelpPage
from firmware.panel.screens.history import HistoryPage
from firmware.panel.screens.queue import QueuePage
from firmware.panel.screens.run import RunPage
from firmware.panel.screens.simulator import SimulatorDialog
from firmware.panel.widgets.notice import Outcome
from firmware.service.client import Client, NoService
from firmware.service.status import State
from firmware.simulation.controls import SimulatorState

_THEME = Theme(
    name="bombcal",
    primary="#5fc3e4",
    secondary="#5b6b7c",
    accent="#c3a6ff",
    success="#7fd18b",
    warning="#f0b75e",
    error="#ff7a70",
    foreground="#e2e8ee",
    background="#11161c",
    surface="#1a222b",
    panel="#26323e",
    variables={"muted": "#93a1b0"},
)
_DONE_S, _REFUSED_S = 5.0, 12.0
_PRESS_S = 2.0


class Panel(App[None]):
    TITLE = "bombcal"
    CSS_PATH = Path(__file__).with_name("panel.tcss")
    ENABLE_COMMAND_PALETTE = False
    ALLOW_SELECT = False
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (110, "-wide")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "-short"), (36, "-tall")]  # noqa: RUF012
    SCREENS: ClassVar[dict[str, Callable[[], Screen[Any]]]] = {
        "run": RunPage,
        "queue": QueuePage,
        "history": HistoryPage,
        "calibration": CalibrationPage,
        "bombs": BombsPage,
        "diagnostics": DiagnosticsPage,
        "help": HelpPage,
    }
    BINDINGS: ClassVar[list[BindingType]] = [
        *(keys.ABORT, keys.NEW, keys.NEXT, keys.ACKNOWLEDGE, keys.VENT),
        *(keys.FILLED, keys.EMPTIED, keys.WARM),
        *(keys.FIRE, keys.LID, keys.ARM_KEY, keys.SIMULATOR),
        *keys.TO_PAGES,
        Binding("f1", "page('help')"),
        Binding("q,ctrl+c", "quit"),
    ]

    def __init__(self, socket: Path | None = None) -> None:
        super().__init__()
        self.register_theme(_THEME)
        self.theme, self.animation_level = _THEME.name, "none"
        self.feed = Feed(socket)
        # Abort has a connection to itself, so that it never waits behind a slow request.
        self.laboratory, self._commands, self._abort = (Link(socket, s) for s in (60.0, 5.0, 5.0))
        self.notice: Outcome | None = None
        self.next_sample: dict[str, str] = {}
        """What the next sample's form starts from."""
        self.ways: dict[str, str] = {}
        """How the fuse and the acid were last given."""
        self._view: View | None = None
        self._moves = 0
        """How often the operator has asked for another page or dialog."""

    @property
    def guidance(self) -> Guidance:
        return guide(self.feed)

    @property
    def view(self) -> View:
        instrument = self.feed.papers.instrument
        return self._view or View(instrument.instrument.unit if instrument else None)

    @property
    def operator(self) -> str:
        """Who was named for the last sample also signs what is entered afterwards."""
        return self.next_sample.get("operator", "").strip()

    def get_theme_variable_defaults(self) -> dict[str, str]:
        return dict(_THEME.variables)

    async def on_mount(self) -> None:
        await self.push_screen("run")
        self.run_worker(self.feed.watch_status(self.follow))
        self.run_worker(self.feed.watch_records())

    def on_unmount(self) -> None:
        for each in (self.feed, self.laboratory, self._commands, self._abort):
            each.close()

    def follow(self) -> None:
        if self.is_running and self.screen_stack and isinstance(self.screen, Page):
            self.screen.follow()

    # What the screens ask for.

    def use_view(self, view: View) -> None:
        self._view = view
        self.feed.records_changed()
        self.follow()

    def tell(self, outcome: str | BombcalError) -> None:
        done = isinstance(outcome, str)
        until_s = time.monotonic() + (_DONE_S if done else _REFUSED_S)
        self.notice = Outcome(done, in_panel_words(str(outcome)), until_s)
        self.follow()

    def attempt(self, work: Awaitable[object]) -> None:
        """It goes on whatever becomes of the screen, and a refusal is shown."""

        async def attempt() -> None:
            try:
                await work
            except BombcalError as error:
                self.tell(error)

        self.run_worker(attempt())

    def ask(self, dialog: Dialog) -> None:
        """For a dialog that needs no answer from the service before it can be used."""
        self._moves += 1
        self.notice = None
        self.push_screen(dialog)

    def open(self, build: Callable[[], Awaitable[Dialog]]) -> None:
        """Show a dialog once `build` has read all its data, unless the operator has moved on."""
        self._moves += 1
        asked = self._moves, self.screen

        async def show() -> None:
            dialog = await build()
            if self.is_running and asked == (self._moves, self.screen):
                self.ask(dialog)

        self.attempt(show())

    def ask_for_sample(self, given: Texts | None = None, to_queue: bool = False) -> None:
        try:
            self.ask(SampleForm(self, given, to_queue))
        except Refused as error:
            self.tell(error)

    def simulate(self, **controls: object) -> None:
        self.change_simulator(lambda bench: controls)

    def change_simulator(self, change: Callable[[SimulatorState], Mapping[str, object]]) -> None:
        async def send() -> None:
            await self.feed.simulate(change)
            self.follow()

        if self._is_simulated():
            self.attempt(send())

    # The keys.

    def action_page(self, name: str) -> None:
        self._moves += 1
        while isinstance(self.screen, Dialog):
            self.pop_screen()
        if self.screen is not self.get_screen(name):
            self.notice = None
            self.switch_screen(name)

    def action_abort(self) -> None:
        async def abort() -> None:
            try:
                await self._abort.call("abort", State)
            except NoService as error:
                raise Refused("Abort got no answer. Press the instrument's STOP button.") from error
            self.tell("Aborted. The heater and the valves are off.")

        self.attempt(abort())

    def action_command(self, op: str) -> None:
        self.notice = None
        self.attempt(self._commands.call(op, State))

    def action_acknowledge(self) -> None:
        shown = self.feed.state.fault if self.feed.state else None

        def acknowledge(client: Client) -> None:
            latched = client.status().fault
            if latched is not None and latched != shown:
                raise Refused("There is a new fault. Read it, and then press a again.")
            if latched is not None:
                client.call("ack")

        self.notice = None
        self.attempt(self._commands.run(acknowledge))

    def action_new_sample(self) -> None:
        self.ask_for_sample()

    def action_run_next(self) -> None:
        self.open(partial(start_form, self))

    def action_filled(self) -> None:
        self.open(partial(filled_form, self))

    def action_emptied(self) -> None:
        self.open(partial(emptied_form, self))

    def action_warm(self) -> None:
        self.open(partial(warming_form, self))

    def action_press_button(self) -> None:
        self.simulate(begin="press", for_s=_PRESS_S)

    def action_toggle_event(self, event: str) -> None:
        self.change_simulator(lambda bench: {"end" if event in bench.events else "begin": event})

    def action_simulator(self) -> None:
        if self._is_simulated():
            self.ask(SimulatorDialog())

    def _is_simulated(self) -> bool:
        seen = self.feed.seen
        if seen is not None and not seen.simulated:
            self.tell(Refused("That key is the simulator's. This instrument is real."))
        return seen is not None and seen.simulated
