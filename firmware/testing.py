"""For builders' own tests: a simulated instrument in virtual time. See docs/simulator.md."""

from firmware.control.transitions import Phase
from firmware.instrument.loader import load_instrument
from firmware.simulation.reference import reference_instrument
from firmware.simulation.replay import replay
from firmware.simulation.rig import Rig
from hal.sim.plant import Event, Plant

__all__ = ["Event", "Phase", "Plant", "Rig", "load_instrument", "reference_instrument", "replay"]
