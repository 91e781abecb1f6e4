"""Where the instrument file, the records and the socket are kept."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from firmware.errors import Refused

INSTALLED = Path("/var/lib/bombcal")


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

    def records(self, simulated: bool) -> Path:
        """Simulated runs never share a database with measured ones."""
        return self.folder / ("simulated.db" if simulated else "records.db")
