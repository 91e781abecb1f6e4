"""Reads time-temperature files from loggers and typed tables. See docs/trace-files.md."""

from firmware.traces.tracefile.interface import ReadOptions, TraceFile
from firmware.traces.tracefile.reader import read_trace

__all__ = ["ReadOptions", "TraceFile", "read_trace"]
