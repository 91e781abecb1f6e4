"""Work that must never hold up the control loop: on a thread, or in virtual time at once."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Protocol

Job = Callable[[], None]
_log = logging.getLogger(__name__)


class Worker(Protocol):
    @property
    def waiting(self) -> int:
        """How many jobs have not been begun."""

    def submit(self, job: Job) -> None:
        """Jobs are done one at a time, in order."""

    def close(self, timeout_s: float) -> None:
        """Finish what has been submitted, if that can be done in time."""


class Inline:
    waiting = 0

    def submit(self, job: Job) -> None:
        job()

    def close(self, timeout_s: float) -> None:
        """Nothing is ever waiting."""


class Threaded:
    def __init__(self) -> None:
        self._jobs: SimpleQueue[Job | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    @property
    def waiting(self) -> int:
        return self._jobs.qsize()

    def submit(self, job: Job) -> None:
        self._jobs.put(job)

    def close(self, timeout_s: float) -> None:
        self._jobs.put(None)
        self._thread.join(timeout_s)

    def _work(self) -> None:
        while (job := self._jobs.get()) is not None:
            try:
                job()
            except Exception:
                _log.exception("A background job failed")
