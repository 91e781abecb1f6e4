"""The line of config.txt that holds the outputs low from power-up until the service starts.

The installer runs this module, and `doctor` compares what it wrote with the instrument file.
"""

from __future__ import annotations

import re
import sys
from pathlib import Path

from firmware.errors import BombcalError
from firmware.instrument.loader import load_instrument
from hal.wiring import OUTPUTS, Pins

CONFIG = "boot/firmware/config.txt"


def boot_line(pins: Pins) -> str:
    return f"gpio={','.join(map(str, sorted(pins.fitted(OUTPUTS).values())))}=op,dl,pd"


def not_held_low(pins: Pins, config: str) -> list[int]:
    """The outputs that `config` does not drive low. The last line for each pin applies."""
    low: dict[int, bool] = {}
    for numbers, options in re.findall(r"^gpio=([\d,-]+)=([\w,]+)", config, re.MULTILINE):
        for first, last in re.findall(r"(\d{1,2})(?:-(\d{1,2}))?", numbers):
            for pin in range(int(first), int(last or first) + 1):
                low[pin] = {"op", "dl"} <= set(options.split(","))
    return sorted(pin for pin in pins.fitted(OUTPUTS).values() if not low.get(pin))


if __name__ == "__main__":
    try:
        print(boot_line(load_instrument(Path(sys.argv[1])).pins))
    except BombcalError as error:
        sys.exit(str(error))
