"""Writes the records on its own thread, so that the control loop never waits for the disk.

Entries wait in a backlog in memory until they are committed, in order. The loop reads back only
`disk` and `intent_run`, which the output gate needs before it allows a firing.

To spare the card, idle readings wait there for up to five minutes, or until a client asks for them.
"""

from __future__ import annotations

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from itertools import groupby
from typing import NamedTuple

from firmware.control.inputs import Disk
from firmware.control.messages import LogEvent, Reading, SavedSafetyState
from firmware.control.transitions import Phase
from firmware.errors import Refused
from firmware.records.damage import Damaged, DiskError, DiskFull
from firmware.records.store import Store
from firmware.service.workers import Worker

Write = Callable[[Store], None]

ROOM_TO_FIRE_BYTES = 50 << 20
_ROOM_TO_WRITE_BYTES = 1 << 20
_SLOW_S = 1.0
# Of the idle seconds, one in the first number is logged, and one in the second is kept for good.
_IDLE_EVERY, _IDLE_KEPT_EVERY = 5, 300
_MOST_IDLE_BACKLOG = 10_000
_log = logging.getLogger(__name__)


class _Entry(NamedTuple):
    write: Write
    on_stored: Callable[[], None] = lambda: None
    is_record: bool = True
    """False for an idle reading that is kept only for a time."""


class Recorder:
    def __init__(
        self, worker: Worker, open_store: Callable[[], Store], free_bytes: Callable[[], int]
    ) -> None:
        self._worker, self._open_store, self._free_bytes = worker, open_store, free_bytes
        self._store: Store | None = None
        self._backlog: deque[_Entry] = deque()
        self._full = self._flush_requested = self._is_due = False
        self._busy_since_s: float | None = None
        self._idle_s = 0
        self._follows_run = self._lasting = False
        self.failure: Refused | None = None
        """Why the records cannot be used."""
        self.intent_run: int | None = None
        """The run whose intent to fire is known to be on disk."""

    @property
    def disk(self) -> Disk:
        """This uses real time, however fast a simulated instrument runs."""
        since_s, failure = self._busy_since_s, self.failure
        if isinstance(failure, Damaged):
            return Disk.DAMAGED
        if self._full or isinstance(failure, DiskFull):
            return Disk.FULL
        if failure is not None:
            return Disk.FAILED
        return Disk.SLOW if since_s and time.monotonic() - since_s > _SLOW_S else Disk.OK

    def fail(self, error: Refused, lasting: bool = False) -> None:
        """Any thread may call it. Damage, or a `lasting` failure, needs a restart to clear it."""
        if not self._lasting:
            self._lasting = lasting or isinstance(error, Damaged)
            if str(error) != str(self.failure):
                _log.error("%s", error)
            self.failure = error

    def add(self, notice: Reading | LogEvent | SavedSafetyState, utc_s: float) -> None:
        if isinstance(notice, LogEvent):
            self.write(lambda store: store.add_event(notice, utc_s))
        elif isinstance(notice, SavedSafetyState):
            self.write(
                lambda store: store.add_safety_state(notice),
                lambda: setattr(self, "intent_run", notice.intent_run),
            )
        elif notice.run is not None:
            self._idle_s, self._follows_run = 0, True
            self.write(lambda store: store.add_readings([(notice, utc_s)]))
        else:
            self._add_idle(notice, utc_s)

    def write(self, write: Write, on_stored: Callable[[], None] = lambda: None) -> None:
        """Any thread may call it."""
        self._backlog.append(_Entry(write, on_stored))
        self._is_due = True
        self.flush()

    def flush(self) -> None:
        """It also measures the free space."""
        if not self._flush_requested:
            self._flush_requested = True
            self._worker.submit(self._flush)

    def catch_up(self) -> None:
        """Store the idle readings now, so that a reading that a client has seen is never lost."""
        if self._backlog and self.disk is Disk.OK:
            done, self._is_due = threading.Event(), True
            self._worker.submit(self._flush)
            self._worker.submit(done.set)
            done.wait(_SLOW_S)

    def close(self) -> None:
        self._is_due = True
        self._worker.submit(self._flush)
        self._worker.submit(self._close_store)
        self._worker.close(timeout_s=3)
        if lost := sum(entry.is_record for entry in self._backlog.copy()):
            _log.error("Readings and other entries that were never stored, and are lost: %d.", lost)

    def _add_idle(self, reading: Reading, utc_s: float) -> None:
        self._idle_s += 1
        if self._idle_s % _IDLE_EVERY == 0 and len(self._backlog) <= _MOST_IDLE_BACKLOG:
            is_due = self._idle_s % _IDLE_KEPT_EVERY == _IDLE_EVERY
            # The minutes after an abort may show a late burn.
            after_run = self._follows_run and self._idle_s < _IDLE_KEPT_EVERY
            keep = is_due or (after_run and reading.phase is Phase.STOPPED)
            add = Store.add_readings if keep else Store.add_recent_readings
            self._backlog.append(_Entry(lambda s: add(s, [(reading, utc_s)]), is_record=keep))
            self._is_due |= is_due
        self.flush()

    def _flush(self) -> None:
        self._flush_requested, self._busy_since_s = False, time.monotonic()
        is_due, self._is_due = self._is_due, False
        try:
            free_bytes = self._free_bytes()
            self._full = free_bytes < ROOM_TO_FIRE_BYTES
            # Records that could not be read at the start are left exactly as they are.
            is_shut = self._store is None and self._lasting
            if free_bytes >= _ROOM_TO_WRITE_BYTES and not is_shut:
                self._write_backlog(is_due or self.failure is not None)
                is_due = False
        except OSError as error:
            self.fail(DiskError(f"The records cannot be written: {error.strerror}."))
        except Refused as error:
            self.fail(error)
            if not self._lasting:
                self._close_store()  # it may have been opened only for reading
        finally:
            self._busy_since_s = None
            if is_due:
                self._is_due = True

    def _write_backlog(self, is_due: bool) -> None:
        """An entry that the database rejects is dropped, so that it cannot block later ones."""
        store = self._store = self._store or self._open_store()
        store.require_writable()
        waiting = self._backlog.copy() if is_due else ()
        for are_records, group in groupby(waiting, lambda entry: entry.is_record):
            batch = list(group)
            if are_records and self._commit(store, batch) is None:
                continue
            for entry in batch:
                if (error := self._commit(store, [entry])) is not None:
                    _log.error("An entry was refused by the records, and is lost: %r", error)
                    self._backlog.popleft()
        if not self._lasting:
            self.failure = None

    def _commit(self, store: Store, entries: list[_Entry]) -> Exception | None:
        """Return an error that the entries caused. Raise one that the disk caused."""
        try:
            with store.transaction() if entries[0].is_record else store.snapshot():
                for entry in entries:
                    entry.write(store)
        except (Damaged, DiskError):
            raise
        except Exception as error:
            return error
        for entry in entries:
            self._backlog.popleft()
            entry.on_stored()
        return None

    def _close_store(self) -> None:
        store, self._store = self._store, None
        if store is not None:
            store.close()
