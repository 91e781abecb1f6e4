"""The mean of a sample's burns: whether they agree, and its uncertainty."""

from __future__ import annotations

from collections.abc import Sequence
from math import hypot, sqrt
from statistics import fmean, stdev

from firmware.calorimetry.conformity import Check, at_most
from firmware.calorimetry.standards import OWN_RULE, Limit
from firmware.calorimetry.uncertainty import Term

# The 95 % point of the range of 2, 3, ... normal values, in standard deviations. A repeatability
# limit is the first of these, so the others scale it to more burns.
_RANGES = (2.772, 3.314, 3.633, 3.858, 4.030)
# These errors differ from burn to burn, so a mean reduces them. All others are taken as shared.
_INDEPENDENT_TERMS = ("probe", "fit", "mass", "aid_mass", "water", "repeatability")


def critical_range(limit_j_per_g: float, burns: int) -> float:
    """The range that is allowed for two or more burns. It grows no further after six."""
    return limit_j_per_g * _RANGES[min(burns - 2, len(_RANGES) - 1)] / _RANGES[0]


def agree(limit: Limit | None, values: Sequence[float]) -> bool:
    if limit is None or len(values) < 2:
        return True
    return max(values) - min(values) <= critical_range(limit.value, len(values))


def agreement_checks(limit: Limit | None, values: Sequence[float]) -> list[Check]:
    """The first two burns are the duplicates. Later burns never replace their verdict."""
    if limit is None or len(values) < 2:
        return []
    apart = abs(values[0] - values[1])
    checks = at_most(limit, "Difference between duplicates", apart, "J/g")
    if len(values) > 2:
        wider = Limit(OWN_RULE, critical_range(limit.value, len(values)))
        what = f"Range of all {len(values)} burns"
        checks += at_most(wider, what, max(values) - min(values), "J/g")
    return checks


def mean_u(values: Sequence[float], budgets: Sequence[Sequence[Term]]) -> float:
    """The mean's standard uncertainty. It is never less than the burns' own scatter supports."""
    count, shared = len(values), dict[str, list[float]]()
    independent: list[float] = []
    for budget in budgets:
        for term in budget:
            own = term.name in _INDEPENDENT_TERMS
            (independent if own else shared.setdefault(term.name, [])).append(term.u)
    seen = stdev(values) / sqrt(count) if count > 1 else 0.0
    return hypot(max(hypot(*independent) / count, seen), *map(fmean, shared.values()))
