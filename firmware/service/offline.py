"""The records' operations where no service is running, behind the same client."""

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
    """The service if it runs, and otherwise the records themselves."""
    client = Client(home.socket)
    try:
        client.connect()
    except NoService:
        return OfflineClient(home)
    return client


def records_path(home: Home) -> Path:
    """Those of the running service; else the measured ones, unless all there are is simulated."""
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
        # Only a first bomb makes the file: an empty one would hide the simulator's records.
        if not self._records.exists():
            self.close()
            self._creates = msgspec.json.decode(request)["op"] == "save_bomb"
        return answer(self._operations, request)

    def _open(self) -> Laboratory:
        if self._laboratory is None:
            simulated = self._records == self._home.records(True)
            store = Store(self._records, create=self._creates)
            self._laboratory = Laboratory(store, cache(self._instrument), time.time, simulated)
        return self._laboratory

    def _instrument(self) -> Instrument:
        """A simulator that was started without an instrument file is known from its last run."""
        store, file = self._open().store, self._home.instrument_file
        if not file.exists() and store.last_run():
            return store.run(store.last_run()).instrument
        return load_instrument(file)
