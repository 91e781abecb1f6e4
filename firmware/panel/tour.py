"""The panel of `bombcal demo`. It plays one run, and then guides the user through a duplicate."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from pathlib import Path

from msgspec.structs import replace

from firmware.control.transitions import Phase
from firmware.panel.app import PanelApp
from firmware.panel.forms.fields import as_texts
from firmware.panel.guidance import Guidance, Level
from firmware.records.entries import Status
from firmware.service.status import State
from firmware.simulation.demo import RESTING_SPEED, SAMPLE, finish_run, start_run

SPEED = 60.0
_WATCHED_SPEED = 4.0
_FIRST_RUN_HINTS = {
    Phase.FILL: "This run is faster than real time. First the bomb is filled with oxygen.",
    Phase.SETTLE: "This run is faster than real time. The jacket warms and the water settles.",
    Phase.FORE: "The temperature drift is measured, so that the rise can be corrected for it.",
    Phase.READY: "The drift is steady. The simulated operator will now press the fire button.",
    Phase.MAIN: "The coal has burned. The run ends once the predicted rise is within tolerance.",
}
_YOUR_TURN = "Your turn: press n, then Enter, to burn a duplicate of this coal."
_FIRE = "Press f to fire the simulated bomb. A real bomb is fired only by the instrument's button."
_DONE = "The determination is complete. Try d (details), 3 (history), s (faults) or ? (help)."


class Tour(PanelApp):
    def __init__(self, socket: Path, speed: float = SPEED) -> None:
        super().__init__(socket)
        self._speed, self._resting = speed, False
        self._hints: dict[Phase, str] = _FIRST_RUN_HINTS

    def guidance(self) -> Guidance:
        """A fault or a blocker is never hidden behind a hint."""
        guidance, state = super().guidance(), self.panel.live.state
        if state is None or guidance.level not in (Level.NEXT, Level.READY):
            return guidance
        elsewhere = self.screen is not self.get_screen("run")
        if state.phase is Phase.IDLE and (elsewhere or self.panel.live.records.uninspected):
            return guidance
        return replace(guidance, text=self._hints.get(state.phase, guidance.text))

    def on_ready(self) -> None:
        self.panel.run_task(self._guide_user())

    def redraw(self) -> None:
        """The simulator is slowed between runs, to reduce the processor load."""
        state = self.panel.live.state
        resting = state is not None and state.phase in (Phase.IDLE, Phase.STOPPED)
        if state is not None and (resting and not state.lockout_s) != self._resting:
            self._resting = not self._resting
            self.simulate(speed=RESTING_SPEED if self._resting else self._speed)
        super().redraw()

    async def _guide_user(self) -> None:
        await self._until(lambda state: state.phase is Phase.IDLE and not state.blockers)
        self.simulate(watched_speed=_WATCHED_SPEED * self._speed / SPEED)
        first = await self.panel.service.run(start_run)
        await self._until(lambda state: state.last is not None and state.last.run >= first)
        self.simulate(operator_presses=False)
        self.panel.next_sample = as_texts(SAMPLE) | {"mass_g": "0.8407"}
        self._hints = {Phase.IDLE: _YOUR_TURN, Phase.READY: _FIRE}
        await self.panel.service.run(lambda client: finish_run(client, first))
        self.panel.live.records_changed()
        while (duplicate := self._final_run_after(first)) is None:
            await asyncio.sleep(0.1)
        self._hints = {Phase.IDLE: _DONE, Phase.READY: _FIRE}
        await self._until(lambda state: (state.run or 0) > duplicate)
        self._hints = {Phase.READY: _FIRE}

    def _final_run_after(self, run: int) -> int | None:
        recent = self.panel.live.records.recent
        return next((r.run for r in recent if r.run > run and r.status is Status.FINAL), None)

    async def _until(self, happened: Callable[[State], bool]) -> None:
        while self.panel.live.state is None or not happened(self.panel.live.state):
            await asyncio.sleep(0.1)
