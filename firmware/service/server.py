"""The Unix socket. Each client has its own thread and a rate limit, so none can delay the loop."""

from __future__ import annotations

import socket
import struct
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import BinaryIO

import msgspec

from firmware.errors import BadInput
from firmware.laboratory.workflow import Laboratory
from firmware.records.damage import Unsound
from firmware.service.listener import Listener
from firmware.service.operations import Operation, answer, refusal, station_operations
from firmware.service.protocol import LONGEST_REQUEST_BYTES, Request
from firmware.service.station import Station

MOST_CLIENTS = 24
_IDLE_S, _WRITE_S = 120.0, 5.0
# A client may make this many requests at once, and then this many a second.
_BURST, _PER_S = 20.0, 50.0
_ACCEPT_EVERY_S = 0.005
# Each busy thread competes with the loop for the interpreter, so only two may be busy at once. The
# quick requests never use the disk, so they do not wait for one of the two slots.
_MOST_BUSY = 2
_QUICK = frozenset(("status", "abort", "ack", "filled", "vent", "simulate"))
_QUICK_BYTES = 256
_PEER = struct.Struct("iII")  # the process, user and group


@contextmanager
def serving(station: Station, path: Path, extras: Mapping[str, Operation]) -> Iterator[None]:
    listener, clients = Listener(path, station.instrument.service.group), _Clients(station, extras)
    threading.Thread(target=clients.accept, args=(listener,), daemon=True).start()
    try:
        yield
    finally:
        listener.close()
        clients.drop_all()


class _Records:
    """One client's connection to the records. It is opened at first use."""

    def __init__(self, station: Station, uid: int) -> None:
        self._station, self._uid = station, uid
        self._laboratory: Laboratory | None = None

    def laboratory(self) -> Laboratory:
        if self._laboratory is None:
            self._laboratory = self._station.laboratory(self._station.open_store())
            self._laboratory.store.uid = self._uid
        if isinstance(failure := self._station.recorder.failure, Unsound):
            self._laboratory.store.refuse_writes(failure)
        return self._laboratory

    def close_if_read_only(self) -> None:
        """The disk may have room again by the next request."""
        if self._laboratory is not None and self._laboratory.store.refusal is not None:
            self.close()

    def close(self) -> None:
        laboratory, self._laboratory = self._laboratory, None
        if laboratory is not None:
            laboratory.store.close()


class _Clients:
    def __init__(self, station: Station, extras: Mapping[str, Operation]) -> None:
        self._station, self._extras = station, extras
        self._active_at_s: dict[socket.socket, float] = {}
        self._busy_slots = threading.Semaphore(_MOST_BUSY)

    def accept(self, listener: Listener) -> None:
        while listener.is_open:
            time.sleep(_ACCEPT_EVERY_S)
            if (connection := listener.accept()) is None:
                continue
            # Drop the client that has been idle longest: idle clients must never block an abort.
            active_at_s = self._active_at_s.copy()
            if len(active_at_s) >= MOST_CLIENTS:
                self._drop(min(active_at_s, key=active_at_s.__getitem__))
            self._active_at_s[connection] = time.monotonic()
            try:
                threading.Thread(target=self._serve, args=(connection,), daemon=True).start()
            except RuntimeError:  # no more threads: drop this client, and keep listening
                self._drop(connection)
                connection.close()

    def drop_all(self) -> None:
        for connection in self._active_at_s.copy():
            self._drop(connection)

    def _drop(self, connection: socket.socket) -> None:
        self._active_at_s.pop(connection, None)
        with suppress(OSError):
            connection.shutdown(socket.SHUT_RDWR)

    def _serve(self, connection: socket.socket) -> None:
        with ExitStack() as stack, suppress(OSError):
            stack.enter_context(connection)
            stack.callback(self._active_at_s.pop, connection, None)
            station, uid = self._station, _peer_uid(connection)
            records = stack.enter_context(closing(_Records(station, uid)))
            operations = {**station_operations(station, records.laboratory, uid), **self._extras}
            reader = stack.enter_context(connection.makefile("rb"))
            self._answer_all(connection, reader, operations, records)

    def _answer_all(
        self,
        connection: socket.socket,
        reader: BinaryIO,
        operations: Mapping[str, Operation],
        records: _Records,
    ) -> None:
        allowed_at_s = 0.0
        while True:
            connection.settimeout(_IDLE_S)
            line = reader.readline(LONGEST_REQUEST_BYTES + 1)
            connection.settimeout(_WRITE_S)
            if len(line) > LONGEST_REQUEST_BYTES:
                connection.sendall(refusal(BadInput("The message is over 256 kB. Send less.")))
                return
            if not line.endswith(b"\n") or connection not in self._active_at_s:
                return
            now_s = time.monotonic()
            self._active_at_s[connection] = now_s
            allowed_at_s = max(allowed_at_s + 1 / _PER_S, now_s - _BURST / _PER_S)
            time.sleep(max(allowed_at_s - now_s, 0.0))
            with nullcontext() if _is_quick(line) else self._busy_slot(connection):
                reply = answer(operations, line, self._station)
                records.close_if_read_only()
            connection.sendall(reply)

    @contextmanager
    def _busy_slot(self, connection: socket.socket) -> Iterator[None]:
        while not self._busy_slots.acquire(timeout=0.1):
            if connection not in self._active_at_s:
                raise ConnectionAbortedError
        try:
            yield
        finally:
            self._busy_slots.release()


def _peer_uid(connection: socket.socket) -> int:
    """The kernel names the client's user, so a client cannot give another's name."""
    credentials = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _PEER.size)
    return int(_PEER.unpack(credentials)[1])


def _is_quick(line: bytes) -> bool:
    with suppress(msgspec.DecodeError, UnicodeDecodeError):
        return len(line) <= _QUICK_BYTES and msgspec.json.decode(line, type=Request).op in _QUICK
    return False
