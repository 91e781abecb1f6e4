"""How every command prints: results on standard output, the rest on standard error."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence

import msgspec

from firmware.text import printable


def show(*lines: str) -> None:
    for line in lines:
        print(printable(line), flush=True)


def tell(*lines: str) -> None:
    """Progress and warnings."""
    for line in lines:
        print(printable(line), file=sys.stderr, flush=True)


def show_json(value: object) -> None:
    print(printable(msgspec.json.encode(value).decode(), escape=True), flush=True)


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = [header, *rows]
    widths = [max(len(row[column]) for row in table) for column in range(len(header))]
    for row in table:
        show("  ".join(map(str.ljust, row, widths)).rstrip())
