"""The latest idle readings, in a file of fixed size beside the records.

`log` needs each of them, but the records would grow by 0.5 GB a year. A reading's number gives its
place in the file, so the newest overwrite the oldest.

Each is stored with an *anchor*: a checksum of the records' last reading at that time. If damage
takes that reading away, its number is given again, and those that followed it no longer count.
"""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from zlib import crc32

import msgspec
from msgspec import msgpack

from firmware.records.database import RECENT, Values, companion

SLOTS = 50_000
# A slot holds a checksum, a length, and the reading followed by its anchor.
_SLOT_BYTES, _CHECKSUM_BYTES = 84, 4


class Recent:
    def __init__(self, records: Path) -> None:
        self._path = companion(records, RECENT)

    def write(self, rows: Iterable[Values], anchor: int) -> None:
        """It does not wait for the disk. A power cut may lose the last half minute."""
        descriptor = os.open(self._path, os.O_WRONLY | os.O_CREAT, 0o660)
        try:
            if os.fstat(descriptor).st_size < SLOTS * _SLOT_BYTES:
                os.posix_fallocate(descriptor, 0, SLOTS * _SLOT_BYTES)
            for row in rows:
                packed = msgpack.encode((*row, anchor))
                slot = crc32(packed).to_bytes(_CHECKSUM_BYTES) + bytes([len(packed)]) + packed
                os.pwrite(descriptor, slot, row[0] % SLOTS * _SLOT_BYTES)
        finally:
            os.close(descriptor)

    def read(self, numbers: Iterable[int], anchor: int | None = None) -> list[Values]:
        """Those that the file still holds. With `anchor`, the unbroken series that has it."""
        found = []
        with suppress(OSError), self._path.open("rb") as file:
            for seq in numbers:
                file.seek(seq % SLOTS * _SLOT_BYTES)
                row = _unpacked(file.read(_SLOT_BYTES))
                if row and row[0] == seq and anchor in (None, row[-1]):
                    found.append(row[:-1])
                elif anchor is not None:
                    break
        return found


def _unpacked(slot: bytes) -> Values | None:
    with suppress(IndexError, msgspec.DecodeError):
        packed = slot[_CHECKSUM_BYTES + 1 :][: slot[_CHECKSUM_BYTES]]
        if crc32(packed).to_bytes(_CHECKSUM_BYTES) == slot[:_CHECKSUM_BYTES]:
            return tuple(msgpack.decode(packed))
    return None
