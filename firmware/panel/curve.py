"""The temperatures to plot, and the times at which the periods begin."""

from __future__ import annotations

from collections import deque

from firmware.panel.connection import Connection
from firmware.records.entries import StoredReading
from firmware.records.views import Record
from firmware.service.protocol import MOST_ROWS
from firmware.service.status import State

_IDLE_POINTS = 600
_AHEAD_S = 180.0


class Curve:
    """The readings of one run. If `run` is None, the latest readings of an idle instrument."""

    def __init__(self, run: int | None = None) -> None:
        self.run = run
        self.points: deque[tuple[float, float, float | None]] = deque(
            maxlen=_IDLE_POINTS if run is None else None
        )
        """The time, the bucket temperature and the jacket temperature."""
        self.marks: tuple[tuple[float, str], ...] = ()
        self.until_s = 0.0
        """The plot extends at least to this time, to leave room for new readings."""
        self._seq = 0

    @classmethod
    async def of(cls, record: Record, service: Connection) -> Curve:
        curve = cls(record.run.number)
        await curve.catch_up(service)
        if record.results:
            periods = record.results[-1].measurement.evaluation.periods
            curve._mark(periods.fore_start_s, periods.fired_at_s, periods.main_end_s)
        elif record.ending is not None:
            curve._mark(record.ending.marks.fore_at_s, record.ending.marks.fired_at_s, None)
        return curve

    async def catch_up(self, service: Connection) -> None:
        while True:
            new = await service.call("readings", list[StoredReading], run=self.run, after=self._seq)
            for each in new:
                self._seq = each.seq
                if each.bucket_c is not None:
                    self.points.append((each.time_s, each.bucket_c, each.jacket_c))
            if len(new) < MOST_ROWS:
                return

    def add_status(self, state: State) -> None:
        if self.run is not None:
            self._mark(state.marks.fore_at_s, state.marks.fired_at_s, state.main_end_s)
            ahead_s = min(state.time_left_s or 0.0, _AHEAD_S)
            self.until_s = state.time_s + ahead_s if state.run else 0.0
        elif state.bucket_c is not None:
            if self.points and state.time_s < self.points[-1][0]:  # the service has restarted
                self.points.clear()
            self.points.append((state.time_s, state.bucket_c, state.jacket_c))

    def _mark(self, fore_s: float | None, fired_s: float | None, main_end_s: float | None) -> None:
        named = ((fore_s, "fore"), (fired_s, "fired: main"), (main_end_s, "after"))
        self.marks = tuple((time_s, name) for time_s, name in named if time_s is not None)
