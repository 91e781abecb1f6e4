"""The corrected rise: the standards' worked examples, and curves whose θ is known."""

import numpy as np
import pytest
from pytest import approx

from firmware.calorimetry import thermometer
from firmware.calorimetry.rise import Periods, corrected_rise
from firmware.calorimetry.standards import Method
from firmware.calorimetry.trace import Trace
from tests.calorimetry.curves import IS, ISO, burn

ISO_PERIODS = Periods(0, 300, 900, 1380)
IS_PERIODS = Periods(0, 300, 780, 1440)
BURN_PERIODS = Periods(0, 300, 900, 1260)


def test_iso_e11_from_the_whole_minute_readings():
    whole = ISO.time_s % 60 == 0
    trace = Trace(ISO.time_s[whole], ISO.bucket_c[whole])
    rise = corrected_rise(trace, ISO_PERIODS, Method.REGNAULT_PFAUNDLER)
    assert rise.fore.drift_k_per_min == approx(0.00616, abs=5e-6)
    assert rise.after.drift_k_per_min == approx(0.00063, abs=5e-6)
    assert rise.leak_per_min == approx(2.22e-3, abs=5e-6)
    assert rise.main_mean_c == approx(24.5795, abs=5e-5)
    assert rise.exchange_k == approx(0.0132, abs=5e-5)
    assert rise.theta_k == approx(2.4576, abs=5e-5)


def test_iso_e11_half_minute_readings_lower_the_mean_temperature():
    rise = corrected_rise(ISO, ISO_PERIODS, Method.REGNAULT_PFAUNDLER)
    assert rise.main_mean_c == approx(24.5764, abs=5e-5)
    assert rise.theta_k == approx(2.4575, abs=5e-5)


def test_the_end_temperatures_come_from_the_fitted_lines():
    rise = corrected_rise(ISO, ISO_PERIODS, Method.REGNAULT_PFAUNDLER)
    assert rise.initial_c == approx(22.4152, abs=2e-5)  # the reading is 22.4151
    assert rise.final_c == approx(24.8860, abs=5e-5)


def test_iso_e11_by_dickinson():
    rise = corrected_rise(ISO, ISO_PERIODS, Method.DICKINSON)
    assert rise.dickinson_s / 60 == approx(6.21, abs=0.005)
    assert rise.theta_k == approx(2.4576, abs=3e-4)  # the standard reads 6.25 min off a graph


def test_the_adiabatic_drift_counts_from_a_minute_after_firing():
    rise = corrected_rise(ISO, ISO_PERIODS, Method.ADIABATIC)
    assert rise.theta_k == approx(24.8860 - 22.4152 - 0.00063 * 9, abs=1e-4)


@pytest.mark.parametrize(
    ("method", "cooling_k"), [(Method.REGNAULT_PFAUNDLER, 0.0414), (Method.WHITAKER, 0.048)]
)
def test_is_543_cooling_corrections(method, cooling_k):
    rise = corrected_rise(IS, IS_PERIODS, method)
    assert -rise.exchange_k == approx(cooling_k, abs=4e-4)  # the standard rounds v″ to 0.006
    assert rise.theta_k == approx(2.480 + cooling_k, abs=7e-4)


@pytest.mark.parametrize("method", [Method.REGNAULT_PFAUNDLER, Method.DICKINSON])
def test_uneven_sampling_recovers_the_true_rise(method):
    times = np.sort(np.random.default_rng(1).uniform(0, 1260, 200))
    crowded = np.unique([*times, *range(300, 400, 2)])
    rise = corrected_rise(burn(time_s=crowded, leak_per_min=0.004), BURN_PERIODS, method)
    assert rise.theta_k == approx(2.5, abs=8e-4)


def test_a_lagging_adiabatic_jacket_is_corrected_by_its_head():
    trace = burn(jacket_lag_s=60, with_jacket=True, stirring_k_per_min=0, step_s=2)
    plain = corrected_rise(trace, BURN_PERIODS, Method.ADIABATIC)
    corrected = corrected_rise(trace, BURN_PERIODS, Method.ADIABATIC, leak_per_min=0.0022)
    assert plain.theta_k == approx(2.5 - 0.0022 * 2.5, abs=2e-4)  # a minute behind the rise
    assert corrected.theta_k == approx(2.5, abs=2e-4)


def test_the_stated_uncertainty_is_the_scatter_of_noisy_runs():
    clean, random = burn(step_s=2), np.random.default_rng(0)
    noisy = (clean.bucket_c + random.normal(0, 0.02, len(clean)) for _ in range(200))
    rises = [
        corrected_rise(Trace(clean.time_s, each), BURN_PERIODS, Method.REGNAULT_PFAUNDLER)
        for each in noisy
    ]
    scatter_k = np.std([rise.theta_k for rise in rises])
    assert np.mean([rise.theta_u_k for rise in rises]) == approx(scatter_k, rel=0.15)


def test_e711_stem_corrections():
    assert thermometer.total_immersion_stem(24.127, 27.876, 16, 26) == approx(0.006, abs=5e-5)
    partial = thermometer.partial_immersion_stem(80, 86, 82, 72, thermometer.PER_FAHRENHEIT)
    assert partial == approx(0.005, abs=5e-4)


def test_a_certificate_corrects_both_ends_of_the_rise():
    points = [(26.0, 0.010), (22.0, -0.002), (24.0, 0.002)]
    assert thermometer.certificate_correction(points, 23.0, 25.0) == approx(0.006)
