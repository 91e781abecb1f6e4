"""Where the instrument file, the records and the socket are kept."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from firmware.errors import BadInput, Refused

INSTALLED = Path("/var/lib/bombcal")
SIMULATED_RECORDS, BACKUPS = "simulated.db", "backups"
CHOICE = "BOMBCAL_RECORDS"


@dataclass(frozen=True)
class Home:
    folder: Path

    @classmethod
    def find(cls) -> Home:
        """Use `BOMBCAL_HOME` if it is set, then the installed folder, then the user's own."""
        if chosen := os.environ.get("BOMBCAL_HOME"):
            return cls(Path(chosen).expanduser().absolute())
        if INSTALLED.is_dir():
            if not os.access(INSTALLED, os.X_OK):
                raise Refused(
                    f"You cannot access {INSTALLED}. Join its group with `sudo adduser $USER "
                    "bombcal` and log in again, or set BOMBCAL_HOME to a folder of your own."
                )
            return cls(INSTALLED)
        from platformdirs import user_data_path

        return cls(user_data_path("bombcal"))

    @property
    def instrument_file(self) -> Path:
        return self.folder / "instrument.toml"

    @property
    def socket(self) -> Path:
        return self.folder / "bombcal.sock"

    @property
    def lock(self) -> Path:
        return self.folder / "bombcal.lock"

    @property
    def simulator_mark(self) -> Path:
        """This file exists if the service that ran last was the simulator."""
        return self.folder / "simulator.last"

    def records(self, simulated: bool) -> Path:
        """Simulated runs never share a database with measured ones."""
        return self.folder / (SIMULATED_RECORDS if simulated else "records.db")


def chooses_simulated() -> bool | None:
    """Which records the environment chooses, if it chooses any."""
    choice, choices = os.environ.get(CHOICE, ""), {"": None, "measured": False, "simulated": True}
    if choice not in choices:
        raise BadInput(f"{CHOICE} must be measured or simulated, or not be set.")
    return choices[choice]
