"""The listening socket. It is made again if its file is removed, so `abort` is never cut off."""

from __future__ import annotations

import errno
import logging
import shutil
import socket
import time
from contextlib import suppress
from pathlib import Path

from firmware.errors import Refused
from firmware.service.address import short_address

_CHECK_EVERY_S = 0.2
_FAILED_DISK = (errno.EROFS, errno.ENOSPC, errno.EIO)
_log = logging.getLogger(__name__)


class Listener:
    """The caller holds the service's lock, so an existing socket is stale and can be replaced."""

    def __init__(self, path: Path, group: str | None) -> None:
        self._path, self._group = path, group
        self._socket, self._inode = socket.socket(socket.AF_UNIX), -1
        self.is_open = True
        try:
            self._bind()
        except (OSError, LookupError) as error:
            cause = error.strerror if isinstance(error, OSError) else f"there is no group {group!r}"
            message = f"Cannot create the socket {path}: {cause}."
            if getattr(error, "errno", None) not in _FAILED_DISK:
                self._socket.close()
                raise Refused(f"{message} Check the folder's owner and service.group.") from error
            # No run can start, but the lid must stay locked, and a restart would cure nothing.
            _log.error("%s Check the disk. The service waits, with the outputs off.", message)

    def accept(self) -> socket.socket | None:
        """The next client, or None after a short wait."""
        try:
            if self.is_open and self._current_inode() != self._inode:
                self._bind()
            return self._socket.accept()[0]
        except TimeoutError:
            return None
        except (OSError, LookupError):
            time.sleep(_CHECK_EVERY_S)
            return None

    def close(self) -> None:
        self.is_open = False
        with suppress(OSError), self._socket:
            self._path.unlink(missing_ok=True)
            self._socket.shutdown(socket.SHUT_RDWR)

    def _bind(self) -> None:
        self._socket.close()
        self._socket = socket.socket(socket.AF_UNIX)
        self._path.unlink(missing_ok=True)
        with short_address(self._path) as address:
            self._socket.bind(address)
        self._path.chmod(0o660)
        if self._group is not None:
            shutil.chown(self._path, group=self._group)
        self._socket.listen(64)
        self._socket.settimeout(_CHECK_EVERY_S)
        self._inode = self._path.stat().st_ino

    def _current_inode(self) -> int | None:
        try:
            return self._path.stat().st_ino
        except OSError:
            return None
