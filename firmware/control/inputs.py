"""The inputs of the control code: the plan of the current run, and the state of the sensors."""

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
    OK = "ok"
    SLOW = "slow"
    FULL = "full"
    FAILED = "failed"
    DAMAGED = "damaged"


@dataclass(slots=True)
class SensorState:
    """With its default values, the output gate denies every hazardous output."""

    now_s: float
    gap_s: float = 0.0
    """The time since the previous tick."""
    inputs: Inputs = NOTHING_SENSED
    probes_at_s: float = -inf
    """The time of each probe's last valid sample: the earlier of the two."""
    jacket_c: float = nan
    pressure_at_s: float = -inf
    pressure_mpa: float = nan
    """The latest sample of the transducer, on the bomb or on the fill line."""
    charge_mpa: float = nan
    """The pressure in the bomb: as measured there, or as it was when the bomb was closed."""
    disk: Disk = Disk.SLOW
    intent_run: int | None = None
    """The run whose intent to fire is on disk."""
    level_mpa: float = nan
    """The transducer's trimmed mean over 0.2 s. One bad sample does not change it."""


class BurnState(Struct, frozen=True, kw_only=True):
    """What is known of the burn since the firing. Times are on the monotonic clock."""

    began_s: float = -inf
    ends_by_s: float = -inf
    risen: bool = False
    """The bucket's reading has risen."""
    certain: bool = False
    """The reading continued to rise, or the pressure surged, so the cause is not a probe fault."""


class PeriodStatus(Struct, frozen=True, kw_only=True):
    """The period timer's conclusions so far. Times count from the start of the run."""

    run: int
    steady_since_s: float | None = None
    """The start of a fore-period that has passed the test for steadiness."""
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
    """When the current period is expected to end."""
    theta_k: float | None = None
    theta_u_k: float | None = None
