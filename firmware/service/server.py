"""The Unix socket. Each client has a thread and a ration, so none can hold up the loop."""

from __future__ import annotations

import shutil
import socket
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cache
from pathlib import Path

import msgspec

from firmware.errors import BadInput, Refused
from firmware.laboratory.workflow import Laboratory
from firmware.service.address import short_address
from firmware.service.operations import (
    GetLaboratory,
    Operation,
    answer,
    refusal,
    station_operations,
)
from firmware.service.protocol import LONGEST_REQUEST_BYTES, Request
from firmware.service.station import Station

MOST_CLIENTS = 24
_IDLE_S, _WRITE_S = 120.0, 5.0
# A client may make this many requests at once, and then this many a second.
_BURST, _PER_S = 20.0, 50.0
_ACCEPT_EVERY_S = 0.005
# Each busy thread makes the loop wait its turn at the interpreter, so only two may be busy.
# These requests are quick and never touch the disk, so they need not queue.
_MOST_BUSY = 2
_QUICK = frozenset(("status", "abort", "ack", "filled", "vent", "simulate"))
_QUICK_BYTES = 256


@contextmanager
def serving(station: Station, path: Path, extras: Mapping[str, Operation]) -> Iterator[None]:
    """The caller holds the service's lock, so a socket that is already there is a dead one's."""
    with socket.socket(socket.AF_UNIX) as listener:
        _bind(listener, path, station.instrument.service.group)
        clients = _Clients(station, extras)
        threading.Thread(target=clients.accept, args=(listener,), daemon=True).start()
        try:
            yield
        finally:
            path.unlink(missing_ok=True)
            listener.shutdown(socket.SHUT_RDWR)
            clients.drop_all()


def _bind(listener: socket.socket, path: Path, group: str | None) -> None:
    try:
        path.unlink(missing_ok=True)
        with short_address(path) as address:
            listener.bind(address)
        path.chmod(0o660)
        if group is not None:
            shutil.chown(path, group=group)
        listener.listen(64)
    except (OSError, LookupError) as error:
        raise Refused(
            f"Cannot make the socket {path}: {error}. Check the folder's owner and service.group."
        ) from error


class _Clients:
    def __init__(self, station: Station, extras: Mapping[str, Operation]) -> None:
        self._station, self._extras = station, extras
        self._heard_at_s: dict[socket.socket, float] = {}
        self._turns = threading.Semaphore(_MOST_BUSY)

    def accept(self, listener: socket.socket) -> None:
        while listener.fileno() >= 0:
            time.sleep(_ACCEPT_EVERY_S)
            try:
                connection, _ = listener.accept()
            except OSError:
                continue
            # The longest silent makes room: idle clients must never keep an abort out.
            heard_at_s = self._heard_at_s.copy()
            if len(heard_at_s) >= MOST_CLIENTS:
                self._drop(min(heard_at_s, key=heard_at_s.__getitem__))
            self._heard_at_s[connection] = time.monotonic()
            try:
                threading.Thread(target=self._serve, args=(connection,), daemon=True).start()
            except RuntimeError:  # out of threads: this client is lost, and not the socket
                self._drop(connection)
                connection.close()

    def drop_all(self) -> None:
        for connection in self._heard_at_s.copy():
            self._drop(connection)

    def _drop(self, connection: socket.socket) -> None:
        self._heard_at_s.pop(connection, None)
        with suppress(OSError):
            connection.shutdown(socket.SHUT_RDWR)

    def _serve(self, connection: socket.socket) -> None:
        with ExitStack() as stack, suppress(OSError):
            stack.enter_context(connection)
            stack.callback(self._heard_at_s.pop, connection, None)
            station = self._station

            @cache
            def laboratory() -> Laboratory:
                return station.laboratory(stack.enter_context(closing(station.open_store())))

            self._converse(
                connection, stack.enter_context(connection.makefile("rb")).readline, laboratory
            )

    def _converse(
        self,
        connection: socket.socket,
        read_line: Callable[[int], bytes],
        laboratory: GetLaboratory,
    ) -> None:
        operations = {**station_operations(self._station, laboratory), **self._extras}
        allowed_at_s = 0.0
        while True:
            connection.settimeout(_IDLE_S)
            line = read_line(LONGEST_REQUEST_BYTES + 1)
            connection.settimeout(_WRITE_S)
            if len(line) > LONGEST_REQUEST_BYTES:
                connection.sendall(refusal(BadInput("The message is over 256 kB. Send less.")))
                return
            if not line.endswith(b"\n") or connection not in self._heard_at_s:
                return
            now_s = time.monotonic()
            self._heard_at_s[connection] = now_s
            allowed_at_s = max(allowed_at_s + 1 / _PER_S, now_s - _BURST / _PER_S)
            time.sleep(max(allowed_at_s - now_s, 0.0))
            with ExitStack() as turn:
                if not _is_quick(line):
                    turn.enter_context(self._turn(connection))
                reply = answer(operations, line)
            connection.sendall(reply)

    @contextmanager
    def _turn(self, connection: socket.socket) -> Iterator[None]:
        while not self._turns.acquire(timeout=0.1):
            if connection not in self._heard_at_s:
                raise ConnectionAbortedError
        try:
            yield
        finally:
            self._turns.release()


def _is_quick(line: bytes) -> bool:
    with suppress(msgspec.DecodeError, UnicodeDecodeError):
        return len(line) <= _QUICK_BYTES and msgspec.json.decode(line, type=Request).op in _QUICK
    return False
