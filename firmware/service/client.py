"""The Python client of the service. It imports little, so that `bombcal status` starts quickly."""

from __future__ import annotations

import os
import socket
from collections.abc import Sequence
from contextlib import suppress
from math import ceil
from pathlib import Path
from typing import Any, BinaryIO, Self, TypeVar, overload

import msgspec

from firmware.control.faults import Fault
from firmware.errors import BadInput, Refused
from firmware.home import Home
from firmware.service.address import short_address
from firmware.service.protocol import Answer
from firmware.service.status import State

T = TypeVar("T")
AnyPath = str | os.PathLike[str] | os.PathLike[bytes]
# Ten of the largest samples fit within the limit of a request.
_SAMPLES_A_REQUEST = 10


class NoService(Refused):
    """The service is not running, or the connection to it was lost."""


class Declined(Refused):
    """The service refused the request. `fault` is the code from the fault table, if one applies."""

    def __init__(self, message: str, fault: Fault | None) -> None:
        super().__init__(message)
        self.fault = fault


class Client:
    """It connects at first use, and again after a lost connection. Use it from one thread."""

    def __init__(self, socket_path: AnyPath | None = None, timeout_s: float = 60.0) -> None:
        self._path = Path(os.fsdecode(socket_path or Home.find().socket))
        self._timeout_s = timeout_s
        self._connection: tuple[socket.socket, BinaryIO] | None = None
        self.warnings: dict[str, None] = {}
        """Those of all the answers so far, in order and each once."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def status(self) -> State:
        return self.call("status", State)

    @overload
    def call(self, op: str, /, **args: Any) -> Any: ...
    @overload
    def call(self, op: str, kind: type[T], /, **args: Any) -> T: ...
    def call(self, op: str, kind: Any = Any, /, **args: Any) -> Any:
        """The operation's result: as `kind`, or else as plain lists and dictionaries."""
        try:
            request = msgspec.json.encode({"op": op, "args": args}) + b"\n"
        except UnicodeEncodeError as error:
            raise BadInput("Some text is not valid Unicode. Type it again in UTF-8.") from error
        except TypeError as error:
            raise BadInput("An argument has a type that cannot be sent as JSON.") from error
        try:
            answer = msgspec.json.decode(self._exchange(request), type=Answer)
            self.warnings |= dict.fromkeys(answer.warnings)
            if answer.ok:
                return msgspec.json.decode(answer.result, type=kind)
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            raise Refused(
                "The service's answer cannot be read. After an update, restart the service."
            ) from error
        if answer.status == BadInput.exit_status:
            raise BadInput(answer.error)
        raise Declined(answer.error, answer.fault)

    def enqueue(self, samples: Sequence[object], kind: Any = Any) -> Any:
        """Queue all of the samples or none, however many requests they need."""
        parts = [
            samples[at : at + _SAMPLES_A_REQUEST]
            for at in range(0, len(samples), _SAMPLES_A_REQUEST)
        ]
        *earlier, last = parts or [samples]
        for part in earlier:
            self.call("enqueue", samples=part, more=True)
        return self.call("enqueue", kind, samples=last)

    def records_file(self) -> Path:
        return Path(self.call("records")["path"])

    def connect(self) -> tuple[socket.socket, BinaryIO]:
        if self._connection is not None and not _is_closed(self._connection[0]):
            return self._connection
        self.close()
        connection = socket.socket(socket.AF_UNIX)
        # With Python's own timeout, `connect` fails at once if other clients are queueing.
        option = socket.SOL_SOCKET, socket.SO_SNDTIMEO
        timeval_bytes = len(connection.getsockopt(*option, 16))
        connection.setsockopt(*option, ceil(self._timeout_s).to_bytes(timeval_bytes, "little"))
        try:
            with short_address(self._path) as address:
                connection.connect(address)
        except PermissionError as error:
            connection.close()
            raise Refused(
                f"You have no access to {self._path}. Join its group, and log in again."
            ) from error
        except OSError as error:
            connection.close()
            advice = "Start it with `bombcal serve`, or `bombcal serve --sim` for the simulator."
            with suppress(OSError):
                if os.statvfs(self._path.parent).f_flag & os.ST_RDONLY:
                    advice = "Its disk is read-only, and may have failed. Make a backup now."
            raise NoService(f"No service answers at {self._path}. {advice}") from error
        connection.settimeout(self._timeout_s)
        self._connection = connection, connection.makefile("rb")
        return self._connection

    def close(self) -> None:
        connection, self._connection = self._connection, None
        for each in connection or ():
            each.close()

    def _exchange(self, request: bytes) -> bytes:
        """A request is never sent twice, because the first may have been carried out."""
        connection, reader = self.connect()
        with suppress(OSError):
            with suppress(ConnectionError):  # the service may have sent a reason before closing
                connection.sendall(request)
            if (line := reader.readline()).endswith(b"\n"):
                return line
        self.close()
        raise NoService("The connection to the service was lost. See `bombcal status`.")


def _is_closed(connection: socket.socket) -> bool:
    timeout_s = connection.gettimeout()
    connection.settimeout(0)
    try:
        connection.recv(1, socket.MSG_PEEK)
    except BlockingIOError:
        return False
    except OSError:
        return True
    finally:
        connection.settimeout(timeout_s)
    return True
