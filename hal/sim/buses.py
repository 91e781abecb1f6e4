"""Connects the real libraries to the emulators, by gpiozero's mock factory and smbus2's ioctl."""

from __future__ import annotations

import fcntl
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from ctypes import memmove
from itertools import count
from typing import Any, Protocol

from gpiozero.pins.mock import MockFactory, MockPin
from smbus2 import SMBus, smbus2

from hal.sim.circuit import Circuit
from hal.sim.interference import Interference

_NACK = 121
_READ_FLAG = 1


class I2cChip(Protocol):
    def write(self, data: bytes) -> None: ...
    def read(self, length: int) -> bytes: ...


class SpiChip(Protocol):
    def transfer(self, data: list[int]) -> list[int]: ...


class WiredPin(MockPin):  # type: ignore[misc]
    """A mock pin that reports to the circuit. It keeps no history, to limit its memory use."""

    def __init__(self, factory: WiredFactory, info: Any) -> None:
        self.gpio = int(info.name.removeprefix("GPIO"))
        self.circuit = factory
        factory.wired[self.gpio] = self
        super().__init__(factory, info)

    def _get_state(self) -> bool:
        if self._function == "output":
            return bool(self._state)
        return self._pull == "up" and self.gpio not in self.circuit.grounded

    def _set_state(self, value: float) -> None:
        super()._set_state(value)
        self.circuit.on_output(self.gpio, bool(value))

    def _set_function(self, value: str) -> None:
        if self._function == "output" and value == "input":
            self.circuit.on_output(self.gpio, False)  # the external pull-down takes over
        super()._set_function(value)

    def note_falling_edge(self) -> None:
        if self._when_changed is not None and self._edges in ("falling", "both"):
            self._call_when_changed()

    def _change_state(self, value: bool) -> bool:
        self._state = value
        return False


class WiredFactory(MockFactory):  # type: ignore[misc]
    """The pins of one process. SPI is emulated by bytes, because bit-level mocks are too slow."""

    def __init__(
        self, circuit: Circuit, chips: Mapping[tuple[int, int], SpiChip], interference: Interference
    ) -> None:
        super().__init__(pin_class=WiredPin)
        self.wired: dict[int, WiredPin] = {}
        self._spi_chips, self._interference = chips, interference
        self.grounded = circuit.grounded
        self.on_output: Callable[[int, bool], None] = circuit.on_output
        circuit.on_falling_edge = self.note_falling_edge

    def spi(self, *, port: int, device: int) -> _SpiDevice:
        return _SpiDevice(self._spi_chips.get((port, device)), self._interference)

    def note_falling_edge(self, gpio: int) -> None:
        if (pin := self.wired.get(gpio)) is not None:
            pin.note_falling_edge()

    def abandon(self) -> None:
        """The process has ended. Its pins keep their levels, even if its objects are closed."""
        self.on_output = lambda gpio, level: None


class _SpiDevice(AbstractContextManager["_SpiDevice"]):
    clock_mode = rate = 0

    def __init__(self, chip: SpiChip | None, interference: Interference) -> None:
        self._chip, self._interference = chip, interference

    def transfer(self, data: list[int]) -> list[int]:
        chip, interference = self._chip, self._interference
        if chip is None:
            return [0] * len(data)
        if not interference.active:
            return chip.transfer(data)
        first, *answer = chip.transfer(list(interference.sent(bytes(data))))
        return [first, *interference.received(bytes(answer))]

    def __exit__(self, *error: object) -> None:
        """Nothing was opened."""


class EmulatedBus(SMBus):
    """The real smbus2 class, on a negative descriptor that only `_ioctl` below handles."""

    def __init__(self, chips: Mapping[int, I2cChip], interference: Interference) -> None:
        super().__init__()
        self.fd = next(_descriptors)
        _buses[self.fd] = chips, interference
        smbus2.ioctl = _ioctl  # type: ignore[attr-defined]

    def close(self) -> None:
        _buses.pop(self.fd or 0, None)
        self.fd = None


_descriptors = count(-2, -1)
_buses: dict[int, tuple[Mapping[int, I2cChip], Interference]] = {}


def _ioctl(descriptor: int, request: int, argument: Any) -> Any:
    if descriptor not in _buses:
        return fcntl.ioctl(descriptor, request, argument)
    chips, interference = _buses[descriptor]
    noise = interference if interference.active else None
    messages = argument.msgs
    for index in range(argument.nmsgs):
        message = messages[index]
        chip, length = chips.get(message.addr), message.len
        if chip is None or (noise and noise.loses_acknowledge()):
            raise OSError(_NACK, "Remote I/O error")
        if message.flags & _READ_FLAG:
            answer = chip.read(length)
            memmove(message.buf, noise.received(answer) if noise else answer, length)
        else:
            data = message.buf[:length]
            chip.write(noise.sent(data) if noise else data)
    return 0
