"""Pulses of heat: how `doctor` and `tune` both try a jacket that they know nothing of."""

from __future__ import annotations

from msgspec import Struct
from msgspec.structs import replace

from firmware.commissioning.workbench import Workbench
from firmware.control.gate import OutputRequest

# At the strongest heating that the instrument file allows, the first pulse gives 5 K.
FIRST_PULSE_S, LONGEST_PULSE_S = 10, 270
# The shortest outlasts the longest dead time.
_SHORTEST_COAST_S, _LONGEST_COAST_S = 45, 300
_MEAN_S = 5
_LEVEL_K, _ANSWER_K = 0.02, 0.4


class Pulse(Struct, frozen=True):
    on_s: int
    length_s: float
    """With the wait for its heat to arrive."""
    gain_k: dict[str, float]
    """How far each probe rose above where it began."""
    unanswered: bool
    """It took all the heat that is safe, and no probe responded."""


def pulse(
    bench: Workbench,
    on_s: int,
    request: OutputRequest,
    *,
    duty: float = 1.0,
    beat: bool = True,
    top_c: float,
) -> Pulse:
    """It ends early at `top_c`, or when no more heat is safe without a response.

    After it the master relay is off, in case the heater sticks.
    """
    log, began_s, powered = bench.log, bench.now_s, replace(request, power=True)
    start_c = {name: log.mean_c(name, _MEAN_S) for name in bench.probes}
    gain_k = dict.fromkeys(start_c, 0.0)

    def note_gains() -> None:
        for name, celsius in start_c.items():
            gain_k[name] = max(gain_k[name], log.mean_c(name, _MEAN_S) - celsius)

    sent_s, cut_short = 0, False
    while sent_s < on_s and not cut_short:
        bench.watch(1, powered, duty, beat)
        note_gains()
        sent_s, cut_short = sent_s + 1, bench.heat_unanswered
        if any(start_c[name] + gain_k[name] >= top_c for name in start_c):
            break
    for coast_s in range(_MEAN_S, _LONGEST_COAST_S, _MEAN_S):
        bench.watch(_MEAN_S, request)
        note_gains()
        rising = any(log.mean_c(name, 10) - log.mean_c(name, 20) > _LEVEL_K for name in start_c)
        if coast_s >= _SHORTEST_COAST_S and not rising:
            break
    most_k = max(gain_k.values())
    if most_k >= _ANSWER_K and duty and beat:
        reached_c = max(start_c[name] + gain_k[name] for name in start_c)
        bench.heat_answered(60 * most_k / (duty * sent_s), reached_c)
    return Pulse(sent_s, bench.now_s - began_s, gain_k, cut_short and most_k < _ANSWER_K)
