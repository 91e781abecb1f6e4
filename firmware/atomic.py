"""Writes a file so that a reader, or a power cut, finds either all of it or none."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A new, hidden file beside `target`, which replaces it once it is complete and on the disk."""
    partial = target.with_name(f".bombcal-{os.urandom(4).hex()}")
    try:
        partial.touch(exist_ok=False)
        yield partial
        sync(partial)
        partial.replace(target)
        with suppress(OSError):  # Some network file systems cannot synchronise a folder.
            sync(target.parent)
    finally:
        with suppress(OSError):
            partial.unlink()


def sync(path: Path) -> None:
    """Wait until a file, or a folder's list of files, is on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
