"""Slow changes in the room air, the converter boards and the stirring heat."""

from math import exp, sin, sqrt, tau
from random import Random

from hal.sim.plant import Plant

ROOM_C = 21.0
# The reference instrument's room and boards follow a sine wave.
_SWING_PERIOD_S, _ROOM_SWING_K, _BOARD_SWING_K = 1800.0, 0.5, 0.1
# A real room also has the cycle of its heating or air conditioning.
_CYCLE_PERIOD_S, _BOARD_CYCLE_SHARE = 1100.0, 0.8
_ROOM_MEMORY_S, _BOARD_MEMORY_S, _STIRRING_MEMORY_S = 1800.0, 600.0, 300.0
_UPDATE_S = 1.0


class _Wander:
    """An Ornstein-Uhlenbeck process."""

    def __init__(self, rms: float, memory_s: float, random: Random) -> None:
        self._random, self._decay = random, exp(-_UPDATE_S / memory_s)
        self._step_rms = rms * sqrt(1 - self._decay**2)
        self._value = random.gauss(0.0, rms)

    def next(self) -> float:
        self._value = self._value * self._decay + self._random.gauss(0.0, self._step_rms)
        return self._value


class Room:
    def __init__(self, plant: Plant, random: Random, wander_random: Random) -> None:
        self._plant = plant
        self._room_phase, self._board_phase = random.uniform(0, tau), random.uniform(0, tau)
        self._air = _Wander(plant.room_wander_k, _ROOM_MEMORY_S, wander_random)
        self._boards = [_Wander(plant.board_wander_k, _BOARD_MEMORY_S, wander_random) for _ in "bj"]
        self._stirring = _Wander(plant.stirring_wander_k_per_min, _STIRRING_MEMORY_S, wander_random)
        self._due_s = 0.0
        self.air_c, self.stirring_k_per_min = ROOM_C, 0.0
        self.boards_k = [0.0, 0.0]
        """How far the bucket's and the jacket's converter board are from their mean temperature."""

    def update(self, now_s: float) -> None:
        if now_s < self._due_s:
            return
        self._due_s = now_s + _UPDATE_S - 1e-3
        plant, swing = self._plant, tau * now_s / _SWING_PERIOD_S
        cycle = sin(tau * now_s / _CYCLE_PERIOD_S + self._room_phase)
        if plant.room_wander_k:
            self.air_c = ROOM_C + self._air.next() + plant.room_wander_k * cycle
        else:
            self.air_c = ROOM_C + _ROOM_SWING_K * sin(swing + self._room_phase)
        if plant.board_wander_k:
            cycle_k = _BOARD_CYCLE_SHARE * plant.board_wander_k * cycle
            self.boards_k = [board.next() + cycle_k for board in self._boards]
        else:
            self.boards_k = [_BOARD_SWING_K * sin(swing + self._board_phase)] * 2
        self.stirring_k_per_min = self._stirring.next()
