"""The corrected temperature rise by the standard methods, for even or uneven sampling."""

from __future__ import annotations

from math import sqrt

import numpy as np
from msgspec import Struct

from firmware.calorimetry.fitting import Line, fit_line, running_integral
from firmware.calorimetry.standards import Method
from firmware.calorimetry.trace import Trace

_DICKINSON_SHARE = 0.6
# A bucket's rise is close to a first-order lag of about a minute.
USUAL_LAG_S = 60.0


class Periods(Struct, frozen=True):
    """The boundaries of a run's three periods. `main_end_s` is None in a run cut short."""

    fore_start_s: float
    fired_at_s: float
    main_end_s: float | None
    end_s: float
    stirred_from_s: float | None = None
    """When the closed calorimeter was first left undisturbed, if that is before the fore-period.
    The readings from then on show how it settles."""
    settling_modelled: bool = False
    """The charge was fired without waiting for a steady state."""


class Rise(Struct, frozen=True, kw_only=True):
    """Every quantity of the standard method's calculation: θ = final − initial − exchange."""

    method: Method
    theta_k: float
    theta_u_k: float
    initial_c: float
    final_c: float
    exchange_k: float
    fore: Line
    after: Line
    leak_per_min: float
    main_mean_c: float
    dickinson_s: float
    # The share of `exchange_k` that is due to an adiabatic jacket's lag.
    head_k: float = 0.0


def corrected_rise(
    trace: Trace, periods: Periods, method: Method, leak_per_min: float | None = None
) -> Rise:
    """`leak_per_min` lets an adiabatic run be corrected for its measured thermal head."""
    fired_s, end_s = periods.fired_at_s, periods.main_end_s
    assert end_s is not None
    fore = fit_line(trace.between(periods.fore_start_s, fired_s))
    after = fit_line(trace.between(end_s, periods.end_s))
    initial_c, final_c = fore.at(fired_s), after.at(end_s)

    inner = trace.between(fired_s + 1e-3, end_s - 1e-3)
    if len(inner) == 0:
        elapsed_s = np.linspace(0.0, end_s - fired_s, 200)[1:-1]
        risen = np.expm1(-elapsed_s / USUAL_LAG_S) / np.expm1((fired_s - end_s) / USUAL_LAG_S)
        inner = Trace(fired_s + elapsed_s, initial_c + risen * (final_c - initial_c))
    time_s = np.concatenate(([fired_s], inner.time_s, [end_s]))
    celsius = np.concatenate(([initial_c], inner.bucket_c, [final_c]))
    minutes = (end_s - fired_s) / 60
    mean_c = float(running_integral(time_s, celsius)[-1]) / minutes  # ISO 1928 B.10
    level_c = initial_c + _DICKINSON_SHARE * (final_c - initial_c)
    dickinson_s = float(np.interp(level_c, np.maximum.accumulate(celsius), time_s))

    # Each method lets the fore-period's drift act for some minutes, and then the after-period's.
    span_k = after.mean_c - fore.mean_c
    fore_minutes = {
        Method.REGNAULT_PFAUNDLER: minutes * (after.mean_c - mean_c) / span_k,  # ISO 1928 B.9
        Method.DICKINSON: (dickinson_s - fired_s) / 60,  # ISO 1928 B.11, ASTM E711 12.1
        Method.WHITAKER: 0.0,  # IS 1350-2 5.4.2.2 b
        Method.ADIABATIC: 0.0,  # ISO 1928 A.1
    }[method]
    after_minutes = minutes - (1.0 if method is Method.ADIABATIC else fore_minutes)
    head_k = 0.0
    if method is Method.ADIABATIC and leak_per_min is not None:
        head_k = leak_per_min * _lag_area_k_min(trace, fired_s, end_s, periods.end_s)
    exchange_k = fore.drift_k_per_min * fore_minutes + after.drift_k_per_min * after_minutes
    variance = fore.variance_at(fired_s + 60 * fore_minutes)
    variance += after.variance_at(end_s - 60 * after_minutes)
    return Rise(
        method=method,
        theta_k=final_c - initial_c - exchange_k - head_k,
        theta_u_k=sqrt(variance + (head_k / 2) ** 2),
        initial_c=initial_c,
        final_c=final_c,
        exchange_k=exchange_k + head_k,
        fore=fore,
        after=after,
        leak_per_min=(fore.drift_k_per_min - after.drift_k_per_min) / span_k,  # ISO 1928 B.8
        main_mean_c=mean_c,
        dickinson_s=dickinson_s,
        head_k=head_k,
    )


def _lag_area_k_min(trace: Trace, fired_s: float, main_end_s: float, end_s: float) -> float:
    """The area between the two curves (ISO 1928 A.6), less the head that the final drift covers."""
    main, after = trace.between(fired_s, main_end_s), trace.between(main_end_s, end_s)
    if main.jacket_c is None or after.jacket_c is None:
        return 0.0
    steady_k = float(np.mean(after.jacket_c - after.bucket_c))
    return float(running_integral(main.time_s, main.jacket_c - main.bucket_c - steady_k)[-1])
