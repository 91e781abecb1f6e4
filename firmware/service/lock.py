"""Only one process at a time may own the hardware and write the records."""

from __future__ import annotations

import fcntl
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from firmware.errors import Refused
from firmware.home import Home
from firmware.service.address import short_address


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
            is_taken = _service_listens(home)  # its lock file may have been deleted
        except BlockingIOError:
            is_taken = True
        if is_taken:
            raise Refused(
                f"Another bombcal is already running on {home.folder}. "
                "Stop it first (`sudo systemctl stop bombcal`)."
            )
        yield


def _service_listens(home: Home) -> bool:
    with socket.socket(socket.AF_UNIX) as probe, short_address(home.socket) as address:
        probe.setblocking(False)
        return probe.connect_ex(address) == 0
