"""The list of what a repair could not bring back. It is stored, so that reports can say so."""

from __future__ import annotations

from collections import Counter
from datetime import datetime

from firmware.control.messages import SavedSafetyState
from firmware.records.chain import Chain
from firmware.records.entries import Repair
from firmware.records.tables import READINGS, describe, encoded
from firmware.records.user import user_name

_NUMBERED = ("runs", "calibrations", "certificates")
# The loss of one of these leaves a run's result as it was.
_MINOR = ("events", "firings", "firing_marks", "certified_runs")
_NOT_LISTED = ("standings", "authors")
# A bomb with no transducer may have been overfilled, so the operator must confirm that it is empty.
UNKNOWN_STATE = SavedSafetyState(awaits_emptied=True)
_STATE_LOST = "the last safety state. Vent and reload the bomb before the next run"


class Losses:
    def __init__(self) -> None:
        self._entries: dict[tuple[str, int | None, int | None], str] = {}
        self._notes: list[str] = []
        self.last_numbers = dict.fromkeys(_NUMBERED, 0)
        self.firings = Counter[str]()

    def saw(self, name: str, key: int) -> None:
        if name in _NUMBERED:
            self.last_numbers[name] = max(self.last_numbers[name], key)

    def lose(self, name: str, key: int | None, run: int | None, how: str = "") -> None:
        """`how` qualifies it, as in "kept, but not verified"."""
        self._entries[name, key, run] = describe(name, key, run) + f" ({how})" * bool(how)

    def has(self, name: str, run: int) -> bool:
        return (name, run, run) in self._entries

    def note(self, text: str) -> None:
        self._notes.append(text)

    def store(
        self, chain: Chain, action: str, kept: str, state: SavedSafetyState | None, now: datetime
    ) -> list[str]:
        """Add the safety state and the report to the new records. Returns the list of losses."""
        present = {run for (run,) in chain.db.query("SELECT number FROM runs")}
        lines, doubts = [], dict[int, list[str]]()
        gone = sorted(
            run or 0 for name, _, run in self._entries if name == "runs" and run not in present
        )
        for (name, _, run), text in self._entries.items():
            if run not in gone and name not in _NOT_LISTED:
                lines.append(text)
            if run in present and name not in _MINOR:
                doubts.setdefault(run or 0, []).append(text)
        lines = [*(f"run {run}" for run in gone), *lines, *self._notes]
        lines = list(dict.fromkeys(lines + [_STATE_LOST] * (state is None)))
        latest = chain.bodies("standings", None, *chain.keys("standings", 1))
        if (state := state or UNKNOWN_STATE) != next(iter(latest), SavedSafetyState()):
            chain.add("standings", None, encoded(state))
        if lines:
            keys = [(name, key or 0, run or 0) for name, key, run in self._entries]
            kept_calibrations = chain.keys("calibrations", -1)
            repair = Repair(
                made_utc=now,
                action=action,
                kept=kept,
                lost=tuple(lines),
                doubts={run: "; ".join(texts) for run, texts in doubts.items()},
                without_readings=tuple(run for name, _, run in keys if name == READINGS),
                firings=dict(self.firings),
                lost_calibration=max(
                    (k for n, k, _ in keys if n == "calibrations" and k not in kept_calibrations),
                    default=0,
                ),
                last_numbers=self.last_numbers,
                user=user_name(),
            )
            chain.add("repairs", None, encoded(repair))
        return lines
