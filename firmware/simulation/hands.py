"""A simulated operator's hands: loading and filling the bomb, and pressing the button."""

from __future__ import annotations

from contextlib import suppress
from functools import partial

from firmware.control.transitions import Phase
from firmware.errors import Refused
from firmware.records.bombs import Bomb
from firmware.records.store import Store, utc
from firmware.service.station import Station
from hal.sim.plant import Event
from hal.sim.world import World

PRESS_AFTER_S, PRESS_FOR_S = 5.0, 2.0
_READS_GAUGE_AFTER_S = 30.0
BOMB = "SIM-350"


def register_bomb(store: Store, utc_s: float) -> None:
    """The reference bomb, newly certified, unless the register has one already."""
    if not store.bombs():
        today = utc(utc_s).date()
        bomb = Bomb(serial=BOMB, volume_ml=350, certified_on=today, proof_tested_on=today)
        store.add_bomb(bomb, utc_s)


def inject(world: World, event: Event, at_s: float, for_s: float | None) -> None:
    """With no length, the event lasts until it is ended."""
    world.at(at_s, partial(world.begin, event))
    if for_s is not None:
        world.at(at_s + for_s, partial(world.end, event))


class Operator:
    """It sees what a person would: the phase on the panel, and the gauge."""

    def __init__(self, world: World) -> None:
        self._world = world
        self.presses = True
        self._phase = Phase.IDLE
        self._has_pressed = False
        self._read_gauge_at_s: float | None = None

    def watch(self, station: Station) -> None:
        """Call it after every tick."""
        world, sequence = self._world, station.controller.sequence
        if sequence.phase is not self._phase:
            self._phase, self._read_gauge_at_s = sequence.phase, None
            self._has_pressed = False
            if self._phase is Phase.FILL and sequence.plan is not None:
                if station.instrument.pins.fill is None:
                    world.oxygen.hand_fill_to_mpa = sequence.plan.fill_mpa
                if station.instrument.pressure.source != "bomb":
                    self._read_gauge_at_s = world.time_s + _READS_GAUGE_AFTER_S
        if self._phase is Phase.READY and self.presses and not self._has_pressed:
            self._has_pressed = True
            inject(world, Event.PRESS, world.time_s + PRESS_AFTER_S, PRESS_FOR_S)
        if self._read_gauge_at_s is not None and world.time_s >= self._read_gauge_at_s:
            self._read_gauge_at_s = None
            self._confirm_filled(station)

    def _confirm_filled(self, station: Station) -> None:
        by_gauge = station.instrument.pressure.source == "gauge"
        gauge_mpa = round(self._world.oxygen.peak_cold_mpa, 2) if by_gauge else None
        with station.commanding() as controller, suppress(Refused):  # the run then times out
            controller.confirm_filled(gauge_mpa)
            self._world.disconnect_line()
