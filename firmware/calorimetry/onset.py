"""How soon after the firing the heat arrives. A sample can ignite late, or burn slowly."""

from __future__ import annotations

import numpy as np

from firmware.calorimetry.firing import LEAST_RISE_K
from firmware.calorimetry.fitting import fit_line
from firmware.calorimetry.rise import Periods
from firmware.calorimetry.trace import Trace

# Heat takes some seconds to reach the probe even when the sample lights at once.
_LATE_S = 15.0
# Burns of 10 to 25 s move the middle of the rise by 8 s, and slow mixing scatters it further.
_BEHIND_S, _BEHIND_SHARE = 8.0, 0.1


def late_start_s(trace: Trace, periods: Periods, theta_k: float) -> float | None:
    """About how long after the firing the sample ignited, or None unless that is clearly late."""
    first_s, quarter_s = (rise_time_s(trace, periods, theta_k, share) for share in (0.05, 0.25))
    # Whatever the burn and the lags, the first 5 % take about as long as the next 20 %.
    start_s = first_s - (quarter_s - first_s)
    return start_s if start_s > _LATE_S + _gap_s(trace, periods, first_s) else None


def is_behind(trace: Trace, periods: Periods, theta_k: float, usual_half_s: float) -> bool:
    """Whether half of the rise takes longer than it does in the instrument's usual runs."""
    half_s = rise_time_s(trace, periods, theta_k)
    allowed_s = max(_BEHIND_S, _BEHIND_SHARE * usual_half_s, 2 * _gap_s(trace, periods, half_s))
    return half_s > usual_half_s + allowed_s


def rise_time_s(trace: Trace, periods: Periods, theta_k: float, share: float = 0.5) -> float:
    """The time from the firing to `share` of the rise. The fuse's heat alone is too little."""
    fired_s = periods.fired_at_s
    fore = fit_line(trace.between(periods.fore_start_s, fired_s))
    run = trace.between(fired_s + 1e-3, periods.end_s)
    since_s = np.append(0.0, run.time_s - fired_s)
    risen_k = np.append(0.0, run.bucket_c - fore.at(fired_s))
    # Counting the time spent below a level, unlike a first crossing, is not biased by noise.
    low_k, high_k = np.sort([risen_k[:-1], risen_k[1:]], axis=0)
    below = (share * max(theta_k, LEAST_RISE_K) - low_k) / np.maximum(high_k - low_k, 1e-12)
    return float(np.diff(since_s) @ np.clip(below, 0.0, 1.0))


def _gap_s(trace: Trace, periods: Periods, after_s: float) -> float:
    """The interval between the two readings on either side of this time after the firing."""
    later = int(np.searchsorted(trace.time_s, periods.fired_at_s + after_s))
    return float(np.ptp(trace.time_s[max(later - 1, 0) : later + 1]))
