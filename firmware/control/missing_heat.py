"""Decides whether heat that gives no rise is a constant loss, such as that to cooling water.

A controller whose probe is out of the water keeps changing the duty. So a loss is *proven* only
when the duty and the reading are both constant. A *mark* records the time of each 0.1 K of missing
heat. The rate is constant if the last three equal groups of marks took about equally long.
"""

from __future__ import annotations

from itertools import pairwise
from math import inf

FULL_DUTY = 0.95
_MARK_K, _FEWEST_MARKS = 0.1, 6
# For a duty that ramps up, the rates in the last three fifths differ by a quarter, so never agree.
_PARTS, _AGREEMENT = 5, 0.88
_SETTLING_K, _STEADY_K, _NEW_LEVEL_K = 0.05, 0.02, 0.25
_SHORT_START_MARKS, _OFF_MIDDLE = range(2, 41), 0.1

_Mark = tuple[int, float]
"""The seconds elapsed, and the sum of their readings."""


class MissingHeat:
    """Counts the missing heat beyond the loss that is already proven, in K of the jacket."""

    def __init__(self, delay_s: float) -> None:
        self._delay_s = delay_s
        self._seconds, self._sum_c, self._unmarked_k = 0, 0.0, 0.0
        self._marks: list[_Mark] = [(0, 0.0)]
        self._level_c, self._first_at_level = inf, 0
        self.was_constant = self.settling = self._was_full = False

    def add(self, celsius: float, missing_k: float, duty: float, proof_s: float) -> float | None:
        """Return the loss in K/s once it and the reading have been constant for 3 × `proof_s`."""
        if abs(celsius - self._level_c) > _NEW_LEVEL_K:  # the loss depends on the temperature
            self._level_c, self._first_at_level = celsius, len(self._marks) - 1
        self._seconds += 1
        self._sum_c += celsius
        # A heater that is stronger than its setting must not build up a credit.
        self._unmarked_k = max(self._unmarked_k + missing_k, -_MARK_K)
        if self._unmarked_k < _MARK_K:
            return None
        count, self._unmarked_k = divmod(self._unmarked_k, _MARK_K)
        self._marks += [(self._seconds, self._sum_c)] * round(count)
        self.settling = False
        if duty >= FULL_DUTY:  # a saturated controller is constant in any case
            self._was_full = True
            return None
        at_level = self._marks[self._first_at_level :]
        for marks in (self._marks, at_level):
            if found := _constant_rate(marks, self._delay_s):
                _, (_, middle_c, last_c) = found
                self.was_constant = True
                self.settling |= abs(last_c - middle_c) < _SETTLING_K
        if found := _constant_rate(at_level, proof_s):
            k_per_s, means_c = found
            if max(means_c) - min(means_c) < _STEADY_K:
                return k_per_s
        return None

    @property
    def was_uniform(self) -> bool:
        """For a start too short for a proof: whether half of the heat took half of the time."""
        count = len(self._marks) - 1
        if count not in _SHORT_START_MARKS or self._was_full:
            return False
        half_s = (self._marks[count // 2][0] + self._marks[(count + 1) // 2][0]) / 2
        return abs(half_s / self._marks[-1][0] - 0.5) < _OFF_MIDDLE


def _constant_rate(marks: list[_Mark], shortest_s: float) -> tuple[float, list[float]] | None:
    """The rate and the mean readings of the last three equal groups, if they took equally long."""
    for size in range(max(len(marks) // _PARTS, _FEWEST_MARKS), (len(marks) + 2) // 3):
        parts = [(b[0] - a[0], b[1] - a[1]) for a, b in pairwise(marks[-1 - 3 * size :: size])]
        lengths_s = [length_s for length_s, _ in parts]
        if max(lengths_s) >= shortest_s:
            if min(lengths_s) <= _AGREEMENT * max(lengths_s):
                break
            return size * _MARK_K / max(lengths_s), [sum_c / length_s for length_s, sum_c in parts]
    return None
