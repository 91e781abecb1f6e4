import tomllib

import pytest

from firmware.commissioning.hardware_access import Installation
from firmware.commissioning.simulated import SimulatedBuilder
from firmware.instrument.loader import parse_instrument
from firmware.instrument.writer import example
from hal.sim.plant import Plant
from hal.sim.world import World
from tests.hal.stand_in_pi import pi as pi

# The limits of the ranges in which healthy parts must work.
WORST_HEALTHY = {
    "preset": "field",
    "relay_travel_s": 0.03,
    "ghost_share": 1.0,
    "pressure_noise_v": 0.005,
}


def instrument_of(build, changes):
    raw = tomllib.loads(example(build))
    for name, values in changes.items():
        raw[name] = raw.get(name, {}) | values
    return parse_instrument(raw, build)


@pytest.fixture
def installation(private_home):
    """A build whose file says `stated` and whose real wiring is `wired`. Both change an example."""
    raised = []

    def make(build, stated=None, wired=None, events=(), **plant):
        world = World(instrument_of(build, wired or {}), Plant(**plant), seed=1)
        for event in events:
            world.begin(event)
        world.circuit.listeners.append(lambda _, name, level: level and raised.append(name))
        builder = SimulatedBuilder(world, lambda text: None)
        return Installation(
            instrument_of(build, stated or {}), world, builder, private_home / "records.db"
        )

    yield make
    assert not {"ignition", "arm", "fill", "vent"} & set(raised)
