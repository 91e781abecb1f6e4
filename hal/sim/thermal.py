"""Heat flow between bomb, bucket, jacket and room, and the probes that sit in the water."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from math import exp, sin, tau
from random import Random

from hal.rtd import resistance_ohm
from hal.sim.plant import Plant

STEP_S = 0.1
ROOM_C, ROOM_SWING_K, ROOM_W_PER_K, SWING_PERIOD_S = 21.0, 0.5, 1.0, 1800.0
JACKET_START_C, COOLING_WATER_C = 25.2, 18.0
_BELOW_JACKET_K, _BELOW_STATIC_JACKET_K = 2.8, 2.5
_WATER_J_PER_G_K = 4.18
_UNSTIRRED_LAG_FACTOR = 8.0
_PROBE_SHARE = 1 - exp(-STEP_S / 3.0)
_PROBE_W_PER_K = 0.025
_BOARD_SWING_K, _REFERENCE_PER_K = 0.1, 5e-6


class Element:
    """A platinum element with its lag and self-heating, and its converter's reference drift."""

    def __init__(self, nominal_ohm: float, celsius: float) -> None:
        self.nominal_ohm = nominal_ohm
        self.celsius = celsius
        self.current_a = 0.0
        self.open = self.shorted = False
        self.error_k = 0.0
        """What a bad contact or a cracked element adds to the reading, with no lag."""
        self.ohm = resistance_ohm(celsius, nominal_ohm)
        self.reference_ratio = 1.0

    def follow(self, water_c: float, reference_ratio: float) -> None:
        self_heating_k = self.current_a**2 * self.ohm / _PROBE_W_PER_K
        self.celsius += (water_c + self_heating_k - self.celsius) * _PROBE_SHARE
        self.ohm = resistance_ohm(self.celsius + self.error_k, self.nominal_ohm)
        self.reference_ratio = reference_ratio


class Thermal:
    """Released heat passes the bomb's wall and then mixes into the water: two first-order lags."""

    def __init__(self, plant: Plant, static: bool, random: Random) -> None:
        self._plant, self._static, self._random = plant, static, random
        self._room_phase, self._board_phase = random.uniform(0, tau), random.uniform(0, tau)
        self._jacket_j_per_k = plant.static_jacket_j_per_k if static else plant.jacket_j_per_k
        self._heater_queue = deque([0.0] * round(plant.heater_dead_time_s / STEP_S))
        self._heater_share = 1 - exp(-STEP_S / plant.heater_lag_s)
        self._wall_share = 1 - exp(-STEP_S / plant.wall_lag_s)
        self._heater_w = 0.0
        self.jacket_c = ROOM_C if static else JACKET_START_C
        self.reference_ratio = 1.0
        self.script: Callable[[float], float] | None = None
        """Where set, the bucket's temperature at each time, in place of the physics."""
        self.renew_bucket()

    def renew_bucket(self) -> None:
        """Fresh water and a fresh bomb, each with its run-to-run scatter."""
        plant, spread = self._plant, self._random.uniform
        water_j_per_k = spread(-0.25, 0.25) * _WATER_J_PER_G_K
        self.heat_capacity_j_per_k = plant.heat_capacity_j_per_k + water_j_per_k
        self._leak_per_s = plant.leak_per_min / 60 * spread(0.97, 1.03)
        self._stirring_k_per_s = plant.stirring_k_per_min / 60 * spread(0.9, 1.1)
        self._mixing_share = 1 - exp(-STEP_S / (plant.mixing_lag_s * spread(0.97, 1.03)))
        if self._static:
            start_c = self.jacket_c - _BELOW_STATIC_JACKET_K
        else:
            start_c = JACKET_START_C - _BELOW_JACKET_K
        self.bucket_c = start_c + spread(-0.3, 0.3)
        self.burn_s = spread(10.0, 25.0)
        self.wall_j = self._unburnt_j = self._burn_j_per_step = 0.0
        self._unmixed_j = plant.start_transient_k * self.heat_capacity_j_per_k

    @property
    def burning(self) -> bool:
        return self._unburnt_j > 0

    def release(self, heat_j: float) -> None:
        self._unburnt_j += heat_j
        self._burn_j_per_step = self._unburnt_j * STEP_S / self.burn_s

    def step(self, now_s: float, heater_duty: float, cooling: bool, stirring: bool) -> None:
        plant = self._plant
        burnt_j = min(self._unburnt_j, self._burn_j_per_step)
        self._unburnt_j -= burnt_j
        through_wall_j = (self.wall_j + burnt_j) * self._wall_share
        self.wall_j += burnt_j - through_wall_j
        share = self._mixing_share if stirring else self._mixing_share / _UNSTIRRED_LAG_FACTOR
        mixed_j = (self._unmixed_j + through_wall_j) * share
        self._unmixed_j += through_wall_j - mixed_j

        leak_k_per_s = self._leak_per_s * (self.jacket_c - self.bucket_c)
        drift_k_per_s = leak_k_per_s + (self._stirring_k_per_s if stirring else 0.0)
        self.bucket_c += mixed_j / self.heat_capacity_j_per_k + drift_k_per_s * STEP_S
        if self.script is not None:
            self.bucket_c = self.script(now_s)

        self._heater_queue.append(heater_duty * plant.heater_w)
        self._heater_w += (self._heater_queue.popleft() - self._heater_w) * self._heater_share
        angle = tau * now_s / SWING_PERIOD_S
        room_c = ROOM_C + ROOM_SWING_K * sin(angle + self._room_phase)
        gain_w = self._heater_w + ROOM_W_PER_K * (room_c - self.jacket_c)
        gain_w -= leak_k_per_s * self.heat_capacity_j_per_k
        if cooling:
            gain_w += plant.cooling_w_per_k * (COOLING_WATER_C - self.jacket_c)
        self.jacket_c += gain_w * STEP_S / self._jacket_j_per_k
        board_k = _BOARD_SWING_K * sin(angle + self._board_phase)
        self.reference_ratio = 1 + _REFERENCE_PER_K * board_k
