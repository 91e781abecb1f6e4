"""Sends commands to one I²C chip and reads its answers, through smbus2."""

from smbus2 import SMBus, i2c_msg


class I2cDevice:
    """It uses raw transfers, because SMBus word reads swap the bytes. A NACK raises `OSError`."""

    def __init__(self, bus: SMBus, address: int) -> None:
        self._bus = bus
        self._address = address
        self._queries: dict[tuple[int, int], tuple[i2c_msg, i2c_msg]] = {}

    def write(self, *data: int) -> None:
        self._bus.i2c_rdwr(i2c_msg.write(self._address, list(data)))

    def query(self, command: int, length: int) -> bytes:
        """Send one byte and read `length` back, with a repeated start between."""
        messages = self._queries.get((command, length))
        if messages is None:
            messages = i2c_msg.write(self._address, [command]), i2c_msg.read(self._address, length)
            self._queries[command, length] = messages
        self._bus.i2c_rdwr(*messages)
        answer: bytes = messages[1].buf[:length]
        return answer
