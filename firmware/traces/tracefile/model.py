"""What the reader is told, and what it returns."""

from __future__ import annotations

import math
from dataclasses import dataclass

from firmware.calorimetry.trace import Trace
from firmware.errors import BadInput

MIN_READINGS = 5

_CHOICES = {
    "time_unit": ("s", "min"),
    "temperature_unit": ("C", "K", "F"),
    "decimal": (".", ","),
    "date_order": ("mdy", "dmy", "ymd"),
}


@dataclass(frozen=True)
class ReadOptions:
    """Whatever is None is found from the file. A column is a 1-based number or a header name."""

    time_column: str | None = None
    temperature_column: str | None = None
    jacket_column: str | None = None
    time_unit: str | None = None
    temperature_unit: str | None = None
    interval_s: float | None = None
    run: int | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            value = getattr(self, name)
            if value is not None and value not in choices:
                allowed = " or ".join(map(quoted, choices))
                option = "--" + name.replace("_", "-")
                raise BadInput(f"{option} must be {allowed}, not {quoted(str(value))}.")
        if self.interval_s is not None:
            if not (math.isfinite(self.interval_s) and 1e-3 <= self.interval_s <= 3600):
                raise BadInput("--interval-s must be from 0.001 to 3600 seconds.")
            if self.time_column is not None:
                raise BadInput("Give either --interval-s or --time-column, not both.")
        if self.run is not None and self.run < 1:
            raise BadInput("--run counts from 1.")


@dataclass(frozen=True)
class TraceFile:
    """A trace in seconds and °C, and how it was taken from its file."""

    trace: Trace
    time_column: str
    temperature_column: str
    jacket_column: str | None
    time_unit: str
    temperature_unit: str
    warnings: tuple[str, ...]
    notes: dict[str, str]


def printable(text: str) -> str:
    """A file's text without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() else " " for c in text).strip()


def quoted(text: str) -> str:
    """A file's or a user's text, fit to stand in a message."""
    return f'"{printable(text[:60])}{"…" if len(text) > 60 else ""}"'
