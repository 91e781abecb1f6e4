"""An asynchronous connection to the service, so that a request never blocks the screen."""

from __future__ import annotations

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from queue import SimpleQueue
from typing import Any, TypeVar

import msgspec

from firmware.errors import Refused
from firmware.service.client import Client

T = TypeVar("T")


class Connection:
    """Requests are sent in order, from a daemon thread: a hung service cannot delay quitting."""

    def __init__(self, socket: Path | None, timeout_s: float) -> None:
        self._client = Client(socket, timeout_s)
        self._jobs: SimpleQueue[tuple[Callable[[Client], Any], Future[Any]] | None] = SimpleQueue()
        threading.Thread(target=self._work, daemon=True).start()

    async def call(self, op: str, kind: type[T], /, **args: Any) -> T:
        return await self.run(lambda client: client.call(op, kind, **args))

    async def run(self, job: Callable[[Client], T]) -> T:
        future: Future[T] = Future()
        self._jobs.put((job, future))
        try:
            return await asyncio.wrap_future(future)
        except msgspec.DecodeError as error:
            raise Refused(
                "The service's reply cannot be read. After an upgrade, restart it and the panel."
            ) from error

    def close(self) -> None:
        self._jobs.put(None)

    def _work(self) -> None:
        with self._client as client:
            for job, future in iter(self._jobs.get, None):
                if future.set_running_or_notify_cancel():
                    try:
                        future.set_result(job(client))
                    except Exception as error:
                        future.set_exception(error)
