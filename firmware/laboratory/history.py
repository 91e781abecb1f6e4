"""What the records hold about the calibration of one set-up, read at most once."""

from __future__ import annotations

from functools import cached_property

from firmware.laboratory.check_runs import ChartPoint, check_points
from firmware.records.entries import Calibration, Setup
from firmware.records.sample import RunKind
from firmware.records.store import Store
from firmware.records.views import Row


class History:
    """With a rolling heat capacity, one list of runs may need hundreds of calibrations reviewed."""

    def __init__(self, store: Store, setup: Setup) -> None:
        self.store, self.setup = store, setup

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
        """The last run before each change of the bucket probe's gain or curve."""
        return [run for run, change in self.store.probe_changes() if change.affects_capacity]

    def checks_under(self, calibration: Calibration | None) -> list[ChartPoint]:
        """Rolling calibrations share their check runs with the series that they continue.

        With no calibration, these are the checks of the manually entered heat capacity.
        """
        numbers: set[int | None] = {0}
        for each in self.calibrations if calibration else ():
            if not each.rolling and calibration and calibration.number in numbers:
                break
            numbers = numbers if each.rolling else set()
            numbers.add(each.number)
        return [point for point in self.checks if point.calibration in numbers]
