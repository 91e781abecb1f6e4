"""The line that tells the operator the next step, or what blocks the run and how to clear it."""

from __future__ import annotations

import re
from enum import StrEnum
from math import ceil

from msgspec import Struct

from firmware.control.faults import Fault
from firmware.control.transitions import AFTER_FIRING, RUNNING, Phase
from firmware.panel.live_data import LiveData, RecentRecords
from firmware.records.sample import RunKind
from firmware.service.status import State
from firmware.text import printable


class Level(StrEnum):
    """The value is shown at the start of the line, so that colour is never the only indication."""

    NEXT = "next"
    READY = "ready"
    BLOCKED = "blocked"
    FAULT = "fault"
    DANGER = "danger"
    STALE = "stale"


class Guidance(Struct, frozen=True):
    level: Level
    text: str
    idle: bool = False
    """True for the suggestions of an idle instrument. A screen may replace or hide these."""


NO_CAPACITY = "No heat capacity is in force, so this run will give no calorific value."
# The service's messages name commands. The panel names the equivalent keys instead.
_KEYS_FOR_COMMANDS = (
    (r"\(`bombcal filled[^`]*`\)", "(press o)"),
    (r"confirm that with `bombcal emptied`", "press y to confirm that"),
    (r"`bombcal vent`", "press v"),
    (r"Use `bombcal recover[^`]*`", "Press c to recover it"),
    (r"may be enough for `bombcal recover \d+`", "may be enough to recover it (c)"),
    (r"Then acknowledge\.|It needs `bombcal ack`\.", "Then press a to acknowledge."),
    (r"with `bombcal bomb[^`]*`", "on the Bombs page"),
    (r"with `bombcal finish --calibration`", "in its inspection form"),
    (r"Finish it \(`bombcal finish[^`]*`\)", "Inspect it"),
    (r": `bombcal calibration adopt --from-run (\d+)`", r" as a series from run \1"),
    (r": `bombcal finish \d+ --exclude[^`]*`", ": press x on it in the history"),
    (r"No service answers at .*\. Start", "No service answers. Start"),
    (r"--(bomb|material) takes", "choose"),
    (r"`bombcal sample` says what to do next", "Its determination (z) says what to do next"),
    (r"Use `bombcal export\s+lims`", "Press e"),
    (r"or with `bombcal export lims`", "or from the day's summary"),
    (r"See `bombcal material`|`bombcal material` lists them", "Press 5, and then m"),
    (r"use `bombcal finish \d+ --recalculate[^`]*`", "amend it (i)"),
    (r" \(--[a-z-]+\)| See `bombcal (status|queue)`\.", ""),
)


def in_panel_words(message: str) -> str:
    for command, key in _KEYS_FOR_COMMANDS:
        message = re.sub(command, key, message)
    return printable(message)


def guidance_for(live: LiveData) -> Guidance:
    state = live.state
    if state is None:
        return Guidance(Level.STALE, _stale(live))
    if state.lockout_s:
        why = state.fault.text if state.fault else "The bomb may be burning."
        return Guidance(Level.DANGER, f"STAND BACK for {ceil(state.lockout_s)} s. {why}")
    text = in_panel_words(state.next_step)
    if state.fault is not None:
        return Guidance(Level.FAULT, text)
    if any(each.text == state.next_step for each in state.blockers):
        return Guidance(Level.BLOCKED, _blocked(state, live.records))
    if state.phase is Phase.READY:
        return Guidance(Level.READY, text.removeprefix("Ready. "))
    idle = state.phase is Phase.IDLE
    if idle and live.records.stopped in state.recoverable:
        text = f"Run {live.records.stopped} was interrupted. Press c to recover its result."
    elif idle:
        text = _when_idle(live.records)
    return Guidance(Level.NEXT, text, idle)


def _stale(live: LiveData) -> str:
    last_state = live.last_state
    if last_state is None:
        return in_panel_words(live.error) or "Connecting to the service."
    if last_state.lockout_s or last_state.phase in AFTER_FIRING or last_state.phase is Phase.READY:
        warning = "STAND BACK: the bomb may be burning."
    else:
        warning = "Treat the bomb as full." if last_state.phase in RUNNING else ""
    return f"No readings for {live.silent_s:.0f} s; reconnecting. {warning}".strip()


def _blocked(state: State, records: RecentRecords) -> str:
    # The key may stay off until the run is ready.
    ready = state.phase is Phase.READY
    text = " ".join(each.text for each in state.blockers if ready or each.code is not Fault.KEY_OFF)
    if records.instrument is not None and records.instrument.pins.vent is None:
        text = text.replace("(`bombcal vent`, or by hand)", "by hand")
    return in_panel_words(text)


def _when_idle(records: RecentRecords) -> str:
    if records.instrument is not None and not records.serials:
        return "No bomb is registered. Register yours on the Bombs page (press 5)."
    if (run := records.uninspected) is not None:
        return f"Vent and open the bomb of run {run}. Then press i to enter the findings."
    if records.stopped is not None:
        other = "r for the next sample" if records.queue else "n for a new run"
        return (
            f"Run {records.stopped} gave no result. Vent the bomb slowly before opening it. "
            f"Press m to run its sample again, or {other}."
        )
    next_kind = records.queue[0].sample.kind if records.queue else None
    if (first := records.uncalibrated) is not None and next_kind is not RunKind.CALIBRATION:
        step = "Load benzoic acid and press n."
        if first.series_runs >= first.runs_needed:
            step = "Press 4 to review the series and adopt it."
        return f"No heat capacity yet. Calibration: {first.progress}. {step}"
    due = [each.bomb for each in records.readiness if each.check_due]
    if due and next_kind is not RunKind.CHECK:
        return f"A check run is due for bomb {printable(due[0])}. Press 4, and then c."
    if records.queue:
        name = printable(records.queue[0].sample.sample_id) or "the next sample"
        return f"Load {name} and press r to run it."
    return "Load the bomb and press n for a new run."
