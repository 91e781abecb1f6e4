"""The switches and outputs, through gpiozero. Polled: no callbacks, no threads, no PWM."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any

from gpiozero import GPIOZeroError, InputDevice, OutputDevice

from hal.ports import HardwareError, Inputs, Outputs
from hal.wiring import INPUTS, OUTPUTS, Pins

_OFF = Outputs()


class PinBank:
    """Claims a build's pins, with every output low from the first instant."""

    def __init__(self, pins: Pins, factory: Any) -> None:
        with ExitStack() as claims:
            self._outputs = {
                name: claims.enter_context(_claim(OutputDevice, name, pin, factory))
                for name, pin in pins.fitted(OUTPUTS).items()
            }
            inputs = {
                name: claims.enter_context(_claim(InputDevice, name, pin, factory, pull_up=True))
                for name, pin in pins.fitted(INPUTS).items()
            }
            self._claims = claims.pop_all()
        self._inputs = [inputs[name].pin if name in inputs else None for name in INPUTS]
        self._levels = _OFF

    def read(self) -> Inputs:
        button, key, lid, stop, relay_sense, tachometer, current = self._inputs
        assert button and key and lid and stop and relay_sense
        # A closed contact pulls its pin low. The stop contact opens when it is pressed.
        return Inputs(
            not button.state,
            not key.state,
            not lid.state,
            bool(stop.state),
            not relay_sense.state,
            None if tachometer is None else not tachometer.state,
            None if current is None else not current.state,
        )

    def write(self, levels: Outputs) -> None:
        before = self._levels
        if levels == before:
            return
        for name, device in self._outputs.items():
            if (level := getattr(levels, name)) != getattr(before, name):
                device.pin.state = level
        self._levels = levels

    def all_off(self) -> None:
        """Drive every output low, whatever it is thought to be. One failure stops no other."""
        self._levels = _OFF
        with ExitStack() as each:
            for device in reversed(self._outputs.values()):
                each.callback(device.off)

    def close(self) -> None:
        """Drive low, then let go: the external pull-downs hold the level from there."""
        with self._claims:
            self.all_off()


def force_low(gpios: Iterable[int], factory: Any) -> dict[int, str]:
    """Drive each pin low and leave it driven. The answer says why any could not be."""
    failures = {}
    for gpio in gpios:
        try:
            factory.pin(gpio).output_with_state(False)
        except Exception as error:  # one failure stops no other
            failures[gpio] = str(error)
    return failures


def _claim(kind: Any, name: str, pin: int, factory: Any, **options: bool) -> Any:
    try:
        return kind(pin, pin_factory=factory, **options)
    except Exception as error:  # lgpio's errors share no base class with gpiozero's
        remedy = (
            "Choose another pin."
            if isinstance(error, GPIOZeroError)
            else "Stop the program or overlay that holds it (see `gpioinfo`)."
        )
        raise HardwareError(
            f"Cannot claim GPIO {pin} for pins.{name}: {error}. {remedy}"
        ) from error
