"""The messages of the `simulate` operation, which only a simulated service has."""

from typing import Annotated

from msgspec import Meta, Struct

from firmware.laboratory.requests import Arguments
from hal.sim.events import Event

Speed = Annotated[float, Meta(ge=0.1, le=1000)]


class Simulate(Arguments, frozen=True, kw_only=True):
    """Each key that is given is applied."""

    begin: Event | None = None
    for_s: Annotated[float, Meta(gt=0, le=86400)] | None = None
    size: float | None = None
    end: Event | None = None
    speed: Speed | None = None
    watched_speed: Speed | None = None
    """The highest speed from ready to the end of the lockout, so that a person can keep up."""
    operator_presses: bool | None = None


class SimulatorState(Struct, frozen=True):
    """The simulator's controls, and the fuse and acid corrections for its current charge."""

    events: tuple[Event, ...]
    speed: float
    operator_presses: bool
    fuse_j: float
    nitric_j: float
