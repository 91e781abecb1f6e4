"""The wiring around the Pi: contacts, relays and the hardware safety chain.

supply ─ stop ─ master relay ─┬─ key ─ button ─ arm relay ─ ignition relay ─ fuse
                              ├─ thermal cut-out ─ solid-state relay ─ heater
                              └─ fill and vent valves
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import partial
from random import Random

from hal.sim.plant import Event, Plant
from hal.wiring import INPUTS, OUTPUTS, Pins

Schedule = Callable[[float, Callable[[], None]], None]
"""Do something at a given time."""

MASTER_HOLD_S = 0.5
# A contact arrives after its travel, rebounds, and comes to rest: shares of the travel time.
_BOUNCE = ((1.0, True), (1.08, False), (1.2, True))
_GHOST_S = 0.002
# A ghost pulse comes within this time of the coil's change, as the contacts move and arc.
_GHOST_WITHIN_S = 0.05
_REFERENCE_RPM, _REFERENCE_DUTY = 300.0, 0.5
# The current sensor is a relay too, with the fuse's current in its coil.
_RELAYS = ("master", "arm", "ignition", "current_sense")
_OTHER_COILS = ("fill", "vent", "cooling", "stirrer", "lid_lock")


class Circuit:
    """Call `settle` after any change; the attributes then say what is live."""

    def __init__(
        self,
        pins: Pins,
        plant: Plant,
        events: Counter[Event],
        clock: Callable[[], float],
        at: Schedule,
        random: Random,
    ) -> None:
        self._pins, self._plant, self._events = pins, plant, events
        self._clock, self._at, self._random = clock, at, random
        self._output_names = {gpio: name for name, gpio in pins.fitted(OUTPUTS).items()}
        self._input_gpios = pins.fitted(INPUTS)
        self.levels = dict.fromkeys(OUTPUTS, False)
        self.grounded: set[int] = set()
        self.listeners: list[Callable[[float, str, bool], None]] = []
        self.on_falling_edge: Callable[[int], None] = lambda gpio: None
        self.master_until_s = float("-inf")
        self.master_welded = self.button_bouncing = self.fuse_melted = False
        self._coils, self._contacts = dict.fromkeys(_RELAYS, False), dict.fromkeys(_RELAYS, False)
        self._closed = dict.fromkeys(INPUTS, False)
        self._ghosts: Counter[str] = Counter()
        self._turns_per_s = (plant.tachometer_rpm or _REFERENCE_RPM) / 60
        self._pulse_duty = plant.tachometer_duty or _REFERENCE_DUTY
        self._turn = random.random()
        self.settle()

    def on_output(self, gpio: int, level: bool) -> None:
        name = self._output_names.get(gpio)
        if name is None or self.levels[name] == level:
            return
        self.levels[name] = level
        now_s = self._clock()
        if name == "heartbeat" and level:
            self.master_until_s = now_s + MASTER_HOLD_S
        if name != "heartbeat" or not self._coils["master"]:
            self.settle()
        if name in _OTHER_COILS:
            self._spark()
        for listener in self.listeners:
            listener(now_s, name, level)

    def settle(self) -> None:
        events, levels, pins = self._events, self.levels, self._pins
        stop = Event.STOP in events
        welded = self.master_welded or Event.MASTER_RELAY_WELDED in events
        self.timer_runs = self._clock() < self.master_until_s
        self.master = self._relay("master", self.timer_runs) or welded
        powered = self.master and not stop
        button = Event.PRESS in events and not self.button_bouncing
        key = Event.KEY_OFF not in events
        arm = self._relay("arm", levels["arm"]) or Event.ARM_RELAY_WELDED in events
        ignition = self._relay("ignition", levels["ignition"])
        ignition = ignition or Event.IGNITION_RELAY_WELDED in events
        chain = powered and key and button and arm and ignition
        self.current = chain and not self.fuse_melted and Event.FUSE_OPEN not in events
        sensed = self._relay("current_sense", self.current)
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
        self.set_contact("master_sense", not self.master)
        self.set_contact("current_sense", sensed and Event.CURRENT_SENSE_DEAD not in events)

    def turn_stirrer(self, step_s: float) -> None:
        """The tachometer's contact closes once a turn, however short its pulse is."""
        self._turn += self._turns_per_s * step_s
        while self._turn >= 1:
            self._turn -= 1
            for closed in (False, True):
                self._closed["tachometer"] = closed
                self._show("tachometer")
        if self._closed["tachometer"] and self._turn >= self._pulse_duty:
            self._closed["tachometer"] = False
            self._show("tachometer")

    def set_contact(self, name: str, closed: bool) -> None:
        self._closed[name] = closed
        self._show(name)

    def _show(self, name: str) -> None:
        """Put a contact's state on its pin, turned over while a ghost pulse lasts."""
        gpio = self._input_gpios.get(name)
        if gpio is None:
            return
        if self._closed[name] == (name in self._ghosts):
            self.grounded.discard(gpio)
        elif gpio not in self.grounded:
            self.grounded.add(gpio)
            self.on_falling_edge(gpio)

    def _relay(self, name: str, coil: bool) -> bool:
        """Whether its contact is closed. A coil that changes back in mid-travel moves nothing."""
        travel_s = self._plant.relay_travel_s
        if coil != self._coils[name]:
            self._coils[name] = coil
            self._spark()
            for share, arrived in _BOUNCE if travel_s else ():
                self._at(self._clock() + share * travel_s, partial(self._move, name, coil, arrived))
        return self._contacts[name] if travel_s else coil

    def _move(self, name: str, coil: bool, arrived: bool) -> None:
        if self._coils[name] == coil:
            self._contacts[name] = coil and arrived
            self.settle()

    def _spark(self) -> None:
        """A coil that switches may turn one input over for 2 ms."""
        random = self._random
        if random.random() < self._plant.ghost_share:
            name = random.choice(list(self._input_gpios))
            at_s = self._clock() + random.uniform(0, _GHOST_WITHIN_S)
            self._at(at_s, partial(self._ghost, name, 1))
            self._at(at_s + _GHOST_S, partial(self._ghost, name, -1))

    def _ghost(self, name: str, change: int) -> None:
        self._ghosts += Counter({name: change})
        self._show(name)
