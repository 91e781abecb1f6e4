"""Workers do the jobs that must never delay the control loop, one at a time and in order."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable
from queue import SimpleQueue

Job = Callable[[], None]
_log = logging.getLogger(__name__)


class Inline:
    """It does each job at once, on the caller's thread. Virtual time uses it, to be repeatable."""

    waiting = 0

    def submit(self, job: Job) -> None:
        job()

    def close(self, timeout_s: float) -> None:
        """No job is ever waiting."""


class Threaded:
    """It queues the jobs for a thread of its own. `close` waits a limited time for them."""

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


Worker = Inline | Threaded
