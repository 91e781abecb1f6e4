"""The parts of a report, independent of its format. Every string is plain text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from datetime import datetime

from msgspec import Struct

from firmware.calorimetry.conformity import Check

SIMULATED = "SIMULATED: nothing was burned. These values come from a model."
Fact = tuple[str, str]
Table = Sequence[Sequence[str]]
"""The first row is the headings."""


class Section(Struct, frozen=True):
    title: str
    facts: Sequence[Fact] = ()
    table: Table = ()
    notes: Sequence[str] = ()
    has_curve: bool = False
    has_symbols: bool = False
    """Its facts are equations, in which g_i is a g with a subscript. They hold no user's text."""


class Report(Struct, frozen=True):
    title: str
    subtitle: str
    banners: Sequence[str]
    """Notices that a reader must see before any result."""
    sections: Sequence[Section]


def checks_table(checks: Iterable[Check]) -> Table:
    rows = [(c.clause, c.what, c.limit, c.measured, c.verdict) for c in checks]
    return [("Clause", "Requirement", "Limit", "Measured", "Verdict"), *rows]


def when(utc: datetime) -> str:
    return f"{utc:%Y-%m-%d %H:%M} UTC"
