"""Each thermal effect of the field plant, against its definition."""

from math import exp, sqrt
from random import Random

import numpy as np
import pytest
from pytest import approx

from hal.sim.emulator import emulator_for
from hal.sim.plant import FIELD, Plant
from hal.sim.room import Room
from hal.sim.thermal import Thermal

SEALED = {"leak_per_min": 0, "stirring_k_per_min": 0}


def rise_k(thermal, seconds):
    start_c, jacket_c = thermal.bucket_c, thermal.jacket_c
    for _ in range(10 * seconds):
        thermal.step(0.0, 0.0, False, True)
        thermal.jacket_c = jacket_c
    return thermal.bucket_c - start_c


def test_a_quarter_of_the_heat_comes_with_a_lag_of_85_s():
    late_k = []
    for seed in range(12):
        plant = Plant(slow_share=0.25, mixing_lag_s=5, wall_lag_s=1, **SEALED)
        thermal = Thermal(plant, False, Random(seed), seed)
        thermal.burn_s = 0.1
        thermal.release(thermal.heat_capacity_j_per_k)
        late_k.append(1 - rise_k(thermal, 171))
    shares = np.array(late_k) / exp(-170 / 85)
    assert 0.2 < shares.min() < 0.22 and 0.28 < shares.max() < 0.3


def test_a_warm_bomb_adds_0_05_to_0_24_k():
    plant = Plant(start_scatter_k=0.24, mixing_lag_s=5, **SEALED)
    found = [rise_k(Thermal(plant, False, Random(1), seed), 60) for seed in range(60)]
    assert 0.05 < min(found) < 0.07 and 0.22 < max(found) < 0.24


@pytest.mark.parametrize(("bucket_c", "evaporation"), [(23.2, 0.0), (27.2, 0.3)])
def test_the_leak_goes_to_the_jacket_and_the_room_and_grows_in_a_warm_bucket(bucket_c, evaporation):
    drifts = []
    for effects in ({}, {"room_leak_share": 0.15, "evaporation_share": 0.3}):
        thermal = Thermal(Plant(stirring_k_per_min=0, **effects), False, Random(1))
        thermal.bucket_c = bucket_c
        drifts.append(rise_k(thermal, 10))
    room_share = 0.15 * (thermal.room.air_c - bucket_c) / (25.2 - bucket_c)
    assert drifts[1] / drifts[0] == approx(0.85 + evaporation + room_share, rel=1e-3)


def test_the_room_the_boards_and_the_stirrer_wander():
    room, seen = Room(FIELD, Random(1), Random(2)), []
    for second in range(200_000):
        room.update(second)
        seen.append((room.air_c, *room.boards_k, room.stirring_k_per_min))
    air, bucket, jacket, stirring = np.array(seen).T
    assert np.std(air) == approx(0.5 * sqrt(1 + 1 / 2), rel=0.12)
    assert np.std(bucket) == approx(0.1 * sqrt(1 + 0.8**2 / 2), rel=0.08)
    # Only the cycle is common to the two boards.
    assert np.std(bucket - jacket) == approx(0.1 * sqrt(2), rel=0.08)
    assert np.std(stirring) == approx(1e-4, rel=0.08)
    assert np.corrcoef(stirring[300:], stirring[:-300])[0, 1] == approx(exp(-1), abs=0.08)


def test_each_board_has_its_own_reference_resistor():
    max31865, ads122c04 = (emulator_for(chip).reference_per_k for chip in ("max31865", "ads122c04"))
    assert max31865(FIELD) == approx(25e-6)
    assert ads122c04(FIELD) == max31865(Plant()) == approx(5e-6)
    assert max31865(Plant(preset="field", reference_ppm_per_k=2)) == approx(2e-6)
