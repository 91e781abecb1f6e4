"""What is known of the oxygen in the bomb, whichever way its pressure is read."""

from __future__ import annotations

from collections import deque
from math import inf, isfinite, nan

from firmware.control.facts import Plan, Senses
from hal.wiring import PressureWiring

EMPTY_MPA = 0.3
_BLOCK_S = 0.2
_BLOCKS_KEPT = 300
_STILL_MPA, _STILL_S = 0.01, 5.0


class Oxygen:
    def __init__(self, wiring: PressureWiring) -> None:
        self.on_bomb = wiring.source == "bomb"
        self._has_transducer = wiring.source != "gauge"
        self.suspect = self.on_bomb
        """The bomb holds gas that must not be fired. Only seeing it empty clears that."""
        self.mean_mpa = nan
        self._means: deque[float] = deque(maxlen=_BLOCKS_KEPT)
        self._block: list[float] = []
        self._block_ends_s = -inf
        self.peak_mpa = 0.0
        """The highest mean of this run."""
        self.highest_mpa = 0.0
        """The highest sample of this charge, which may have been filled before its run began."""
        self.confirmed_mpa: float | None = None

    def take(self, senses: Senses, sample_mpa: float | None) -> None:
        now_s = senses.now_s
        if not self._has_transducer:
            sample_mpa = self.confirmed_mpa or 0.0
        if sample_mpa is None or not isfinite(sample_mpa):
            return
        senses.pressure_mpa, senses.pressure_at_s = sample_mpa, now_s
        senses.charge_mpa = sample_mpa if self.on_bomb else self.confirmed_mpa or 0.0
        self.highest_mpa = max(self.highest_mpa, sample_mpa)
        self._block.append(sample_mpa)
        if now_s >= self._block_ends_s:
            self.mean_mpa = sum(self._block) / len(self._block)
            self._means.append(self.mean_mpa)
            self._block, self._block_ends_s = [], now_s + _BLOCK_S - 1e-3
            self.peak_mpa = max(self.peak_mpa, self.mean_mpa)
            if self.empty:
                self.suspect, self.highest_mpa = False, sample_mpa

    def begin_charge(self) -> None:
        self.peak_mpa, self.confirmed_mpa = 0.0, None
        if not self.on_bomb:
            self.highest_mpa = 0.0
        self.forget()

    def forget(self) -> None:
        """Gas warmed by filling loses pressure as it cools; that is not held against it."""
        self._means.clear()

    def condemn(self) -> None:
        self.suspect, self.confirmed_mpa = self.on_bomb, None

    def fall_mpa(self, seconds: float) -> float:
        """How far the bomb's pressure has fallen in that time, or in as much of it as is known."""
        if not self.on_bomb or not self._means:
            return 0.0
        return self._means[-min(round(seconds / _BLOCK_S) + 1, len(self._means))] - self.mean_mpa

    def is_filled(self, plan: Plan, by_valve: bool) -> bool:
        if not self.on_bomb:
            return self.confirmed_mpa is not None
        if by_valve:
            return self.peak_mpa >= plan.fill_mpa
        still = len(self._means) > _STILL_S / _BLOCK_S and abs(self.fall_mpa(_STILL_S)) < _STILL_MPA
        return still and plan.oxygen.low_mpa <= self.mean_mpa <= plan.oxygen.high_mpa

    @property
    def empty(self) -> bool:
        return self.on_bomb and self.mean_mpa < EMPTY_MPA
