"""How every command prints: results go to standard output, and the rest to standard error."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from textwrap import wrap

from firmware.text import json_text, printable


def show(*lines: str) -> None:
    for line in lines:
        print(printable(line), flush=True)


def tell(*lines: str) -> None:
    """Print progress or advice on standard error."""
    for line in lines:
        print(printable(line), file=sys.stderr, flush=True)


def warn(*warnings: str) -> None:
    tell(*(f"warning: {warning}" for warning in warnings))


def show_json(value: object) -> None:
    print(json_text(value), flush=True)


def show_result(as_json: bool, value: object, *lines: str) -> None:
    """Print `value` if --json was given, and otherwise the lines."""
    if as_json:
        show_json(value)
    else:
        show(*lines)


def table(header: Sequence[str], rows: Iterable[Sequence[str]], if_empty: str = "") -> list[str]:
    cells = [header, *rows]
    if if_empty and len(cells) == 1:
        return [if_empty]
    widths = [max(len(row[column]) for row in cells) for column in range(len(header))]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def two_columns(label: str, text: str, indent: int) -> list[str]:
    """Wrap `text` beside its label, within 80 columns. A long label gets its own line."""
    lines = [" " * indent + line for line in wrap(text, 80 - indent, break_on_hyphens=False)]
    if len(label) >= indent:
        return [label.rstrip(), *lines]
    return [label + lines[0][len(label) :], *lines[1:]]
