"""The list of what a repair could not bring back. It is stored, so that reports can say so."""

from __future__ import annotations

from collections import Counter
from datetime import datetime

from firmware.control.faults import Fault
from firmware.control.messages import SavedSafetyState
from firmware.instrument.settings import Safety
from firmware.records.chain import Chain
from firmware.records.entries import Repair
from firmware.records.remains import Remains
from firmware.records.tables import READINGS, describe, encoded
from firmware.records.user import user_name

_NUMBERED = ("runs", "calibrations", "certificates")
# The loss of one of these leaves a run's result as it was.
_MINOR = ("events", "firings", "firing_marks", "certified_runs")
UNKNOWN_STATE = SavedSafetyState(Safety().misfire_hold_s, Fault.STATE_LOST)
_CHECK = {
    "bombs": "Check each bomb's dates with `bombcal bomb`",
    "materials": "Check the values with `bombcal material`",
    "probe_changes": "The instrument file still has its values",
}
_STATE_LOST = "the last safety state. Vent and reload the bomb before the next run"


def last_state(chain: Chain) -> SavedSafetyState:
    return next(iter(chain.latest("standings", 1)), SavedSafetyState())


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
        self._entries[name, key, run] += f". {_CHECK[name]}" if name in _CHECK else ""

    def has(self, name: str, run: int) -> bool:
        return (name, run, run) in self._entries

    def note(self, text: str) -> None:
        self._notes.append(text)

    def note_gaps_of(self, remains: Remains) -> None:
        if not remains.has_witnessed():
            self.note("the latest entries, of which nothing is left. Check the day's work")
        if remains.is_chained and not all(follows for _, follows in remains.links()):
            self.note("a part of the hash chain, so this list may be incomplete")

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
            if run not in gone and name != "standings":
                lines.append(text)
            if run in present and name not in _MINOR:
                doubts.setdefault(run or 0, []).append(text)
        lines = [*(f"run {run}" for run in gone), *lines, *self._notes]
        lines = list(dict.fromkeys(lines + [_STATE_LOST] * (state is None)))
        if (state := state or UNKNOWN_STATE) != last_state(chain):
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
