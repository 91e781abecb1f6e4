"""Time-temperature files as loggers and people write them. See docs/trace-files.md."""

from firmware.traces.tracefile.model import ReadOptions, TraceFile
from firmware.traces.tracefile.reader import read_trace

__all__ = ["ReadOptions", "TraceFile", "read_trace"]
