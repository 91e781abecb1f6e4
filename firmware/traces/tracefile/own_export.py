"""Reads bombcal's own export without corrections: the instrument has checked its readings."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from firmware.calorimetry.trace import trace_of
from firmware.traces.tracefile.interface import MIN_READINGS, ReadOptions, TraceFile
from firmware.traces.tracefile.table import Table

FORMAT_KEY, FORMAT = "format", "bombcal trace 1"
HEADER = ("time_s", "bucket_c", "jacket_c", "pressure_mpa", "heater_duty", "phase")


def is_export(notes: dict[str, str]) -> bool:
    # A spreadsheet pads each note with empty cells.
    return notes.get(FORMAT_KEY, "").rstrip(",; ") == FORMAT


def read_own_export(table: Table, notes: dict[str, str], options: ReadOptions) -> TraceFile | None:
    """None for any other file, an edited export, or an export read with other options."""
    no_jacket = (options.jacket_column or "").casefold() == "none"
    others = replace(options, jacket_column=None) if no_jacket else options
    if not is_export(notes) or others != ReadOptions():
        return None
    columns = {column.heading: column for column in table.columns}
    time, bucket, jacket = map(columns.get, HEADER[:3])
    if time is None or bucket is None:
        return None
    valid = np.isfinite(time.values) & np.isfinite(bucket.values)
    time_s = time.values[valid]
    if len(time_s) < MIN_READINGS or np.any(np.diff(time_s) <= 0):
        return None
    jacket_c = np.full(len(valid), np.nan) if jacket is None or no_jacket else jacket.values
    trace = trace_of(np.column_stack([time.values, bucket.values, jacket_c])[valid])
    return TraceFile(
        trace=trace,
        time_column=str(time),
        temperature_column=str(bucket),
        jacket_column=None if trace.jacket_c is None else str(jacket),
        time_unit="s",
        temperature_unit="C",
        warnings=(),
        notes=notes,
    )
