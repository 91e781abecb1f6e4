"""The wiring around the Pi: contacts, relays and the hardware safety chain.

supply ─ stop ─ master relay ─┬─ key ─ button ─ arm relay ─ ignition relay ─ fuse
                              ├─ thermal cut-out ─ solid-state relay ─ heater
                              └─ fill and vent valves
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

from hal.sim.plant import Event
from hal.wiring import INPUTS, OUTPUTS, Pins

MASTER_HOLD_S = 0.5


class Circuit:
    """Call `settle` after any change; the attributes then say what is live."""

    def __init__(self, pins: Pins, events: Counter[Event], clock: Callable[[], float]) -> None:
        self._events, self._clock = events, clock
        self._output_names = {gpio: name for name, gpio in pins.fitted(OUTPUTS).items()}
        self._input_gpios = pins.fitted(INPUTS)
        self._pins = pins
        self.levels = dict.fromkeys(OUTPUTS, False)
        self.grounded: set[int] = set()
        self.listeners: list[Callable[[float, str, bool], None]] = []
        self.master_until_s = float("-inf")
        self.master_welded = self.button_bouncing = False
        self.settle()

    def on_output(self, gpio: int, level: bool) -> None:
        name = self._output_names.get(gpio)
        if name is None or self.levels[name] == level:
            return
        self.levels[name] = level
        now_s = self._clock()
        if name == "heartbeat" and level:
            self.master_until_s = now_s + MASTER_HOLD_S
        if name != "heartbeat" or not self.master:
            self.settle()
        for listener in self.listeners:
            listener(now_s, name, level)

    def settle(self) -> None:
        events, levels, pins = self._events, self.levels, self._pins
        stop = Event.STOP in events
        self.master = self.master_welded or self._clock() < self.master_until_s
        powered = self.master and not stop
        button = Event.PRESS in events and not self.button_bouncing
        key = Event.KEY_OFF not in events
        arm = levels["arm"] or Event.ARM_RELAY_WELDED in events
        ignition = levels["ignition"] or Event.IGNITION_RELAY_WELDED in events
        chain = powered and key and button and arm and ignition
        self.current = chain and Event.FUSE_OPEN not in events
        heater = levels["heater"] or (Event.HEATER_STUCK_ON in events and pins.heater is not None)
        self.heating = powered and heater and Event.HEATER_DEAD not in events
        self.filling = powered and levels["fill"]
        self.venting = powered and levels["vent"]
        # Without their outputs, the stirrer and a heated jacket's cooling water simply run.
        self.cooling = levels["cooling"] or (pins.cooling is None and pins.heater is not None)
        motor = levels["stirrer"] or pins.stirrer is None
        self.stirring = motor and Event.STIRRER_STALL not in events
        self.set_contact("button", button)
        self.set_contact("key", key)
        self.set_contact("lid", Event.LID_OPEN not in events)
        self.set_contact("stop", not stop)
        self.set_contact("relay_sense", not (arm or ignition))
        self.set_contact("current_sense", self.current)

    def set_contact(self, name: str, closed: bool) -> None:
        gpio = self._input_gpios.get(name)
        if gpio is not None:
            (self.grounded.add if closed else self.grounded.discard)(gpio)
