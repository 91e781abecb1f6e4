"""The simulator's faults and its speed. A real instrument has no such dialog."""

from __future__ import annotations

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from firmware.panel import keys
from firmware.panel.page import Dialog
from firmware.panel.widgets.table import Table
from firmware.simulation.controls import Bench
from hal.sim.plant import Event

_TOGGLE = Binding("space", "switch", "On/off", key_display="Space")
_SLOWER = Binding("minus", "speed(-1)", "Slower", key_display="-")
_FASTER = Binding("plus,equals_sign", "speed(1)", "Faster", key_display="+")
_SPEEDS = (1, 2, 5, 10, 20, 50, 100, 200)
_OPERATOR = "operator"
_MEANINGS = {
    Event.PRESS: "the fire button is held down",
    Event.LID_OPEN: "the lid is lifted",
    Event.STOP: "the stop button is pressed",
    Event.KEY_OFF: "the arm key is turned off",
    Event.OVERFILL: "the bomb is overfilled, once",
    Event.UNDERFILL: "the cylinder is nearly empty",
    Event.LEAK: "the bomb loses oxygen",
    Event.PRESSURE_SENSOR_DEAD: "the transducer gives no signal",
    Event.FUSE_OPEN: "a misfire: no current flows",
    Event.NO_BURN: "a misfire: the sample does not catch",
    Event.IGNITION_RELAY_WELDED: "its contacts stay closed",
    Event.ARM_RELAY_WELDED: "its contacts stay closed",
    Event.HEATER_STUCK_ON: "its solid-state relay fails closed",
    Event.HEATER_DEAD: "the jacket gets no heat",
    Event.STIRRER_STALL: "the stirrer stops",
    Event.BUCKET_RTD_OPEN: "a lead of the bucket's probe breaks",
    Event.BUCKET_RTD_SHORT: "the bucket's probe is shorted",
    Event.BUCKET_RTD_FROZEN: "its converter repeats one reading",
    Event.BUCKET_RTD_GLITCH: "one wild sample",
    Event.BUCKET_CHIP_RESET: "its converter loses its settings, once",
    Event.JACKET_RTD_OPEN: "a lead of the jacket's probe breaks",
    Event.JACKET_RTD_FROZEN: "its converter repeats one reading",
    Event.LOOP_STALL: "the control loop hangs",
    Event.CLOCK_JUMP: "the wall clock is stepped, once",
    Event.DISK_FULL: "the disk has no room",
    Event.DISK_STALL: "the disk stops answering",
}


class SimulatorDialog(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [_TOGGLE, _SLOWER, _FASTER]

    def __init__(self) -> None:
        super().__init__()
        self._table = Table[str]({"": 3, "Event": 22, "What happens": None})

    def body(self) -> ComposeResult:
        self._table.add_class("box").border_title = "Simulator"
        yield self._table

    def offers(self) -> list[Binding]:
        return [_TOGGLE, _SLOWER, _FASTER, keys.BACK]

    def show(self) -> None:
        if (bench := self.panel.feed.bench) is None:
            return
        entries = {_OPERATOR: (bench.operator_presses, "a simulated operator fires when ready")}
        entries |= {event: (event in bench.events, _MEANINGS.get(event, "")) for event in Event}
        self._table.show(
            {
                name: ("ON" if on else "·", name.replace("_", " "), meaning)
                for name, (on, meaning) in entries.items()
            }
        )

    def on_data_table_row_selected(self) -> None:
        self.action_switch()

    def action_switch(self) -> None:
        if (chosen := self._table.chosen) == _OPERATOR:
            self.panel.change_simulator(lambda now: {"operator_presses": not now.operator_presses})
        elif chosen is not None:
            self.panel.action_toggle_event(chosen)

    def action_speed(self, by: int) -> None:
        def next_speed(bench: Bench) -> dict[str, float]:
            beyond = (speed for speed in _SPEEDS[::by] if (speed - bench.speed) * by > 0)
            return {"speed": next(beyond, bench.speed)}

        self.panel.change_simulator(next_speed)
