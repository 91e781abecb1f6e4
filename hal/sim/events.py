"""The table of events: the faults and operator actions that can be simulated."""

from enum import StrEnum
from typing import Self

from hal.sim.effect import Effect, Size

_ERROR = Size(0.3, -20, 20, "the probe's error in K")
_AIR = Size(25.05, 0, 60, "the air's temperature in °C")
_DELAY = Size(60, 0, 3600, "the delay in s")
_BURN_TIME = Size(60, 1, 3600, "the length of the burn in s")
_SAG = Size(0.012, 0, 1, "the share of the supply that is lost")


class Event(StrEnum):
    """Each row gives the name that scenarios and commands use, and the effect."""

    effect: Effect

    def __new__(cls, name: str, effect: Effect | None = None) -> Self:
        event = str.__new__(cls, name)
        event._value_, event.effect = name, effect or Effect()
        return event

    PRESS = "press", Effect(stuck={"button": True}, at_start=lambda w: w.circuit.bounce_button())
    LID_OPEN = "lid_open", Effect(stuck={"lid": False})
    STOP = "stop", Effect(stuck={"stop": False})
    KEY_OFF = "key_off", Effect(stuck={"key": False})
    OVERFILL = "overfill", Effect(at_start=lambda w: w.oxygen.overfill())
    UNDERFILL = "underfill", Effect(sets="oxygen.supply_low")
    LEAK = "leak", Effect(sets="oxygen.leaking")
    PRESSURE_SENSOR_DEAD = "pressure_sensor_dead", Effect(sets="transducer_dead")
    FUSE_OPEN = "fuse_open", Effect(stuck={"fuse": False})
    NO_BURN = "no_burn", Effect(sets="sample_inert")
    IGNITION_RELAY_WELDED = "ignition_relay_welded", Effect(stuck={"ignition": True})
    ARM_RELAY_WELDED = "arm_relay_welded", Effect(stuck={"arm": True})
    HEATER_STUCK_ON = "heater_stuck_on", Effect(stuck={"heater_relay": True})
    HEATER_DEAD = "heater_dead", Effect(stuck={"heater": False})
    STIRRER_STALL = "stirrer_stall", Effect(stuck={"stirrer": False})
    BUCKET_RTD_OPEN = "bucket_rtd_open", Effect(sets="bucket_chip.element.open")
    BUCKET_RTD_SHORT = "bucket_rtd_short", Effect(sets="bucket_chip.element.shorted")
    BUCKET_RTD_FROZEN = "bucket_rtd_frozen", Effect(sets="bucket_chip.frozen")
    BUCKET_RTD_GLITCH = "bucket_rtd_glitch", Effect(at_start=lambda w: w.bucket_chip.glitch())
    BUCKET_CHIP_RESET = "bucket_chip_reset", Effect(at_start=lambda w: w.bucket_chip.reset())
    JACKET_RTD_OPEN = "jacket_rtd_open", Effect(sets="jacket_chip.element.open")
    JACKET_RTD_FROZEN = "jacket_rtd_frozen", Effect(sets="jacket_chip.frozen")
    LOOP_STALL = "loop_stall", Effect(sets="loop_stalled")
    CLOCK_JUMP = "clock_jump", Effect(at_start=lambda w: w.move_clock(-3600.0))
    DISK_FULL = "disk_full", Effect(sets="disk_full")
    DISK_STALL = "disk_stall", Effect(sets="disk_stalled")
    BUCKET_RTD_STEP = "bucket_rtd_step", Effect(sets="bucket_chip.element.error_k", size=_ERROR)
    JACKET_RTD_IN_AIR = "jacket_rtd_in_air", Effect(sets="jacket_probe_air_c", size=_AIR)
    HANGFIRE = "hangfire", Effect(sets="ignition_delay_s", size=_DELAY)
    SLOW_BURN = "slow_burn", Effect(sets="slow_burn_s", size=_BURN_TIME)
    BUS_NOISE = "bus_noise", Effect(sets="interference.active")
    BUCKET_THRESHOLDS_LOST = (
        "bucket_thresholds_lost",
        Effect(at_start=lambda w: w.bucket_chip.lose_thresholds()),
    )
    PRESSURE_SPIKE = "pressure_spike", Effect(at_start=lambda w: w.corrupt_pressure_sample())
    TRANSDUCER_SUPPLY_SAG = "transducer_supply_sag", Effect(sets="transducer_sag", size=_SAG)
    CURRENT_SENSE_DEAD = "current_sense_dead", Effect(stuck={"current_sense": False})
    MASTER_RELAY_WELDED = "master_relay_welded", Effect(stuck={"master": True})


SIZES = {event: event.effect.size for event in Event if event.effect.size}


def size_problem(event: str | None, size: float | None) -> str | None:
    """Say why the event cannot have this size, or return None if it can."""
    if size is None:
        return None
    limits = next((each for name, each in SIZES.items() if name == event), None)
    if limits is None:
        return f"only these events have a size: {', '.join(SIZES)}; remove it"
    if not limits.least <= size <= limits.most:
        return f"is {limits.meaning}, and must be from {limits.least:g} to {limits.most:g}"
    return None
