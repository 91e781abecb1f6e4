"""A client that works directly on the records, for use when no service is running."""

from __future__ import annotations

import time
from functools import cache
from pathlib import Path

import msgspec

from firmware.home import Home
from firmware.instrument.loader import load_instrument
from firmware.instrument.settings import Instrument
from firmware.laboratory.workflow import Laboratory
from firmware.records.store import Store
from firmware.service.client import Client, NoService
from firmware.service.operations import answer, laboratory_operations


def records_client(home: Home) -> Client:
    """A client of the service if it is running, and otherwise an offline client."""
    client = Client(home.socket)
    try:
        client.connect()
    except NoService:
        return OfflineClient(home)
    return client


def records_path(home: Home) -> Path:
    """The running service's records. Else the measured records, unless only simulated exist."""
    try:
        with Client(home.socket) as client:
            return home.records(client.status().simulated)
    except NoService:
        return home.records(home.records(True).exists() and not home.records(False).exists())


class OfflineClient(Client):
    def __init__(self, home: Home) -> None:
        super().__init__(home.socket)
        self._home, self._records = home, records_path(home)
        self._laboratory: Laboratory | None = None
        self._creates = False
        self._operations = laboratory_operations(self._open)

    def close(self) -> None:
        laboratory, self._laboratory = self._laboratory, None
        if laboratory is not None:
            laboratory.store.close()

    def _exchange(self, request: bytes) -> bytes:
        # Only a register creates the file, because an empty one would hide the simulated records.
        if not self._records.exists():
            self.close()
            self._creates = msgspec.json.decode(request)["op"] in ("save_bomb", "save_material")
        return answer(self._operations, request)

    def _open(self) -> Laboratory:
        if self._laboratory is None:
            simulated = self._records == self._home.records(True)
            store = Store(self._records, create=self._creates)
            self._laboratory = Laboratory(store, cache(self._instrument), time.time, simulated)
        return self._laboratory

    def _instrument(self) -> Instrument:
        """If a simulator ran with no instrument file, the settings come from its last run."""
        store, file = self._open().store, self._home.instrument_file
        if not file.exists() and store.last_run():
            return store.run(store.last_run()).instrument
        return load_instrument(file)
