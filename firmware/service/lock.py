"""Only one process at a time may own the hardware and write the records."""

from __future__ import annotations

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager

from firmware.errors import Refused
from firmware.home import Home


@contextmanager
def exclusive(home: Home) -> Iterator[None]:
    """The kernel releases the lock when its process ends, so it is never stale."""
    try:
        home.folder.mkdir(parents=True, exist_ok=True)
        handle = os.open(home.lock, os.O_RDONLY | os.O_CREAT, 0o664)
    except OSError as error:
        raise Refused(
            f"Cannot use {home.folder}: {error.strerror}. "
            "Join the group that owns it, or point BOMBCAL_HOME at a folder of your own."
        ) from error
    with os.fdopen(handle, "rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Refused(
                f"Another bombcal is already running on {home.folder}. "
                "Stop it first (`sudo systemctl stop bombcal`)."
            ) from None
        yield
