"""What is true of the simulated instrument. The firmware is never shown it."""

from enum import StrEnum
from typing import Annotated

from msgspec import Meta, Struct

from hal.wiring import Section


class Plant(Section, frozen=True, kw_only=True):
    """The defaults are the reference instrument, on which every published figure is measured."""

    heat_capacity_j_per_k: Annotated[float, Meta(ge=1000, le=50000)] = 10131.0
    leak_per_min: Annotated[float, Meta(ge=0, le=0.05)] = 0.0022
    stirring_k_per_min: Annotated[float, Meta(ge=0, le=0.05)] = 0.0005
    mixing_lag_s: Annotated[float, Meta(ge=5, le=300)] = 50.0
    wall_lag_s: Annotated[float, Meta(ge=1, le=100)] = 12.0
    # Heat still in the bomb when a run starts, as after filling it in place.
    start_transient_k: Annotated[float, Meta(ge=-2, le=2)] = 0.0
    jacket_j_per_k: Annotated[float, Meta(ge=1000, le=200000)] = 9000.0
    static_jacket_j_per_k: Annotated[float, Meta(ge=1000, le=500000)] = 52000.0
    heater_w: Annotated[float, Meta(ge=10, le=5000)] = 1000.0
    heater_dead_time_s: Annotated[float, Meta(ge=0.1, le=30)] = 2.0
    heater_lag_s: Annotated[float, Meta(ge=1, le=120)] = 10.0
    cooling_w_per_k: Annotated[float, Meta(ge=0, le=200)] = 15.0
    rtd_noise_lsb: Annotated[float, Meta(ge=0, le=30)] = 3.1
    ads_noise_k: Annotated[float, Meta(ge=0, le=0.1)] = 0.00165
    # The share of its oxygen that the bomb loses each second during a `leak` event.
    oxygen_leak_per_s: Annotated[float, Meta(gt=0, le=1)] = 0.003


class Charge(Struct, frozen=True):
    """What is truly in the crucible."""

    mass_g: float
    true_j_per_g: float
    sulfur_pct: float = 0.0


class Event(StrEnum):
    """Everything that can be done to the simulated hardware."""

    PRESS = "press"
    LID_OPEN = "lid_open"
    STOP = "stop"
    KEY_OFF = "key_off"
    OVERFILL = "overfill"
    UNDERFILL = "underfill"
    LEAK = "leak"
    PRESSURE_SENSOR_DEAD = "pressure_sensor_dead"
    FUSE_OPEN = "fuse_open"
    NO_BURN = "no_burn"
    IGNITION_RELAY_WELDED = "ignition_relay_welded"
    ARM_RELAY_WELDED = "arm_relay_welded"
    HEATER_STUCK_ON = "heater_stuck_on"
    HEATER_DEAD = "heater_dead"
    STIRRER_STALL = "stirrer_stall"
    BUCKET_RTD_OPEN = "bucket_rtd_open"
    BUCKET_RTD_SHORT = "bucket_rtd_short"
    BUCKET_RTD_FROZEN = "bucket_rtd_frozen"
    BUCKET_RTD_GLITCH = "bucket_rtd_glitch"
    BUCKET_CHIP_RESET = "bucket_chip_reset"
    JACKET_RTD_OPEN = "jacket_rtd_open"
    JACKET_RTD_FROZEN = "jacket_rtd_frozen"
    LOOP_STALL = "loop_stall"
    CLOCK_JUMP = "clock_jump"
    DISK_FULL = "disk_full"
    DISK_STALL = "disk_stall"
