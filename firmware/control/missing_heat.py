"""Whether heat that gives no rise is a constant loss, as to cooling water.

A controller that has lost its probe keeps changing the duty. So a loss is believed once the duty
and the reading are both constant. Heat is counted in kelvins of the jacket.
"""

from __future__ import annotations

from itertools import pairwise
from math import inf

FULL_DUTY = 0.95
_MARK_K, _FEWEST_MARKS = 0.1, 6
# The last three fifths of a ramp's heat come at rates that differ by a quarter, so never agree.
_PARTS, _AGREEMENT = 5, 0.88
_SETTLING_K, _HELD_K, _NEW_LEVEL_K = 0.05, 0.02, 0.25
_SHORT_START_MARKS, _OFF_MIDDLE = range(2, 41), 0.1

_Mark = tuple[int, float]
"""The seconds so far, and the sum of their readings."""


class MissingHeat:
    """The heat that goes missing beyond the loss that is believed, marked at equal amounts."""

    def __init__(self, delay_s: float) -> None:
        self._delay_s = delay_s
        self._seconds, self._sum_c, self._unmarked_k = 0, 0.0, 0.0
        self._marks: list[_Mark] = [(0, 0.0)]
        self._level_c, self._first_at_level = inf, 0
        self.was_constant = self.settling = self._was_full = False

    def add(self, celsius: float, missing_k: float, duty: float, proof_s: float) -> float | None:
        """Its rate in K/s, once that and the reading have been constant for 3 × `proof_s`."""
        if abs(celsius - self._level_c) > _NEW_LEVEL_K:  # another temperature has another loss
            self._level_c, self._first_at_level = celsius, len(self._marks) - 1
        self._seconds += 1
        self._sum_c += celsius
        # A heater that is stronger than its setting builds up no credit.
        self._unmarked_k = max(self._unmarked_k + missing_k, -_MARK_K)
        if self._unmarked_k < _MARK_K:
            return None
        count, self._unmarked_k = divmod(self._unmarked_k, _MARK_K)
        self._marks += [(self._seconds, self._sum_c)] * round(count)
        self.settling = False
        if duty >= FULL_DUTY:  # at the end of its range a controller is constant in any case
            self._was_full = True
            return None
        at_level = self._marks[self._first_at_level :]
        for marks in (self._marks, at_level):
            if found := _constant(marks, self._delay_s):
                _, (_, middle_c, last_c) = found
                self.was_constant = True
                self.settling |= abs(last_c - middle_c) < _SETTLING_K
        if found := _constant(at_level, proof_s):
            k_per_s, means_c = found
            if max(means_c) - min(means_c) < _HELD_K:
                return k_per_s
        return None

    @property
    def was_even(self) -> bool:
        """In a start too short for a proof: a loss takes half of its heat in half of the time."""
        count = len(self._marks) - 1
        if count not in _SHORT_START_MARKS or self._was_full:
            return False
        half_s = (self._marks[count // 2][0] + self._marks[(count + 1) // 2][0]) / 2
        return abs(half_s / self._marks[-1][0] - 0.5) < _OFF_MIDDLE


def _constant(marks: list[_Mark], shortest_s: float) -> tuple[float, list[float]] | None:
    """The rate and the mean readings of the last three equal parts, if they took equally long."""
    for size in range(max(len(marks) // _PARTS, _FEWEST_MARKS), (len(marks) + 2) // 3):
        parts = [(b[0] - a[0], b[1] - a[1]) for a, b in pairwise(marks[-1 - 3 * size :: size])]
        lengths_s = [length_s for length_s, _ in parts]
        if max(lengths_s) >= shortest_s:
            if min(lengths_s) <= _AGREEMENT * max(lengths_s):
                break
            return size * _MARK_K / max(lengths_s), [sum_c / length_s for length_s, sum_c in parts]
    return None
