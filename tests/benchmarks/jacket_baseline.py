"""simple-pid as the adiabatic jacket's controller, at the best gains that a search finds."""

from functools import cache
from itertools import product
from random import Random

from simple_pid import PID

from hal.sim.element import Element
from hal.sim.plant import Plant
from hal.sim.thermal import STEP_S, Thermal

READING_NOISE_K = 0.00165 / 20**0.5
# Conversion, polling and switching delay the real loop by about this much.
LATE_STEPS = 2
TRIALS = ((0, 26500), (1, 26500), (2, 26500), (3, 33000))


class PidControl:
    """Replaces `JacketControl`. Its input is the deviation, so D also sees the bucket's rise."""

    def __init__(self, gains):
        self._pid = PID(*gains, setpoint=0, sample_time=None, output_limits=(0, 1))

    def follow(self, bucket_c, bucket_noise_k, jacket_c, noise_k):
        return self._pid(jacket_c - bucket_c, dt=1)

    def hold(self, target_c, jacket_c, noise_k):
        return self._pid(jacket_c - target_c, dt=1)

    def rest(self):
        self._pid.reset()

    def fired(self, expected_rise_k, mixing_lag_s):
        """A PID controller does not use the firing."""

    def record_duty(self, duty):
        """A PID controller does not use the duty that the gate allowed."""


@cache
def best_gains():
    """A coarse grid, then a pattern search, on the thermal model alone for speed."""

    def cost(gains):
        return sum(
            largest_miss_k(PidControl(gains), Plant(), seed, heat_j) for seed, heat_j in TRIALS
        )

    best = min(product((1, 2, 4, 8), (0.01, 0.05, 0.2), (10, 20, 40, 80)), key=cost)
    for factor in (1.5, 1.5, 1.2, 1.2, 1.08):
        for axis in range(3):
            tries = [
                tuple(gain * step if i == axis else gain for i, gain in enumerate(best))
                for step in (1, factor, 1 / factor)
            ]
            best = min(tries, key=cost)
    return best


def largest_miss_k(control, plant, seed, heat_j, guess_k=0.0, noise_k=READING_NOISE_K):
    random = Random(seed)
    thermal = Thermal(plant, False, random)
    thermal.jacket_c = thermal.bucket_c
    probes = Element(100, thermal.bucket_c), Element(100, thermal.jacket_c)
    duty = earlier_duty = miss_k = 0.0
    fired_s, steps = 200, round(1 / STEP_S)
    for second in range(fired_s + 200):
        sums = [0.0, 0.0]
        for step in range(steps):
            if (second, step) == (fired_s, seed % steps):
                thermal.release(heat_j)
                control.fired(guess_k, None)
            acting = duty if step >= LATE_STEPS else earlier_duty
            thermal.step(second + step * STEP_S, acting, True, True)
            for index, water_c in enumerate((thermal.bucket_c, thermal.jacket_c)):
                probes[index].follow(water_c, 1.0)
                sums[index] += probes[index].celsius
            if second >= fired_s:
                miss_k = max(miss_k, abs(thermal.jacket_c - thermal.bucket_c))
        bucket_c, jacket_c = (total / steps + random.gauss(0, noise_k) for total in sums)
        control.record_duty(duty)
        earlier_duty = duty
        duty = control.follow(bucket_c, max(noise_k, 5e-4), jacket_c, max(noise_k, 5e-4))
    return miss_k
