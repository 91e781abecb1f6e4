"""The dialog and functions that control a simulated instrument's events and speed."""

from __future__ import annotations

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from firmware.errors import Refused
from firmware.panel import keys
from firmware.panel.context import PanelContext
from firmware.panel.live_data import SimulatorChange
from firmware.panel.page import Dialog
from firmware.panel.widgets.table import Table
from firmware.simulation.controls import SimulatorState
from hal.sim.events import SIZES, Event

_TOGGLE = Binding("space", "switch", "On/off", key_display="Space")
_SLOWER = Binding("minus", "speed(-1)", "Slower", key_display="-")
_FASTER = Binding("plus,equals_sign", "speed(1)", "Faster", key_display="+")
_SPEEDS = (1, 2, 5, 10, 20, 50, 100, 200)
_OPERATOR = "operator"
_NAME_COLUMNS = max(map(len, Event))


class SimulatorDialog(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [_TOGGLE, _SLOWER, _FASTER]

    def body(self) -> ComposeResult:
        self._table = Table[str]({"": 3, "Event": _NAME_COLUMNS, "Note": None})
        self._table.add_class("box").border_title = "Simulator"
        yield self._table

    def buttons(self) -> list[Binding]:
        return [_TOGGLE, _SLOWER, _FASTER, keys.BACK]

    def show(self) -> None:
        if (simulator := self.panel.live.simulator) is None:
            return
        entries = {_OPERATOR: (simulator.operator_presses, "a simulated operator fires when ready")}
        entries |= {event: (event in simulator.events, _size(event)) for event in Event}
        self._table.show({name: _cells(name, *entry) for name, entry in entries.items()})

    def on_data_table_row_selected(self) -> None:
        self.action_switch()

    def action_switch(self) -> None:
        if (chosen := self._table.chosen) == _OPERATOR:
            change_simulator(self.panel, lambda now: {"operator_presses": not now.operator_presses})
        elif chosen is not None:
            toggle_event(self.panel, chosen)

    def action_speed(self, by: int) -> None:
        def next_speed(simulator: SimulatorState) -> dict[str, float]:
            beyond = (speed for speed in _SPEEDS[::by] if (speed - simulator.speed) * by > 0)
            return {"speed": next(beyond, simulator.speed)}

        change_simulator(self.panel, next_speed)


def toggle_event(panel: PanelContext, event: str) -> None:
    change_simulator(panel, lambda now: {"end" if event in now.events else "begin": event})


def change_simulator(panel: PanelContext, change: SimulatorChange) -> None:
    async def send() -> None:
        await panel.live.simulate(change)
        panel.redraw()

    if check_simulated(panel):
        panel.run_task(send())


def check_simulated(panel: PanelContext) -> bool:
    """On a real instrument, this also tells the operator why the key does nothing."""
    state = panel.live.last_state
    if state is not None and not state.simulated:
        panel.notify(Refused("That key works only on the simulator. This instrument is real."))
    return state is not None and state.simulated


def _cells(name: str, on: bool, note: str) -> tuple[str, ...]:
    return "ON" if on else "·", name.replace("_", " "), note


def _size(event: Event) -> str:
    size = SIZES.get(event)
    return f"{size.default:g} is {size.meaning}" if size else ""
