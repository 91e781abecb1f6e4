"""The service's status and recent records, which the panel polls for display."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from msgspec import Struct

from firmware.errors import BombcalError
from firmware.instrument.settings import Instrument
from firmware.laboratory.bombs import BombState
from firmware.laboratory.routine import Readiness
from firmware.panel.connection import Connection
from firmware.panel.curve import Curve
from firmware.records.entries import Run, Status
from firmware.records.material import MaterialKind, MaterialState
from firmware.records.sample import Queued
from firmware.records.views import Record, Row
from firmware.service.status import State
from firmware.simulation.controls import SimulatorState

SimulatorChange = Callable[[SimulatorState], Mapping[str, object]]
STALE_AFTER_S = 2.0
_STATUS_EVERY_S, _CURVE_EVERY_S, _RECORDS_EVERY_S = 0.25, 1.0, 5.0
RECENT_RUNS = 12


class RecentRecords(Struct, frozen=True):
    """The part of the records that the run screen and the forms need."""

    instrument: Instrument | None = None
    queue: tuple[Queued, ...] = ()
    recent: tuple[Row, ...] = ()
    bombs: tuple[BombState, ...] = ()
    last: Record | None = None
    """The run that has just ended. It is None once the next run starts."""
    materials: tuple[MaterialState, ...] = ()
    readiness: tuple[Readiness, ...] = ()
    current: Run | None = None

    @property
    def uninspected(self) -> int | None:
        return first_uninspected(self.recent)

    @property
    def stopped(self) -> int | None:
        """The latest run, if it ended with no result. This is also known after a restart."""
        return next((row.run for row in self.recent[:1] if row.fault is not None), None)

    @property
    def serials(self) -> list[str]:
        return [each.bomb.serial for each in self.bombs if not each.bomb.retired]

    @property
    def uncalibrated(self) -> Readiness | None:
        """If no bomb has a heat capacity, the one whose first series is furthest."""
        if any(each.has_capacity for each in self.readiness):
            return None
        return max(self.readiness, key=lambda each: each.series_runs, default=None)

    def material_names(self, *kinds: MaterialKind) -> list[str]:
        known = (each.material for each in self.materials)
        return [each.name for each in known if each.kind in kinds and not each.retired]


def first_uninspected(rows: Iterable[Row]) -> int | None:
    waiting = (row for row in rows if row.status is Status.PRELIMINARY and not row.excluded)
    return next((row.run for row in waiting), None)


class LiveData:
    """These data may be seconds old. A form that changes a record must read that record itself."""

    def __init__(self, socket: Path | None) -> None:
        # The status has its own connection, so that a slow disk cannot delay it.
        self._for_status = Connection(socket, STALE_AFTER_S)
        self._for_records = Connection(socket, 10.0)
        self._for_simulator, self._simulating = Connection(socket, 5.0), asyncio.Lock()
        self.state: State | None = None
        """This is None when it is out of date, so that no screen can show a frozen reading."""
        self.last_state: State | None = None
        """The last state that was received, even if it is out of date."""
        self.error = ""
        self.simulator: SimulatorState | None = None
        self.records = RecentRecords()
        self.curve = Curve()
        self.revision = 0
        """This number increases whenever the records change."""
        self._seen_at_s = time.monotonic()
        self._outdated = asyncio.Event()

    @property
    def silent_s(self) -> float:
        return time.monotonic() - self._seen_at_s

    def records_changed(self) -> None:
        self.revision += 1
        self._outdated.set()

    async def poll_status(self, show: Callable[[], None]) -> None:
        while True:
            try:
                self._record_status(await self._for_status.call("status", State))
            except BombcalError as error:
                self.state, self.error = None, str(error)
            show()
            await asyncio.sleep(_STATUS_EVERY_S)

    async def poll_records(self) -> None:
        read_at_s = 0.0
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._outdated.wait(), _CURVE_EVERY_S)
            due = self._outdated.is_set() or time.monotonic() - read_at_s > _RECORDS_EVERY_S
            self._outdated.clear()
            if (state := self.state) is None:
                continue
            unwritten = self.records.last is not None and self.records.last.ending is None
            with suppress(BombcalError):  # the status reports a lost service or a full disk
                if due or unwritten:
                    await self._read_records(state)
                    read_at_s = time.monotonic()
                await self._update_curve(state)
                if state.simulated:
                    await self.simulate(lambda _: {})

    async def simulate(self, change: SimulatorChange) -> None:
        """Changes are sent one at a time, so that each starts from the result of the last."""
        call = self._for_simulator.call
        async with self._simulating:
            now = self.simulator or await call("simulate", SimulatorState)
            self.simulator = await call("simulate", SimulatorState, **change(now))

    def close(self) -> None:
        for connection in (self._for_status, self._for_records, self._for_simulator):
            connection.close()

    def _record_status(self, state: State) -> None:
        old = self.last_state
        if old is not None and state.time_s == old.time_s:
            # The service can still answer after its control loop has stopped.
            if self.silent_s > STALE_AFTER_S:
                self.state, self.error = None, "The service's control loop has stopped."
            return
        if self.state is None or old is None or (old.run, old.last) != (state.run, state.last):
            self.records_changed()
        self.state = self.last_state = state
        self._seen_at_s, self.error = time.monotonic(), ""

    async def _read_records(self, state: State) -> None:
        call, ended = self._for_records.call, state.last if state.run is None else None
        records = RecentRecords(
            await call("instrument", Instrument),
            await call("queue", tuple[Queued, ...]),
            await call("runs", tuple[Row, ...], limit=RECENT_RUNS),
            await call("bombs", tuple[BombState, ...]),
            await call("record", Record, run=ended.run) if ended else None,
            await call("materials", tuple[MaterialState, ...]),
            await call("readiness", tuple[Readiness, ...]),
            (await call("record", Record, run=state.run)).run if state.run else None,
        )
        if records != self.records:
            self.records = records
            self.revision += 1

    async def _update_curve(self, state: State) -> None:
        run = state.run or (state.last.run if state.last else None)
        if run != self.curve.run:
            self.curve = Curve(run)
        if run is not None:
            await self.curve.catch_up(self._for_records)
        self.curve.add_status(state)
