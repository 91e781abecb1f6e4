"""A client that works directly on the records, for use when no service is running."""

from __future__ import annotations

import time
from contextlib import suppress
from functools import cache

import msgspec

from firmware.errors import Refused
from firmware.home import CHOICE, Home, chooses_simulated
from firmware.instrument.loader import load_instrument
from firmware.instrument.settings import Instrument
from firmware.laboratory.requests import Recover
from firmware.laboratory.workflow import Laboratory
from firmware.records.damage import Damaged, tolerated
from firmware.records.database import exists
from firmware.records.store import Store
from firmware.records.views import Record
from firmware.service.client import Client, NoService
from firmware.service.lock import exclusive
from firmware.service.operations import answer, laboratory_operations

_AFTER_SIMULATOR = (
    "The simulator was used last and has stopped, so this would change the MEASURED records. "
    f"Nothing is changed. Start a service, or put {CHOICE}=simulated or {CHOICE}=measured before "
    "the command."
)


def records_client(home: Home) -> Client:
    """A client of the service if it is running, and otherwise an offline client."""
    client, chosen = Client(home.socket), chooses_simulated()
    with suppress(NoService):
        client.connect()
        if chosen is None or chosen == client.status().simulated:
            return client
    client.close()
    return OfflineClient(home)


def uses_simulated(home: Home) -> bool:
    """The chosen records, or the running service's. Else the measured, unless there are none."""
    if (chosen := chooses_simulated()) is not None:
        return chosen
    try:
        with Client(home.socket) as client:
            return client.status().simulated
    except NoService:
        return exists(home.records(True)) and not exists(home.records(False))


class OfflineClient(Client):
    def __init__(self, home: Home) -> None:
        super().__init__(home.socket)
        self._home, self._simulated = home, uses_simulated(home)
        self._records = home.records(self._simulated)
        self._laboratory: Laboratory | None = None
        self._creates = False
        self._operations = laboratory_operations(self._open) | {"recover": (Recover, self._recover)}

    def close(self) -> None:
        laboratory, self._laboratory = self._laboratory, None
        if laboratory is not None:
            laboratory.store.close()

    def _exchange(self, request: bytes) -> bytes:
        # Only a register creates the file, because an empty one would hide the simulated records.
        if not exists(self._records):
            self.close()
            self._creates = msgspec.json.decode(request)["op"] in ("save_bomb", "save_material")
        return answer(self._operations, request)

    def _open(self) -> Laboratory:
        if self._laboratory is None:
            store, home = Store(self._records, create=self._creates), self._home
            if isinstance(store.refusal, Damaged):
                self.warnings[str(store.refusal)] = None
            # The file's own first entry says what it holds, whatever its name is.
            simulated = self._simulated
            with tolerated("It is not known whether these records are simulated"):
                simulated = simulated if store.simulated is None else store.simulated
            rehearsed = home.simulator_mark.exists() and exists(home.records(True))
            if rehearsed and not simulated and chooses_simulated() is None:
                store.refuse_writes(Refused(_AFTER_SIMULATOR))
            self._laboratory = Laboratory(store, cache(self._instrument), time.time, simulated)
        return self._laboratory

    def _recover(self, request: Recover) -> Record:
        from firmware.laboratory.recovery import end_unfinished_runs

        if (laboratory := self._open()).store.unfinished_runs():
            with exclusive(self._home):
                end_unfinished_runs(laboratory.store, time.time())
        return laboratory.recover(request)

    def _instrument(self) -> Instrument:
        """If a simulator ran with no instrument file, the settings come from its last run."""
        store, file = self._open().store, self._home.instrument_file
        if not file.exists() and store.last_run():
            return store.run(store.last_run()).instrument
        return load_instrument(file)
