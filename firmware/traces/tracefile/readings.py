"""Readings with their places in the file, so that a warning can name each one that is dropped."""

from __future__ import annotations

from dataclasses import dataclass

from firmware.calorimetry.trace import Array
from firmware.traces.tracefile.grid import Indices, Mask
from firmware.traces.tracefile.table import name_places


@dataclass(frozen=True)
class Readings:
    """Times and temperatures in the file's own units. The jacket is NaN where it has none."""

    places: Indices
    times: Array
    bucket: Array
    jacket: Array

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, rows: slice | Indices | Mask) -> Readings:
        return Readings(self.places[rows], self.times[rows], self.bucket[rows], self.jacket[rows])

    def without(self, bad: Mask, reason: str, warnings: list[str]) -> Readings:
        self.warn_of_dropping(bad, reason, warnings)
        return self[~bad] if bad.any() else self

    def warn_of_dropping(self, bad: Mask, reason: str, warnings: list[str]) -> None:
        if bad.any():
            warnings.append(f"Dropped {name_places(self.places[bad])}: {reason}.")
