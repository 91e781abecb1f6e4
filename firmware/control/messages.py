"""The notices that the control code sends to the records. It never waits for them to be stored."""

from __future__ import annotations

from msgspec import Struct

from firmware.control.faults import Fault
from firmware.control.transitions import Phase


class Reading(Struct, frozen=True):
    """The mean of one second, stamped at its middle. In a run, time counts from its start."""

    run: int | None
    time_s: float
    phase: Phase
    bucket_c: float | None
    jacket_c: float | None
    pressure_mpa: float | None
    heater_duty: float


class LogEvent(Struct, frozen=True):
    """An entry for the event log. `code` is a phase, a fault, or `acknowledged`."""

    run: int | None
    time_s: float
    code: str
    text: str


class SavedSafetyState(Struct, frozen=True):
    """The state to restore after a restart. With `intent_run`, it is that run's intent to fire."""

    hold_s: float = 0.0
    fault: Fault | None = None
    intent_run: int | None = None
    awaits_emptied: bool = False


class Fired(Struct, frozen=True):
    run: int


class Marks(Struct, frozen=True, kw_only=True):
    """When a run reached each stage, in seconds from its start."""

    fore_at_s: float | None = None
    ready_at_s: float | None = None
    fired_at_s: float | None = None
    ended_at_s: float | None = None
    oxygen_mpa: float | None = None


class Ended(Struct, frozen=True):
    run: int
    fault: Fault | None
    marks: Marks


Notice = Reading | LogEvent | SavedSafetyState | Fired | Ended
