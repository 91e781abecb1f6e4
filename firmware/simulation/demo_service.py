"""The demo's service process. It ends, and deletes its folder, when its standard input closes."""

import os
import signal
import sys
import threading
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import msgspec
import tomlkit

from firmware.errors import BombcalError
from firmware.home import Home
from firmware.instrument.settings import Instrument
from firmware.records.store import Store
from firmware.simulation.demo import RESTING_SPEED
from firmware.simulation.demo_history import INSTRUMENT, fill_records
from firmware.simulation.service import serve_simulated


def main() -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with TemporaryDirectory(prefix="bombcal-demo-") as folder:
        threading.Thread(target=_end_with_input, daemon=True).start()
        home = Home(Path(folder))
        with closing(Store(home.records(True), durable=False)) as store:
            fill_records(store, time.time())
        home.instrument_file.write_text(as_toml(INSTRUMENT), encoding="utf-8")
        os.write(sys.stdout.fileno(), os.fsencode(folder) + b"\n")
        serve_simulated(home, RESTING_SPEED, None, presses=True)


def as_toml(instrument: Instrument) -> str:
    def given(table: dict[str, Any]) -> dict[str, Any]:
        items = ((key, value) for key, value in table.items() if value is not None)
        return {key: given(value) if isinstance(value, dict) else value for key, value in items}

    return tomlkit.dumps(given(msgspec.to_builtins(instrument)))


def _end_with_input() -> None:
    while os.read(sys.stdin.fileno(), 1024):
        pass
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    try:
        main()
    except (BombcalError, OSError) as error:
        sys.exit(f"bombcal: {error}")
