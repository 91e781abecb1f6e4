"""Describes what an event does to the simulated hardware. See docs/extending.md."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from msgspec import Struct

if TYPE_CHECKING:
    from hal.sim.circuit import Node
    from hal.sim.world import World


class Size(Struct, frozen=True):
    default: float
    least: float
    most: float
    meaning: str


class Effect(Struct, frozen=True, kw_only=True):
    stuck: Mapping[Node, bool] = {}
    """Points of the circuit that stay on (True) or off (False) during the event."""
    sets: str = ""
    """An attribute of the world, such as "oxygen.leaking". It is set to the size, or to True."""
    at_start: Callable[[World], None] | None = None
    each_step: Callable[[World, Any], None] | None = None
    """It is called with the world and the size after each 0.1 s step of the heat flow."""
    size: Size | None = None

    @property
    def is_momentary(self) -> bool:
        return not (self.stuck or self.sets or self.each_step)
