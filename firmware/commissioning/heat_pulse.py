"""Heat pulses, with which `doctor` and `tune` test a jacket of unknown heating rate."""

from __future__ import annotations

from msgspec import Struct
from msgspec.structs import replace

from firmware.commissioning.workbench import Workbench
from firmware.control.gate import OutputRequest

# At the highest heating rate that the instrument file allows, the first pulse gives 5 K.
FIRST_PULSE_S, LONGEST_PULSE_S = 10, 270
# The wait after a pulse. The shortest wait is longer than the longest dead time.
_SHORTEST_WAIT_S, _LONGEST_WAIT_S = 45, 300
_MEAN_S = 5
_RISING_K, _RESPONSE_K = 0.02, 0.4


class Pulse(Struct, frozen=True):
    on_s: int
    length_s: float
    """The pulse and the wait for its heat to reach the probes."""
    gain_k: dict[str, float]
    """How far each probe rose above its starting temperature."""
    no_response: bool
    """The pulse reached the safe limit of heat, and no probe responded."""


def pulse(
    bench: Workbench,
    on_s: int,
    request: OutputRequest,
    *,
    duty: float = 1.0,
    heartbeat: bool = True,
    top_c: float,
) -> Pulse:
    """Heat for `on_s`. Stop early at `top_c`, or when no more heat is safe without a response.

    The master relay is off after the pulse, in case the heater is stuck on.
    """
    log, began_s, powered = bench.log, bench.now_s, replace(request, power=True)
    start_c = {name: log.mean_c(name, _MEAN_S) for name in bench.probes}
    gain_k = dict.fromkeys(start_c, 0.0)

    def update_gains() -> None:
        for name, celsius in start_c.items():
            gain_k[name] = max(gain_k[name], log.mean_c(name, _MEAN_S) - celsius)

    sent_s, cut_short = 0, False
    while sent_s < on_s and not cut_short:
        bench.record(1, powered, duty, heartbeat)
        update_gains()
        sent_s, cut_short = sent_s + 1, bench.heater_unresponsive
        if any(start_c[name] + gain_k[name] >= top_c for name in start_c):
            break
    for waited_s in range(_MEAN_S, _LONGEST_WAIT_S, _MEAN_S):
        bench.record(_MEAN_S, request)
        update_gains()
        rising = any(log.mean_c(name, 10) - log.mean_c(name, 20) > _RISING_K for name in start_c)
        if waited_s >= _SHORTEST_WAIT_S and not rising:
            break
    most_k = max(gain_k.values())
    if most_k >= _RESPONSE_K and duty and heartbeat:
        reached_c = max(start_c[name] + gain_k[name] for name in start_c)
        bench.record_heater_response(60 * most_k / (duty * sent_s), reached_c)
    return Pulse(sent_s, bench.now_s - began_s, gain_k, cut_short and most_k < _RESPONSE_K)
