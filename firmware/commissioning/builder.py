"""What commissioning asks of the person at the instrument."""

from __future__ import annotations

from enum import StrEnum
from typing import Protocol

from firmware.errors import Refused


class NoAnswer(Refused):
    """A question has no one to answer it."""


class Step(StrEnum):
    ALL_AT_REST = (
        "Take the bomb out and put a lamp on its leads. Shut the lid, turn the key off, "
        "release the stop button and let go of the fire button."
    )
    KEY_ON = "Turn the key on."
    KEY_OFF = "Turn the key off."
    LID_OPEN = "Open the lid."
    LID_SHUT = "Shut the lid."
    STOP_IN = "Press the stop button."
    STOP_OUT = "Release the stop button."
    BUTTON_DOWN = "Hold the fire button down."
    BUTTON_UP = "Let go of the fire button."
    WARM_PROBE = "Take the bucket's probe out and hold its tip in your hand."
    RETURN_PROBE = "Put the probe back in the bucket."
    WATCH_MASTER = "Release the stop button, and watch the lamp of the master relay."
    FILL_WITH_WATER = (
        "Fill the jacket and the bucket with water at room temperature, put the empty bomb in, "
        "start any stirrer and cooling water, release the stop button and shut the lid."
    )
    FIT_RESISTOR = (
        "Connect a resistor of 2 ppm/K or less in place of the bucket's probe, with about the "
        "probe's resistance at 25 °C. Wrap it in foam, and leave the board as it is in a run."
    )
    REFIT_PROBE = "Remove the resistor, and connect the bucket's probe again."
    BUCKET_IN_ICE = "Stand the bucket's probe in crushed ice with a little water, and stir."
    JACKET_IN_ICE = "Stand the jacket's probe in crushed ice with a little water, and stir."
    IN_BATH = "Stand the probe beside the reference thermometer in a stirred bath."
    IN_OTHER_BATH = "Move both to a stirred bath 5 K or more warmer or colder."
    BOTH_IN_BATH = "Stand both probes side by side in one stirred bath near 25 °C."


class Builder(Protocol):
    """A person at a terminal, or the simulator's. The outputs are low while a call waits."""

    def tell(self, text: str) -> None:
        """Progress."""

    def ask(self, step: Step) -> None:
        """Say what to do, and go on at once."""

    def prepare(self, step: Step) -> None:
        """Say what to do, and wait until it is done."""

    def saw_master_relay(self) -> bool:
        """Whether its lamp came on and then went out."""

    def read_reference_c(self) -> float: ...
