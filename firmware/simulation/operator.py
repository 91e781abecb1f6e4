"""A simulated operator, who fills the bomb, reads the gauge and presses the button."""

from contextlib import suppress
from functools import partial

from firmware.control.inputs import Plan
from firmware.control.transitions import Phase
from firmware.errors import BadInput, Refused
from firmware.records.bomb import Bomb
from firmware.records.store import Store, utc
from firmware.service.station import Station
from hal.sim.events import Event, size_problem
from hal.sim.world import World

PRESS_AFTER_S, PRESS_FOR_S = 5.0, 2.0
_READS_GAUGE_AFTER_S, _READS_AGAIN_S = 30.0, 5.0
# The first value is the smallest change that a person can see on a gauge.
_NEEDLE_MPA, _TOP_UP_BELOW_MPA = 0.02, 0.1
BOMB = "SIM-350"


def register_bomb(store: Store, utc_s: float) -> None:
    """Register the reference bomb, certified today, if the register is empty."""
    if not store.bombs():
        today = utc(utc_s).date()
        bomb = Bomb(serial=BOMB, volume_ml=350, certified_on=today, proof_tested_on=today)
        store.add_bomb(bomb, utc_s)


def require_size(event: Event | None, size: float | None) -> None:
    if problem := size_problem(event, size):
        raise BadInput(f"size: {problem}.")


def inject(
    world: World, event: Event, at_s: float, for_s: float | None, size: float | None = None
) -> None:
    """Without `for_s`, the event lasts until it is ended."""
    require_size(event, size)
    world.at(at_s, partial(world.begin, event, size))
    if for_s is not None:
        world.at(at_s + for_s, partial(world.end, event))


class Operator:
    """It uses only what a person could see: the phase on the panel, and the gauge."""

    def __init__(self, world: World) -> None:
        self._world = world
        self.presses = True
        self._phase = Phase.IDLE
        self._has_pressed = False
        self._read_gauge_at_s: float | None = None
        self._gauge_mpa = 0.0

    def act(self, station: Station) -> None:
        """Call it after every tick."""
        world, sequence = self._world, station.controller.sequence
        if sequence.phase is not self._phase:
            self._phase, self._read_gauge_at_s = sequence.phase, None
            self._has_pressed = False
            if self._phase is Phase.FILL and sequence.plan is not None:
                if station.instrument.pins.fill is None:
                    world.oxygen.hand_fill_to_mpa = sequence.plan.fill_mpa
                if station.instrument.pressure.source != "bomb":
                    self._read_gauge_at_s = world.time_s + _READS_GAUGE_AFTER_S - _READS_AGAIN_S
                    self._gauge_mpa = 0.0
        if self._phase is Phase.READY and self.presses and not self._has_pressed:
            self._has_pressed = True
            inject(world, Event.PRESS, world.time_s + PRESS_AFTER_S, PRESS_FOR_S)
        due_s = self._read_gauge_at_s
        if due_s is not None and world.time_s >= due_s and sequence.plan is not None:
            self._read_gauge_at_s = due_s + _READS_AGAIN_S
            self._read_gauge(station, sequence.plan)

    def report_emptied(self, station: Station) -> None:
        """Confirm that an overfilled bomb with no transducer has been vented."""
        with station.commanding() as controller, suppress(Refused):
            if controller.oxygen.awaits_emptied:
                controller.sequence.confirm_emptied()

    def _read_gauge(self, station: Station, plan: Plan) -> None:
        """Confirm the fill when the gauge is steady. After an overfill, report the peak."""
        oxygen, before_mpa = self._world.oxygen, self._gauge_mpa
        mpa = self._gauge_mpa = oxygen.cold_mpa
        if oxygen.peak_cold_mpa > plan.oxygen.condemn_mpa:
            mpa = oxygen.peak_cold_mpa
        elif mpa < plan.fill_mpa - _TOP_UP_BELOW_MPA and station.instrument.pins.fill is None:
            oxygen.hand_fill_to_mpa = plan.fill_mpa
            return
        elif abs(mpa - before_mpa) > _NEEDLE_MPA:
            return
        by_gauge = station.instrument.pressure.source == "gauge"
        with station.commanding() as controller, suppress(Refused):
            controller.sequence.confirm_filled(round(mpa, 2) if by_gauge else None)
            self._world.disconnect_line()
