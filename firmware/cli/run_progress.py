"""The progress display of `run`, and its prompt for the oxygen pressure."""

from __future__ import annotations

import os
import select
import shutil
import sys
import time
from contextlib import suppress
from math import ceil

from firmware.cli.control import GAUGE
from firmware.cli.output import tell
from firmware.errors import BombcalError, Refused
from firmware.records.views import Record
from firmware.service.client import Client, Declined, NoService
from firmware.service.status import LastRun, State
from firmware.validation import read_value

_POLL_S, _RESTART_S, _STORING_S = 0.1, 120.0, 10.0
_COUNTDOWN_STEP_S, _LINE_EVERY_S = 5, 120
_CLEAR_LINE = "\r\x1b[K"


def follow(client: Client, run: int) -> Record | LastRun:
    """Return the run's record, or the service's summary of the run if it cannot be stored."""
    progress, lost_at_s, ended_at_s = _Progress(), None, None
    try:
        while True:
            try:
                state = client.status()
                if state.run == run:
                    progress.show(state)
                    if state.awaits_filled:
                        progress.ask_for_oxygen(client)
                elif record := _stored(client, run):
                    if state.lockout_s or state.fault:
                        progress.say(state.next_step)
                    return record
                elif state.last is not None and state.last.run == run:
                    ended_at_s = ended_at_s or time.monotonic()
                    if time.monotonic() - ended_at_s > _STORING_S:
                        return state.last
                lost_at_s = None
            except NoService as error:
                if lost_at_s is None:
                    lost_at_s = time.monotonic()
                    progress.say("The service is lost. STAND BACK from the bomb. Waiting for it.")
                if time.monotonic() - lost_at_s > _RESTART_S:
                    raise Refused(f"Run {run} was interrupted. {error}") from error
            time.sleep(_POLL_S)
    finally:
        with suppress(OSError):
            progress.say()


def _stored(client: Client, run: int) -> Record | None:
    try:
        record = client.call("record", Record, run=run)
    except Declined:
        if (last := client.status().last) is None or last.run != run:
            raise
        return None
    return record if record.ending else None


class _Progress:
    """Prints a line for each change. On a terminal, one more line shows the live readings."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._last_stage: object = None
        self._warned: set[str] = set()
        self._asks = _can_ask()
        self._gauge: bool | None = None

    def say(self, *lines: str) -> None:
        if self._live:
            print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)
        tell(*lines)

    def show(self, state: State) -> None:
        for warning in state.warnings:
            if warning.text not in self._warned:
                self._warned.add(warning.text)
                self.say(f"warning: {warning.text}")
        head = f"{int(state.time_s) // 60:3}:{int(state.time_s) % 60:02} {state.phase:<8}"
        # Print a countdown only at intervals. In a log file, also print during a long wait.
        step = ceil(state.lockout_s / _COUNTDOWN_STEP_S) or state.next_step
        stage = state.phase, step, self._live or int(state.time_s / _LINE_EVERY_S)
        if stage != self._last_stage:
            self._last_stage = stage
            self.say(f"{head} {state.next_step}" + ("" if self._live else f"  {_readings(state)}"))
        if self._live and not (state.awaits_filled and self._asks):
            line = f"{head} {state.next_step if state.lockout_s else _readings(state)}"
            width = shutil.get_terminal_size().columns - 1
            print(_CLEAR_LINE + line[:width], end="", file=sys.stderr, flush=True)

    def ask_for_oxygen(self, client: Client) -> None:
        """This does not wait for the answer, because the operator may use the panel instead."""
        if not self._asks:
            return
        if self._gauge is None:
            self._gauge = client.call("instrument")["pressure"]["source"] == "gauge"
            self.say("Or type the gauge value, in MPa:" if self._gauge else "Or press Enter here.")
        if not select.select([sys.stdin], [], [], 0)[0]:
            return
        if not (line := sys.stdin.readline()):
            self._asks = False
            return
        try:
            gauge_mpa = read_value(GAUGE["gauge_mpa"], line) if self._gauge else None
            client.call("filled", gauge_mpa=gauge_mpa)
        except ValueError:
            self.say("That is not a pressure. Type the gauge value in MPa, such as 3.0:")
        except BombcalError as error:
            self.say(str(error))


def _can_ask() -> bool:
    """Only a foreground job can ask. A background job that reads its terminal is stopped."""
    try:
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except (OSError, ValueError, AttributeError):
        return False


def _readings(state: State) -> str:
    parts = [] if state.bucket_c is None else [f"{state.bucket_c:.3f} °C"]
    if state.pressure_mpa is not None:
        parts.append(f"{state.pressure_mpa:z.2f} MPa")
    if state.predicted_theta_k is not None:
        parts.append(f"θ about {state.predicted_theta_k:.3f} K")
    if state.time_left_s is not None:
        goal = "ready" if state.marks.fired_at_s is None else "the result"
        parts.append(f"{ceil(state.time_left_s / 60)} min to {goal}")
    return f"[{', '.join(parts)}]"
