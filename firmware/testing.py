"""A simulated instrument in virtual time, for your own tests. See docs/simulator.md."""

from firmware.control.transitions import Phase
from firmware.instrument.loader import load_instrument
from firmware.simulation.reference import reference_instrument
from firmware.simulation.replay import replay
from firmware.simulation.rig import Rig
from hal.sim.events import Event
from hal.sim.plant import Plant

__all__ = ["Event", "Phase", "Plant", "Rig", "load_instrument", "reference_instrument", "replay"]
