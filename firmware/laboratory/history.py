"""What the records hold about the calibration of one set-up, read at most once."""

from __future__ import annotations

from functools import cached_property

from firmware.calorimetry.series import Point
from firmware.laboratory.check_runs import ChartPoint, check_points
from firmware.laboratory.materials import register
from firmware.laboratory.repeatability import own_u
from firmware.records.entries import Calibration, Result, Setup, Status
from firmware.records.material import Material
from firmware.records.sample import RunKind
from firmware.records.store import Store
from firmware.records.views import Row


class History:
    """With a rolling heat capacity, one list of runs may need hundreds of calibrations reviewed."""

    def __init__(self, store: Store, setup: Setup) -> None:
        self.store, self.setup = store, setup
        self._later: dict[int, list[Point]] = {}
        self._points: dict[int, Point] = {}

    @cached_property
    def calibrations(self) -> list[Calibration]:
        return self.store.calibrations(self.setup)

    @cached_property
    def calibration_rows(self) -> list[Row]:
        """Oldest first."""
        return self.store.rows(setup=self.setup, kind=RunKind.CALIBRATION)[::-1]

    @cached_property
    def checks(self) -> list[ChartPoint]:
        return check_points(self.store, self.setup)

    @cached_property
    def scale_changes(self) -> list[int]:
        return scale_changes(self.store)

    @cached_property
    def materials(self) -> dict[str, Material]:
        return register(self.store)

    def point(self, row: Row) -> Point:
        """A calibration run, with its latest value."""
        if row.run not in self._points:
            self._points[row.run] = point_of(row, self.store.results(row.run)[-1])
        return self._points[row.run]

    def points_after(self, run: int) -> list[Point]:
        """The finished, valid calibration runs after this one."""
        if run not in self._later:
            later = (row for row in self.calibration_rows if row.run > run and is_valid(row))
            self._later[run] = [self.point(r) for r in later if r.status is not Status.PRELIMINARY]
        return self._later[run]

    def checks_under(self, calibration: Calibration | None) -> list[ChartPoint]:
        """Calibrations that share runs also share their check runs, so that adopting the same
        runs again clears no failure. None is the manually entered heat capacity."""
        numbers: set[int | None] = {0}
        last_run = 0
        for each in self.calibrations if calibration else ():
            if each.points[0].run > last_run:
                if calibration and calibration.number in numbers:
                    break
                numbers = set()
            numbers.add(each.number)
            last_run = each.points[-1].run
        return [point for point in self.checks if point.calibration in numbers]


def scale_changes(store: Store) -> list[int]:
    """The last run before each change of the bucket probe's gain or curve."""
    return [run for run, change in store.probe_changes() if change.affects_capacity]


def point_of(row: Row, result: Result) -> Point:
    assert result.heat_capacity_j_per_k is not None
    capacity = result.heat_capacity_j_per_k - result.capacity_offset_j_per_k
    return Point(row.run, row.started_utc.date(), result.theta_k, capacity, own_u(result))


def is_valid(row: Row) -> bool:
    return not row.excluded and (row.heat_capacity_j_per_k or 0.0) > 0
