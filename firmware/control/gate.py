"""The only way to an output. It denies by default, and trusts the sequence with nothing.

Every comparison is written so that a NaN makes it false, and false denies.
"""

from __future__ import annotations

from math import inf

from msgspec import Struct

from firmware.control.inputs import BurnState, Disk, Plan, SensorState
from firmware.instrument.settings import Instrument
from hal.ports import Outputs

FRESH_S = 0.3
LONGEST_GAP_S = 0.5
# A contact must rest this many ticks in a row, 80 ms at 50 Hz, to count as up or as down.
DEBOUNCE_TICKS = 5
# A relay's contacts part some milliseconds after its coil is let go.
RELEASE_S = 0.1
# The slowest fuse wire melts in a second, once the relays have closed.
FUSE_S = 1.2
# Should the loop stall, the master relay takes 0.5 s and its travel, and 5 s is the limit.
_LONGEST_CURRENT_S = 4.4
_HEARTBEAT_EDGE_S = 0.09


class OutputRequest(Struct, frozen=True):
    """What the sequence would like. `ignition` only says that the run is ready or firing."""

    power: bool = False
    ignition: bool = False
    heater: bool = False
    fill: bool = False
    vent: bool = False
    cooling: bool = False
    stirrer: bool = False
    lid_lock: bool = False


class Gate:
    def __init__(self, instrument: Instrument, now_s: float, hold_s: float) -> None:
        """`hold_s` is what is left of a lockout from before a restart."""
        self._safety = instrument.safety
        self._jacket_limit_c = instrument.jacket.limit_c
        self._burning_limit_mpa = instrument.pressure.after_firing_limit_mpa
        self._lockout_until_s = now_s + hold_s
        self._doubt_until_s = self._burning_until_s = self._edge_at_s = -inf
        self._heartbeat = False
        self._up_ticks = self._down_ticks = 0
        self.firing = False
        self.fired_run: int | None = None
        self.fired_at_s = -inf

    def decide(
        self, request: OutputRequest, sensors: SensorState, plan: Plan | None, clear: bool
    ) -> Outputs:
        """`clear` is false while any interlock objects."""
        now_s, inputs = sensors.now_s, sensors.inputs
        live = request.power and not inputs.stop_pressed and sensors.gap_s <= LONGEST_GAP_S
        probes_fresh = now_s - sensors.probes_at_s <= FRESH_S
        pressure_fresh = now_s - sensors.pressure_at_s <= FRESH_S
        shut = live and inputs.lid_shut
        # After a longer gap the master relay may have dropped, and current must not come twice.
        armed = shut and request.ignition and inputs.key_on and sensors.gap_s <= FRESH_S
        watched = probes_fresh and pressure_fresh

        was_firing = self.firing
        if was_firing:
            self.firing = armed and self._may_go_on(sensors, watched)
        elif armed and watched and clear and plan is not None and self._may_begin(sensors, plan):
            if self._is_new_press(inputs.button):
                self.firing, self.fired_run, self.fired_at_s = True, plan.run, now_s
        else:
            self._up_ticks = self._down_ticks = 0
        if was_firing or self.firing or inputs.current:
            self._lock_out(now_s + RELEASE_S + self._safety.lockout_s)
            self._doubt_until_s = now_s + RELEASE_S + self._safety.misfire_hold_s
        if pressure_fresh and sensors.level_mpa > self._burning_limit_mpa:
            self._lock_out(now_s + self._safety.misfire_hold_s)

        holding = self.hold_s(now_s) > 0
        room = plan is not None and sensors.pressure_mpa < plan.oxygen.high_mpa
        return Outputs(
            ignition=self.firing,
            arm=self.firing,
            heater=live
            and request.heater
            and probes_fresh
            and sensors.jacket_c < self._jacket_limit_c,
            fill=shut and pressure_fresh and request.fill and room and not holding,
            vent=live and request.vent and not holding,
            cooling=request.cooling,
            stirrer=request.stirrer and not inputs.stop_pressed,
            lid_lock=request.lid_lock or holding,
            beacon=request.ignition or holding,
            heartbeat=self._beat(now_s, live),
        )

    def hold_s(self, now_s: float) -> float:
        """How long everyone must still stand back, unless the burn is seen to end sooner."""
        return max(
            self.lockout_s(now_s), self._doubt_until_s - now_s, self._burning_until_s - now_s
        )

    def lockout_s(self, now_s: float) -> float:
        """The part of the hold that nothing shortens."""
        return max(0.0, self._lockout_until_s - now_s)

    def burn_seen(self) -> None:
        """A charge that has lit cannot hang fire, so the hold for a misfire is not needed."""
        self._doubt_until_s = -inf

    def follow_burn(self, burn: BurnState) -> None:
        """However late a burn starts, it has a lockout of its own, and a hold until it ends."""
        self._lock_out(burn.began_s + self._safety.lockout_s)
        self._burning_until_s = burn.ends_by_s

    def _lock_out(self, until_s: float) -> None:
        self._lockout_until_s = max(self._lockout_until_s, until_s)

    def _beat(self, now_s: float, live: bool) -> bool:
        """It turns over from its last level, so that no length of tick can hide its edges."""
        if not live:
            self._heartbeat = False
        elif now_s - self._edge_at_s >= _HEARTBEAT_EDGE_S:
            self._heartbeat, self._edge_at_s = not self._heartbeat, now_s
        return self._heartbeat

    def _may_begin(self, sensors: SensorState, plan: Plan) -> bool:
        return (
            plan.run != self.fired_run
            and self.hold_s(sensors.now_s) == 0
            and sensors.inputs.relays_at_rest
            and not sensors.inputs.master_at_rest
            and plan.oxygen.low_mpa <= sensors.charge_mpa <= plan.oxygen.high_mpa
            and plan.expected_j <= plan.limit_j
            and plan.bomb_in_date
            and sensors.intent_run == plan.run
            and sensors.disk is Disk.SOUND
        )

    def _may_go_on(self, sensors: SensorState, watched: bool) -> bool:
        """The current itself can disturb the buses, and a half-heated wire may light late.

        So late readings end the current only once the wire has had time to melt.
        """
        flowed_s = sensors.now_s - self.fired_at_s
        return (
            sensors.inputs.button
            and flowed_s < min(self._safety.ignition_s, _LONGEST_CURRENT_S)
            and (watched or flowed_s < FUSE_S)
            and sensors.level_mpa <= self._burning_limit_mpa
        )

    def _is_new_press(self, button: bool) -> bool:
        """The button was seen up, and then down, while everything else allowed a firing."""
        if not button:
            self._up_ticks, self._down_ticks = self._up_ticks + 1, 0
        elif self._up_ticks >= DEBOUNCE_TICKS:
            self._down_ticks += 1
        else:
            self._up_ticks = 0
        return self._down_ticks >= DEBOUNCE_TICKS

    @property
    def awaits_press(self) -> bool:
        return self._up_ticks >= DEBOUNCE_TICKS
