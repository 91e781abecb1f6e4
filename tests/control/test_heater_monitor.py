"""The heater monitor, with duties and readings whose effects can be calculated directly.

The default heater gives 0.1 K/s, and its heat shows after 20 s. From 25 °C to the limit of 40 °C
there is headroom for 10 K from a heater that is 1.5 times as strong. A start may use 6.5 K.
"""

from math import ceil, exp, sin, tau
from random import Random

import pytest
from pytest import approx

from firmware.control.faults import Fault
from firmware.control.heater_monitor import HeaterMonitor, _HeatBalance
from firmware.instrument.settings import JacketSettings

DEAD, STUCK = Fault.HEATER_DEAD, Fault.HEATER_STUCK_ON


class Jacket:
    def __init__(self, celsius=25.0, **settings):
        settings = JacketSettings(**settings)
        self.monitor, self.k_per_s = HeaterMonitor(settings), settings.heating_k_per_min / 60
        self.celsius, self.sent_k = celsius, 0.0
        self.rest(1)

    def feed(self, seconds, duty, rise_k=0.0, powered=True):
        """The second of the first fault. `duty` and the rise so far may be functions of time."""
        start_c = self.celsius
        for second in range(1, seconds + 1):
            now = duty(second) if callable(duty) else duty
            if start_c is not None:
                risen_k = rise_k(second) if callable(rise_k) else rise_k * second / seconds
                self.celsius = start_c + risen_k
            self.sent_k += now * self.k_per_s
            self.monitor.update(self.celsius, now, powered)
            if self.monitor.fault:
                return second
        return None

    def rest(self, seconds, rise_k=0.0):
        assert self.feed(seconds, 0.0, rise_k, powered=False) is None

    def wind_up(self, over_s=600):
        """The heat that a controller without its probe sends until the fault."""
        before_k = self.sent_k
        assert self.feed(over_s, lambda second: second / over_s)
        assert self.monitor.fault is DEAD
        return self.sent_k - before_k

    def unseen_k(self):
        """The unseen heat, measured by how much less the next start at 25 °C may use."""
        self.rest(1)
        return 10 - self.wind_up() / 0.65

    def send(self, heat_k):
        """Send the heat as a ramp, which cannot be mistaken for a constant loss."""
        seconds = round(40 * heat_k)
        assert self.feed(seconds, lambda second: 0.5 * (second - 0.5) / seconds) is None

    def prove_loss(self, duty):
        assert self.feed(400, duty) is None


def near(heat_k):
    """The last second, and what is lost to the room meanwhile, add up to 0.2 K."""
    return approx(heat_k + 0.1, abs=0.13)


# The limit on unseen heat


@pytest.mark.parametrize(
    ("celsius", "settings", "headroom_k"),
    [
        (25.0, {}, 15),
        (10.0, {}, 15),  # the water may be warmer than the air
        (31.0, {}, 9),
        (25.0, {"limit_c": 37.0}, 12),
        (35.0, {"setpoint_c": 35.0}, 10),
        (25.0, {"heating_k_per_min": 12.0}, 15),
    ],
)
def test_a_start_may_use_a_share_of_the_headroom_below_the_limit(celsius, settings, headroom_k):
    assert Jacket(celsius, **settings).wind_up() == near(0.65 * headroom_k / 1.5)


def test_swings_of_the_air_temperature_are_no_response():
    jacket = Jacket()
    jacket.feed(900, 0.0, lambda second: 0.5 * sin(tau * second / 600))
    jacket.feed(3000, lambda second: second / 15000, lambda second: 0.5 * sin(tau * second / 600))
    assert jacket.monitor.fault is DEAD
    assert jacket.sent_k < 10


def test_no_number_of_starts_uses_all_of_the_headroom():
    jacket = Jacket()
    assert jacket.wind_up() == near(6.5)
    jacket.rest(1)
    assert jacket.wind_up() == approx(0.65 * 3.5, abs=0.1)
    for _ in range(8):
        jacket.rest(1)
        jacket.wind_up()
    assert 9.9 < jacket.sent_k < 10.5


def test_unseen_heat_decays_over_three_hours():
    jacket = Jacket()
    jacket.send(6)
    jacket.rest(5400)
    assert jacket.unseen_k() == approx(6 * exp(-0.5) - 0.16, abs=0.08)


@pytest.mark.parametrize("first_c", [None, 25.0])
def test_heat_counts_while_there_is_no_reading(first_c):
    jacket = Jacket(first_c)
    jacket.celsius = None
    assert jacket.wind_up() == near(6.5)


def test_a_probe_that_is_put_back_shows_the_heat_and_leaves_less_headroom():
    jacket = Jacket()
    jacket.wind_up()
    jacket.rest(60, lambda second: 6.0)
    assert jacket.wind_up() == near(0.65 * (9 / 1.5 - 0.5))


def test_a_rise_that_is_too_slow_for_a_response_is_still_deducted():
    jacket = Jacket()
    jacket.send(3)
    jacket.feed(300, 0.0, 1.5)
    assert jacket.wind_up() == near(0.65 * 13.5 / 1.5 - 1.4)


def test_a_rise_with_no_heat_earns_no_credit():
    jacket = Jacket(15.0)
    jacket.rest(100, 6.0)
    assert jacket.wind_up() == near(6.5)


def test_heat_that_the_probe_has_shown_no_longer_counts():
    jacket = Jacket(15.0)
    jacket.send(4)
    jacket.rest(1)
    jacket.feed(300, 0.0, 6.0)
    assert jacket.wind_up() == near(6.5)


@pytest.mark.parametrize(("seconds", "water_c"), [(400, 25.0), (100, 30.6), (1, 33.3)])
def test_water_is_assumed_to_cool_by_2_k_a_minute_at_most(seconds, water_c):
    jacket = Jacket(34.0)
    jacket.rest(seconds, -9.0)
    jacket.rest(40)
    assert jacket.wind_up() == approx(0.65 * (40 - water_c) / 1.5 + 0.05, abs=0.11)


def test_a_fall_while_heat_is_sent_is_ignored():
    jacket = Jacket(34.0)
    jacket.feed(50, 0.01, -1.5)
    assert jacket.wind_up() == near(0.65 * 6 / 1.5 - 0.05)


def test_noise_in_the_air_is_not_mistaken_for_cooling():
    jacket = Jacket(34.0)
    jacket.rest(1, -9.0)
    jacket.rest(300, lambda second: 0.1 * (-1) ** second)
    assert jacket.wind_up() == approx(0.65 * (40 - 33.3) / 1.5, abs=0.15)


# A response of the probe


def is_response(duty, k_per_s, seconds):
    """Whether such a rise, far below the last peak, clears 3 K of unseen heat."""
    jacket = Jacket()
    jacket.send(3)
    jacket.rest(120, -5.0)
    jacket.feed(80 if duty < 0.3 else 40, lambda second: duty if second > 10 else 2 * duty)
    jacket.feed(seconds, duty, k_per_s * seconds)
    jacket.feed(30, 0.0)
    return jacket.unseen_k() < 2


@pytest.mark.parametrize(
    ("duty", "k_per_s", "seconds", "responded"),
    [
        (0.15, 0.02, 28, True),  # 0.35 K beyond the air's 0.005 K/s
        (0.15, 0.02, 25, False),
        (0.4, 0.03, 22, True),  # and beyond a quarter of the heat
        (0.4, 0.03, 21, False),
        (0.105, 0.02, 60, True),
        (0.095, 0.02, 60, False),  # with hardly any heat, a rise proves nothing
    ],
)
def test_a_quick_rise_under_heat_clears_the_balance(duty, k_per_s, seconds, responded):
    assert is_response(duty, k_per_s, seconds) is responded


def test_heat_in_transit_is_still_unseen_after_a_response():
    jacket = Jacket(15.0)
    jacket.feed(100, 0.9, lambda second: 0.09 * (second - 15 * (1 - exp(-second / 15))))
    assert 1.0 < jacket.unseen_k() < 0.09 * 20


def test_a_repaired_heater_has_its_whole_allowance_again():
    jacket = Jacket()
    jacket.wind_up()
    jacket.rest(200, -3.0)
    assert jacket.feed(30, 0.5, 1.0) is None
    assert jacket.unseen_k() < 1.2


# A loss to cooling water


@pytest.mark.parametrize("duty", [0.02, 0.11, 0.5, 0.9])
def test_a_jacket_may_hold_its_temperature_against_cooling_water(duty):
    random, jacket = Random(1), Jacket()
    # The water cools while the first heat is in transit.
    dip_k = 0.1 * duty * 20

    def dip(second):
        return -dip_k * (1 - exp(-second / 20)) + random.gauss(0, 0.02)

    assert jacket.feed(round(150 / duty**0.8) + 300, duty, dip) is None


def proof_s(duty, jacket):
    """The second at which a constant duty first clears the balance, except the heat in transit."""
    balance = jacket.monitor._balance
    for second in range(1, 2000):
        before_k = balance._unseen_k
        assert jacket.feed(1, duty) is None
        if balance._unseen_k < before_k - 0.5:
            return second
    return None


def test_a_proof_takes_nine_delays_and_1_8_k_of_heat():
    """The first delay or two of the heat's arrival are not constant, and must drop out."""
    assert proof_s(0.02, Jacket()) == approx(1.8 / 0.002 + 20, abs=3)
    assert proof_s(0.3, Jacket()) == approx(9 * 20 + 7, abs=2)
    assert proof_s(0.1, Jacket(dead_time_s=10.0, lag_s=22.0)) == approx(9 * 40 + 30, abs=10)


def test_a_proven_loss_allows_a_duty_that_would_hold_warmer_water():
    """At 6.5 K above 25 °C, water at 12 °C takes half as much again."""

    def creep(share):
        jacket = Jacket()
        jacket.prove_loss(0.3)
        jacket.feed(1500, lambda second: 0.3 * (1 + share * second / 1500))
        return jacket.monitor.fault

    assert (creep(0.49), creep(0.53)) == (None, DEAD)


def test_a_new_loss_is_also_proven_and_takes_twice_as_long():
    jacket = Jacket()
    assert proof_s(0.2, jacket) < 200
    assert proof_s(0.5, jacket) == approx(2 * 9 * 20, abs=25)
    assert jacket.feed(600, 0.5) is None
    assert jacket.unseen_k() < 1


@pytest.mark.parametrize("between", [lambda j: j.rest(200), lambda j: j.feed(20, 0.2, 0.6)])
def test_a_new_start_or_a_response_makes_the_next_proof_short_again(between):
    jacket = Jacket()
    proof_s(0.2, jacket)
    between(jacket)
    assert proof_s(0.5, jacket) == approx(9 * 20, abs=35)


def test_a_loss_that_has_ended_is_forgotten():
    jacket = Jacket()
    jacket.prove_loss(0.2)
    jacket.feed(1500, 0.0)
    assert jacket.wind_up() == near(6.5)


def test_a_loss_is_forgotten_between_starts():
    jacket = Jacket()
    jacket.prove_loss(0.1)
    assert jacket.unseen_k() == approx(0.0, abs=0.2)


def test_a_duty_that_is_constant_while_the_reading_drifts_has_only_the_larger_share():
    jacket = Jacket()
    jacket.feed(2000, 0.1, -2.0)
    assert jacket.monitor.fault is DEAD
    assert jacket.sent_k == approx(9.5 + 0.45, abs=0.15)


@pytest.mark.parametrize(("k_per_s", "fault"), [(0.0012, None), (0.00132, DEAD)])
def test_strong_cooling_may_exceed_the_headroom_while_the_reading_settles(k_per_s, fault):
    jacket = Jacket()
    jacket.feed(170, 0.8, lambda second: -1.6 * (1 - exp(-second / 20)) - k_per_s * second)
    assert jacket.monitor.fault is fault


def test_a_loss_is_proven_soon_after_the_jacket_has_reached_a_new_level():
    jacket = Jacket()
    jacket.feed(400, 0.0, -8.0)
    jacket.feed(300, 0.15)
    assert jacket.unseen_k() < 1


def test_a_controller_at_full_power_proves_no_loss():
    jacket = Jacket(10.0)
    jacket.feed(200, 0.95, 0.004 * 200)
    assert jacket.monitor.fault is DEAD
    assert jacket.sent_k == approx(6.5 + 0.3, abs=0.15)


def cooled_start(jacket, seconds, duty=0.1):
    jacket.feed(seconds, duty, lambda second: -0.1 * duty * 20 * (1 - exp(-second / 15)))


@pytest.mark.parametrize(("seconds", "duty"), [(45, 0.1), (150, 0.1), (125, 0.3)])
def test_short_starts_against_cooling_water_do_not_add_up(seconds, duty):
    jacket = Jacket()
    jacket.send(2)
    jacket.rest(200)
    cooled_start(jacket, seconds, duty)
    assert jacket.unseen_k() == approx(2 - 0.2, abs=0.1)


def test_short_starts_with_the_probe_in_the_air_do_add_up():
    jacket = Jacket()
    for _ in range(3):
        jacket.send(2)
        jacket.rest(100)
    assert jacket.unseen_k() == approx(5.75, abs=0.15)


def test_after_a_fault_every_start_counts():
    jacket = Jacket()
    jacket.wind_up()
    jacket.rest(200)
    cooled_start(jacket, 100)
    assert jacket.unseen_k() > 7


def test_a_start_at_full_power_counts():
    jacket = Jacket(heating_k_per_min=0.6)
    assert jacket.feed(150, 1.0) is None
    jacket.rest(1)
    assert jacket.wind_up(1500) < 6.0


# The heater against its rating


@pytest.mark.parametrize("rated", [6.0, 0.2])
def test_the_heater_is_checked_against_its_own_rating_however_slow_its_jacket(rated):
    def fault(duty, k_per_min):
        jacket, seconds = Jacket(15.0, heating_k_per_min=rated), round(120 / rated) + 80
        jacket.feed(seconds, duty, k_per_min * seconds / 60)
        return jacket.monitor.fault

    assert [fault(1.0, rated), fault(1.0, rated / 2), fault(0.0, -rated / 10)] == [None] * 3
    assert (fault(0.0, rated), fault(1.0, 0.0)) == (STUCK, DEAD)


@pytest.mark.parametrize(("rated", "window_s"), [(9.0, 20), (0.9, 100), (0.05, 900)])
def test_full_power_with_no_rise_is_a_fault_within_a_window_and_the_heaters_lag(rated, window_s):
    jacket = Jacket(heating_k_per_min=rated, lag_s=4.0)
    assert jacket.feed(1000, 1.0) == max(ceil(0.95 * (window_s + 2 + 3 * 4)), window_s)


@pytest.mark.parametrize(("rise_k", "fault"), [(0.048, DEAD), (0.052, None)])
def test_full_power_must_give_0_05_k_in_a_window(rise_k, fault):
    jacket = Jacket()
    jacket.feed(57, 1.0, 3 * rise_k)
    assert jacket.monitor.fault is fault


@pytest.mark.parametrize(
    ("duty", "rise_k", "fault"),
    [(0.0, 0.58, None), (0.0, 0.62, STUCK), (0.5, 2.55, None), (0.5, 2.65, STUCK)],
)
def test_a_rise_of_0_6_k_beyond_twice_the_heat_is_a_stuck_heater(duty, rise_k, fault):
    jacket = Jacket()
    assert jacket.feed(20, duty, rise_k * 20 / 19) == (20 if fault else None)
    assert jacket.monitor.fault is fault


@pytest.mark.parametrize(("celsius", "powered"), [(None, True), (25.0, False)])
def test_a_rise_across_a_gap_is_not_evaluated(celsius, powered):
    jacket = Jacket()
    jacket.feed(30, 0.0)
    jacket.monitor.update(celsius, 0.0, powered)
    assert jacket.feed(30, 0.0, lambda second: 1.0) is None


def test_there_is_no_fault_before_the_first_second():
    assert HeaterMonitor(JacketSettings()).fault is None


# Exactly at each limit


def test_38_seconds_of_40_are_full_power():
    assert Jacket(lag_s=6.0).feed(100, 1.0) == 38


@pytest.mark.parametrize(("duty", "seconds", "rise_k"), [(1.0, 50, 0.05), (0.0, 20, 0.6)])
def test_a_rise_at_its_limit_is_no_fault(duty, seconds, rise_k):
    assert Jacket(0.0).feed(seconds, duty, lambda second: rise_k * (second == seconds)) is None


def test_a_hot_jacket_is_no_dead_heater_while_the_power_is_off():
    assert Jacket(45.0).feed(1, 0.01) == 1


def test_a_monitor_may_start_with_the_power_on():
    jacket = Jacket()
    jacket.monitor = HeaterMonitor(JacketSettings())
    assert proof_s(0.3, jacket) == approx(9 * 20 + 7, abs=2)


def test_time_with_no_unseen_heat_is_no_part_of_a_start():
    jacket = Jacket()
    jacket.feed(500, 0.0)
    cooled_start(jacket, 150)
    assert jacket.unseen_k() < 0.2


def test_the_whole_share_may_be_used():
    balance = _HeatBalance(JacketSettings())
    balance._unseen_k = 6.5
    assert not balance.exceeded


@pytest.mark.parametrize(
    ("seconds", "responded"),
    [
        ([(1.0, 0.6)], False),
        ([(0.015, 0.3548)], False),
        ([(0.015, 0.3552)], True),
        ([(0.1 * 0.1, 1.0)], False),
        ([(0.0, 0.0), (1.0, 0.61)], True),
        ([(1.0, 0.61), (1.0, 0.61)], True),
    ],
)
def test_a_response_must_exceed_350_mk(seconds, responded):
    balance = _HeatBalance(JacketSettings())
    for arrived_k, rise_k in seconds:
        balance.after_fault = True
        balance._detect_response(25.0, arrived_k, rise_k)
    assert balance.after_fault is not responded


def test_heat_arrives_with_a_lag_of_20_s_and_water_cools_by_30_mk_a_second():
    balance = _HeatBalance(JacketSettings())
    balance.update(35.0, 1.0, False)
    for _ in range(20):
        balance.update(10.0, 0.0, False)
    assert balance._in_transit_k == approx(0.1 * 0.95**20)
    assert balance._water_c == approx(35 - 20 * 0.03)


def test_a_loss_is_lowered_to_a_fifth_above_that_of_the_last_five_minutes():
    balance = _HeatBalance(JacketSettings())
    balance._loss_k_per_s = balance._recent_k_per_s = 0.01
    for _ in range(300):
        balance.update(25.0, 0.0, True)
    assert balance._loss_k_per_s == approx(1.2 * 0.01 * (299 / 300) ** 300)
