"""What the control code is told: the run in hand, and what is sensed at this instant."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from math import inf, nan

from msgspec import Struct

from firmware.calorimetry.standards import OxygenWindow
from hal.ports import Inputs

NOTHING_SENSED = Inputs(False, False, False, True, False, None, None)


class Plan(Struct, frozen=True, kw_only=True):
    run: int
    oxygen: OxygenWindow
    fill_mpa: float
    settle_s: float
    expected_j: float
    limit_j: float
    bomb_in_date: bool
    expected_rise_k: float


class Disk(StrEnum):
    SOUND = "sound"
    SLOW = "slow"
    FULL = "full"


@dataclass(slots=True)
class SensorState:
    """Until it is first filled in, it denies everything."""

    now_s: float
    gap_s: float = 0.0
    """The time since the tick before."""
    inputs: Inputs = NOTHING_SENSED
    probes_at_s: float = -inf
    """When the staler of the probes last gave a valid sample."""
    jacket_c: float = nan
    pressure_at_s: float = -inf
    pressure_mpa: float = nan
    """The latest sample of the transducer, wherever it is."""
    charge_mpa: float = nan
    """In the bomb, as measured there or as it was when the bomb was shut."""
    disk: Disk = Disk.SLOW
    intent_run: int | None = None
    """The run whose intent to fire is on disk."""
    level_mpa: float = nan
    """The transducer over the last 0.2 s. One bad sample does not move it."""


class BurnState(Struct, frozen=True, kw_only=True):
    """What has been seen of the charge since its firing. Times are on the monotonic clock."""

    began_s: float = -inf
    ends_by_s: float = -inf
    risen: bool = False
    """The bucket's reading has risen."""
    certain: bool = False
    """The reading went on rising, or the pressure swelled: it was no fault of the probe."""


class PeriodStatus(Struct, frozen=True, kw_only=True):
    """What the readings so far say of a run's periods. Times count from its start."""

    run: int
    steady_since_s: float | None = None
    """The start of a fore-period that has proved steady."""
    main_end_s: float | None = None
    measured: bool = False
    too_slow: bool = False
    failed: bool = False
    stepped: bool = False
    lag_s: float | None = None
    usual_rise_k: float | None = None
    dynamic_lengths_s: tuple[float, float] | None = None
    """The fore-period and the time from firing to result, while an early firing is expected."""
    due_s: float | None = None
    """When the present period should end."""
    theta_k: float | None = None
    theta_u_k: float | None = None
