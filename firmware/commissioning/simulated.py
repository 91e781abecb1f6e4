"""Commissioning on the simulator, with a simulated builder who follows each instruction."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing
from datetime import UTC, datetime
from functools import partial
from itertools import cycle
from pathlib import Path

from firmware.commissioning.builder import Step
from firmware.commissioning.hardware_access import Installation
from firmware.instrument.settings import Instrument
from firmware.laboratory.clock import proven_time
from firmware.records.store import Store
from hal.sim.events import Event
from hal.sim.plant import Plant
from hal.sim.room import ROOM_C
from hal.sim.world import World

_REACTION_S = 1.0
_HAND_C = 33.0
_BATHS_C, _THERMISTOR_BATHS_C = (20.0, 30.0, 25.0), (25.0, 35.0, 15.0)
_SWITCH_EVENTS = {
    Step.KEY_OFF: (Event.KEY_OFF, True),
    Step.KEY_ON: (Event.KEY_OFF, False),
    Step.LID_OPEN: (Event.LID_OPEN, True),
    Step.LID_CLOSED: (Event.LID_OPEN, False),
    Step.STOP_IN: (Event.STOP, True),
    Step.STOP_OUT: (Event.STOP, False),
    Step.BUTTON_DOWN: (Event.PRESS, True),
    Step.BUTTON_UP: (Event.PRESS, False),
}


def simulated_installation(
    instrument: Instrument, records: Path, say: Callable[[str], None], baths_c: Sequence[float]
) -> Installation:
    # A simulation that ran faster than real time has left records that are dated in the future.
    with closing(Store(records, simulated=True)) as store:
        start = proven_time(store, datetime.now(UTC))
    world = World(instrument, Plant(), seed=1, start_utc_s=start.timestamp())
    return Installation(instrument, world, SimulatedBuilder(world, say, baths_c), records)


class SimulatedBuilder:
    def __init__(
        self, world: World, say: Callable[[str], None], baths_c: Sequence[float] = ()
    ) -> None:
        self._world, self._say = world, say
        probes = world.wiring.bucket_probe, world.wiring.jacket_probe
        has_thermistor = any(probe and probe.sensor == "thermistor" for probe in probes)
        self._baths_c = cycle(baths_c or (_THERMISTOR_BATHS_C if has_thermistor else _BATHS_C))
        self._bath_c: float | None = None
        self._master_seen: set[bool] = set()
        world.after_step.append(self._after_step)

    def notify(self, text: str) -> None:
        self._say(text)

    def instruct(self, step: Step) -> None:
        self._say(step)
        self._world.at(self._world.time_s + _REACTION_S, partial(self._carry_out, step))

    def prepare(self, step: Step) -> None:
        self._say(step)
        self._carry_out(step)

    def saw_master_relay(self) -> bool:
        return True in self._master_seen and not self._world.circuit.master

    def read_reference_c(self) -> float:
        assert self._bath_c is not None
        return self._bath_c

    def _carry_out(self, step: Step) -> None:
        world, thermal = self._world, self._world.thermal
        if step in _SWITCH_EVENTS:
            event, begins = _SWITCH_EVENTS[step]
            (world.begin if begins else world.clear)(event)
        elif step is Step.ALL_AT_REST:
            world.begin(Event.KEY_OFF)
        elif step is Step.WARM_PROBE:
            thermal.bucket_c = _HAND_C
        elif step in (Step.RETURN_PROBE, Step.FILL_WITH_WATER):
            thermal.bucket_c = thermal.jacket_c = ROOM_C
        elif step in (Step.FIT_RESISTOR, Step.REFIT_PROBE):
            world.bucket_chip.element.fixed = step is Step.FIT_RESISTOR
        elif step in (Step.BUCKET_IN_ICE, Step.JACKET_IN_ICE):
            self._bath_c = 0.0
        elif step in (Step.IN_BATH, Step.IN_OTHER_BATH, Step.BOTH_IN_BATH):
            self._bath_c = next(self._baths_c)

    def _after_step(self) -> None:
        self._master_seen.add(self._world.circuit.master)
        if self._bath_c is not None:
            self._world.thermal.bucket_c = self._world.thermal.jacket_c = self._bath_c
