"""Heat flow between bomb, bucket, jacket and room."""

from collections import deque
from collections.abc import Callable
from math import exp
from random import Random

from hal.sim.plant import Plant
from hal.sim.room import ROOM_C, Room

STEP_S = 0.1
ROOM_W_PER_K = 1.0
JACKET_START_C, COOLING_WATER_C = 25.2, 18.0
_BELOW_JACKET_K, _BELOW_STATIC_JACKET_K = 2.8, 2.5
_WATER_J_PER_G_K = 4.18
_UNSTIRRED_LAG_FACTOR = 8.0
_LEAST_START_SHARE = 0.05 / 0.24


class Thermal:
    """Released heat passes the bomb's wall, and then mixes into the water by a quick path and a
    slow one. Each of the three is a first-order lag."""

    def __init__(
        self, plant: Plant, static: bool, random: Random, seed: int = 0, step_s: float = STEP_S
    ) -> None:
        """Field effects use their own random numbers, from `seed`, so they change nothing else."""
        self._plant, self._static, self._random, self._step_s = plant, static, random, step_s
        self._field_random = Random(f"field {seed}")
        self.room = Room(plant, random, Random(f"room {seed}"))
        self._jacket_j_per_k = plant.static_jacket_j_per_k if static else plant.jacket_j_per_k
        self._heater_queue = deque([0.0] * round(plant.heater_dead_time_s / step_s))
        self._heater_share = 1 - exp(-step_s / plant.heater_lag_s)
        self._wall_share = 1 - exp(-step_s / plant.wall_lag_s)
        self._slow_mixing_share = 1 - exp(-step_s / plant.slow_lag_s)
        self._heater_w = 0.0
        self.jacket_c = ROOM_C if static else JACKET_START_C
        self.script: Callable[[float], float] | None = None
        """If it is set, it gives the bucket's temperature at each time, in place of the model."""
        self.renew_bucket()

    def renew_bucket(self) -> None:
        """Change the water and the bomb, each with its run-to-run scatter."""
        plant, spread = self._plant, self._random.uniform
        water_j_per_k = spread(-0.25, 0.25) * _WATER_J_PER_G_K
        self.heat_capacity_j_per_k = plant.heat_capacity_j_per_k + water_j_per_k
        self._leak_per_s = plant.leak_per_min / 60 * spread(0.97, 1.03)
        self._stirring_k_per_min = plant.stirring_k_per_min * spread(0.9, 1.1)
        self._mixing_share = 1 - exp(-self._step_s / (plant.mixing_lag_s * spread(0.97, 1.03)))
        if self._static:
            start_c = self.jacket_c - _BELOW_STATIC_JACKET_K
        else:
            start_c = JACKET_START_C - _BELOW_JACKET_K
        self.bucket_c = start_c + spread(-0.3, 0.3)
        self.burn_s = spread(10.0, 25.0)
        self.wall_j = self._unburnt_j = self._burn_j_per_step = 0.0
        self._slow_share = plant.slow_share * self._field_random.uniform(0.8, 1.2)
        warmer_k = plant.start_scatter_k * self._field_random.uniform(_LEAST_START_SHARE, 1.0)
        start_j = (plant.start_transient_k + warmer_k) * self.heat_capacity_j_per_k
        self._slow_j = self._slow_share * start_j
        self._unmixed_j = start_j - self._slow_j

    @property
    def burning(self) -> bool:
        return self._unburnt_j > 0

    def release(self, heat_j: float) -> None:
        self._unburnt_j += heat_j
        self._burn_j_per_step = self._unburnt_j * self._step_s / self.burn_s

    def step(self, now_s: float, heater_duty: float, cooling: bool, stirring: bool) -> None:
        plant, room, step_s = self._plant, self.room, self._step_s
        room.update(now_s)
        mixed_j = self._mix(1.0 if stirring else 1 / _UNSTIRRED_LAG_FACTOR)

        head_k = self.jacket_c - self.bucket_c
        # Water evaporates from a warm bucket, and condenses on the colder jacket.
        jacket_share = 1 - plant.room_leak_share + (plant.evaporation_share if head_k < 0 else 0.0)
        leak_k_per_s = self._leak_per_s * jacket_share * head_k
        drift_k_per_s = self._leak_per_s * plant.room_leak_share * (room.air_c - self.bucket_c)
        if stirring:
            drift_k_per_s += (self._stirring_k_per_min + room.stirring_k_per_min) / 60
        self.bucket_c += mixed_j / self.heat_capacity_j_per_k
        self.bucket_c += (leak_k_per_s + drift_k_per_s) * step_s
        if self.script is not None:
            self.bucket_c = self.script(now_s)

        self._heater_queue.append(heater_duty * plant.heater_w)
        self._heater_w += (self._heater_queue.popleft() - self._heater_w) * self._heater_share
        gain_w = self._heater_w + ROOM_W_PER_K * (room.air_c - self.jacket_c)
        gain_w -= leak_k_per_s * self.heat_capacity_j_per_k
        if cooling:
            gain_w += plant.cooling_w_per_k * (COOLING_WATER_C - self.jacket_c)
        self.jacket_c += gain_w * step_s / self._jacket_j_per_k

    def _mix(self, speed: float) -> float:
        """The heat that reaches the water in this step."""
        burnt_j = min(self._unburnt_j, self._burn_j_per_step)
        self._unburnt_j -= burnt_j
        through_wall_j = (self.wall_j + burnt_j) * self._wall_share
        self.wall_j += burnt_j - through_wall_j
        self._slow_j += through_wall_j * self._slow_share
        self._unmixed_j += through_wall_j * (1 - self._slow_share)
        slow_j = self._slow_j * self._slow_mixing_share * speed
        quick_j = self._unmixed_j * self._mixing_share * speed
        self._slow_j -= slow_j
        self._unmixed_j -= quick_j
        return slow_j + quick_j
