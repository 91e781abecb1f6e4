"""Writes the records on its own thread, so that the control loop never waits for the disk.

Entries wait in a backlog in memory until they are committed, in order. The loop reads back only
`disk` and `intent_run`, which the output gate needs before it allows a firing.
"""

from __future__ import annotations

import logging
import sqlite3
import time
from collections import deque
from collections.abc import Callable

from firmware.control.inputs import Disk
from firmware.control.messages import Fired, LogEvent, Reading, SavedSafetyState
from firmware.errors import BombcalError
from firmware.records.store import Store
from firmware.service.workers import Worker

Write = Callable[[Store], None]
_Entry = tuple[Write, SavedSafetyState | None]

ROOM_TO_FIRE_BYTES = 50 << 20
_ROOM_TO_WRITE_BYTES = 1 << 20
_SLOW_S = 1.0
_IDLE_EVERY = 5
_MOST_IDLE_BACKLOG = 10_000
_log = logging.getLogger(__name__)


class Recorder:
    def __init__(
        self, worker: Worker, open_store: Callable[[], Store], free_bytes: Callable[[], int]
    ) -> None:
        self._worker, self._open_store, self._free_bytes = worker, open_store, free_bytes
        self._store: Store | None = None
        self._backlog: deque[_Entry] = deque()
        self._full = self._flush_requested = False
        self._busy_since_s: float | None = None
        self._idle_readings = 0
        self.intent_run: int | None = None
        """The run whose intent to fire is known to be on disk."""

    @property
    def disk(self) -> Disk:
        """This uses real time, however fast a simulated instrument runs."""
        since_s = self._busy_since_s
        if self._full:
            return Disk.FULL
        return Disk.SLOW if since_s and time.monotonic() - since_s > _SLOW_S else Disk.OK

    def add(self, notice: Reading | LogEvent | SavedSafetyState | Fired, utc_s: float) -> None:
        if isinstance(notice, Reading):
            self._idle_readings += notice.run is None
            skipped = self._idle_readings % _IDLE_EVERY or len(self._backlog) > _MOST_IDLE_BACKLOG
            if notice.run is not None or not skipped:
                self.write(lambda store: store.add_reading(notice, utc_s))
            else:
                self.flush()  # it also measures the free space
        elif isinstance(notice, LogEvent):
            self.write(lambda store: store.add_event(notice, utc_s))
        elif isinstance(notice, SavedSafetyState):
            self.write(lambda store: store.add_safety_state(notice), notice)
        else:
            self.write(lambda store: store.add_firing(notice.run))

    def write(self, write: Write, safety_state: SavedSafetyState | None = None) -> None:
        """Any thread may call it. Give `safety_state` if that is what `write` stores."""
        self._backlog.append((write, safety_state))
        self.flush()

    def flush(self) -> None:
        if not self._flush_requested:
            self._flush_requested = True
            self._worker.submit(self._flush)

    def close(self) -> None:
        self._worker.submit(self._flush)
        self._worker.submit(lambda: self._store.close() if self._store else None)
        self._worker.close(timeout_s=3)

    def _flush(self) -> None:
        self._flush_requested, self._busy_since_s = False, time.monotonic()
        try:
            free_bytes = self._free_bytes()
            if free_bytes >= _ROOM_TO_WRITE_BYTES and self._backlog:
                self._write_backlog()
            self._full = free_bytes < ROOM_TO_FIRE_BYTES
        except (sqlite3.Error, OSError, BombcalError) as error:
            if not self._full:
                _log.error("The records cannot be written, and are kept in memory: %s", error)
            self._full = True
        finally:
            self._busy_since_s = None

    def _write_backlog(self) -> None:
        """An entry that the database rejects is dropped, so that it cannot block later ones."""
        store = self._store = self._store or self._open_store()
        batch = list(self._backlog.copy())
        if self._commit(store, batch) is None:
            return
        for entry in batch:
            if (error := self._commit(store, [entry])) is not None:
                _log.error("An entry was refused by the records, and is lost: %r", error)
                self._backlog.popleft()

    def _commit(self, store: Store, entries: list[_Entry]) -> Exception | None:
        """Return an error that the entries caused. Raise one that the disk caused."""
        try:
            with store.transaction():
                for write, _ in entries:
                    write(store)
        except Exception as error:
            if type(error) in (sqlite3.OperationalError, sqlite3.DatabaseError):
                raise
            return error
        for _, safety_state in entries:
            self._backlog.popleft()
            if safety_state is not None:
                self.intent_run = safety_state.intent_run
        return None
