"""The reader's options and its result, and the quoting of a file's text in messages."""

from __future__ import annotations

from dataclasses import dataclass

from firmware.calorimetry.trace import Trace
from firmware.errors import BadInput

MIN_READINGS = 4  # the ends of the three periods
RISE_ONLY = "If you have only the rise and no readings, give --rise-k in place of the file."

_CHOICES = {
    "time_unit": ("s", "min"),
    "temperature_unit": ("C", "K", "F"),
    "decimal": (".", ","),
    "date_order": ("mdy", "dmy", "ymd"),
}


@dataclass(frozen=True)
class ReadOptions:
    """An option that is None is found from the file. A column is a number from 1, or a heading."""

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
            if not 1e-3 <= self.interval_s <= 3600:
                raise BadInput("--interval-s must be from 0.001 to 3600 seconds.")
            if self.time_column is not None:
                raise BadInput("Give either --interval-s or --time-column, not both.")
        if self.run is not None and self.run < 1:
            raise BadInput("--run must be 1 or more. The first run in the file is run 1.")


@dataclass(frozen=True)
class TraceFile:
    """A trace in seconds and °C, with the columns and units that were read from its file."""

    trace: Trace
    time_column: str
    temperature_column: str
    jacket_column: str | None
    time_unit: str
    temperature_unit: str
    warnings: tuple[str, ...]
    notes: dict[str, str]
    unused: tuple[str, ...] = ()
    """The warnings about numbers that look like readings and were not used."""


def printable(text: str) -> str:
    """A file's text with each control character replaced by a space."""
    return "".join(c if c.isprintable() else " " for c in text).strip()


def quoted(text: str) -> str:
    """Text from a file or a user, shortened and quoted for a message."""
    return f'"{printable(text[:60])}{"…" if len(text) > 60 else ""}"'
