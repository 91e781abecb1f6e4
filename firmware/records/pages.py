"""Reads rows straight from the pages of a damaged file, by SQLite's published file format.

SQLite reaches a row only through the file's header, its schema and the pages above the row's own.
This needs none of those, so one bad page costs only the rows that are on it.
"""

from __future__ import annotations

import os
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from firmware.records.database import WAL, companion

_PAGE_BYTES = 4096  # SQLite's default, which every release has used
_FILE_HEADER, _LOG_HEADER, _FRAME_HEADER, _LEAF_HEADER = 100, 32, 24, 8
_TABLE_LEAF = 13
_MOST_LOCAL, _LEAST_LOCAL = _PAGE_BYTES - 35, (_PAGE_BYTES - 12) * 32 // 255 - 23
_LONGEST_ROW_BYTES = 16 << 20
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_CONSTANTS = {0: None, 8: 0, 9: 1}


class Pages:
    def __init__(self, path: Path) -> None:
        self._files = [
            os.open(each if each.exists() else os.devnull, os.O_RDONLY)
            for each in (path, companion(path, WAL))
        ]
        self._count = os.fstat(self._files[0]).st_size // _PAGE_BYTES
        self._frames = list(self._log_frames())
        self._in_log = dict(self._frames)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for descriptor in self._files:
            os.close(descriptor)

    def rows(self) -> Iterator[tuple[int, list[Any]]]:
        """The number and the values of each row of any table. A row may come more than once."""
        in_file = ((0, number, (number - 1) * _PAGE_BYTES) for number in range(1, self._count + 1))
        for file, number, offset in (*in_file, *((1, *frame) for frame in self._frames)):
            page, start = self._read(file, offset), _FILE_HEADER * (number == 1)
            if len(page) == _PAGE_BYTES and page[start] == _TABLE_LEAF:
                yield from self._leaf_rows(page, start)

    def _leaf_rows(self, page: bytes, start: int) -> Iterator[tuple[int, list[Any]]]:
        cells = min(int.from_bytes(page[start + 3 : start + 5]), _PAGE_BYTES // 4)
        for at in struct.unpack_from(f">{cells}H", page, start + _LEAF_HEADER):
            with suppress(IndexError, ValueError, KeyError, struct.error):
                size, at = _varint(page, at)
                row_id, at = _varint(page, at)
                if 0 < row_id < 2**62:
                    yield row_id, _values(self._payload(page, at, size))

    def _payload(self, page: bytes, at: int, size: int) -> bytes:
        if size <= _MOST_LOCAL:
            return page[at : at + size]
        local = _LEAST_LOCAL + (size - _LEAST_LOCAL) % (_PAGE_BYTES - 4)
        local = local if local <= _MOST_LOCAL else _LEAST_LOCAL
        payload, following = bytearray(page[at : at + local]), page[at + local : at + local + 4]
        while len(payload) < size <= _LONGEST_ROW_BYTES:
            number = int.from_bytes(following)
            logged = self._in_log.get(number)
            page = self._read(1, logged) if logged else self._read(0, (number - 1) * _PAGE_BYTES)
            if len(page) < _PAGE_BYTES:
                break
            following = page[:4]
            payload += page[4:]
        return bytes(payload[:size])

    def _log_frames(self) -> Iterator[tuple[int, int]]:
        """The number and place of each page of the write-ahead log, up to its last commit.

        A frame with a wrong checksum does not end the log here. The hash chain judges its rows.
        """
        offset, pending = _LOG_HEADER, []
        start = self._read(1, 0, _LOG_HEADER + _FRAME_HEADER)
        salts = start[16:24], start[_LOG_HEADER + 8 : _LOG_HEADER + 16]
        while offset < os.fstat(self._files[1]).st_size:
            header = self._read(1, offset, _FRAME_HEADER)
            if header[8:16] in salts:
                pending.append((int.from_bytes(header[:4]), offset + _FRAME_HEADER))
                if any(header[4:8]):
                    yield from pending
                    pending = []
            offset += _FRAME_HEADER + _PAGE_BYTES

    def _read(self, file: int, offset: int, size: int = _PAGE_BYTES) -> bytes:
        """A failing card refuses to read some of its sectors."""
        try:
            return os.pread(self._files[file], size, offset)
        except OSError:
            return b""


def _values(payload: bytes) -> list[Any]:
    end, at = _varint(payload, 0)
    values: list[Any] = []
    start = end
    while at < end:
        kind, at = _varint(payload, at)
        if kind in _CONSTANTS:
            values.append(_CONSTANTS[kind])
            continue
        size = 8 if kind == 7 else _INTEGER_BYTES[kind] if kind < 12 else (kind - 12) // 2
        data, start = payload[start : start + size], start + size
        if kind < 7:
            values.append(int.from_bytes(data, signed=True))
        elif kind == 7:
            values += struct.unpack(">d", data)
        else:
            values.append(data.decode() if kind % 2 else data)
    if start != len(payload):
        raise ValueError("the row's length is wrong")
    return values


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """A number of one to nine bytes, and the place after it."""
    value = 0
    for place in range(at, at + 8):
        value = value << 7 | data[place] & 0x7F
        if data[place] < 0x80:
            return value, place + 1
    return value << 8 | data[at + 8], at + 9
