"""Tests the heater, its relay, the master relay and the cooling valve by their effects."""

from __future__ import annotations

from collections.abc import Iterator
from math import ceil, hypot

from msgspec.structs import replace

from firmware.commissioning.doctor.findings import Defect, Finding, ok_finding
from firmware.commissioning.heat_pulse import FIRST_PULSE_S, LONGEST_PULSE_S, Pulse, pulse
from firmware.commissioning.workbench import STIRRING, Workbench
from firmware.control.gate import OutputRequest
from firmware.errors import Refused

_DRIFT_S = 60
_MIN_RISE_K, _BELOW_LIMIT_K = 0.6, 5.0
# A warm room cannot heat a jacket this fast.
_RUNAWAY_K_PER_MIN = 0.5


def check_heater(bench: Workbench) -> Iterator[Finding]:
    bench.builder.notify("Testing the heater and the master relay (5 to 20 min).")
    bench.record(_DRIFT_S, STIRRING)
    drifts = {name: bench.log.line(name, _DRIFT_S).drift_k_per_min for name in bench.probes}
    if (fastest := max(drifts.values())) > _RUNAWAY_K_PER_MIN:
        text = f"The water warms by {fastest:.1f} K/min with every output off."
        yield Defect.HEATER_UNCONTROLLED("heater", text)
        return
    top_c = bench.instrument.jacket.limit_c - _BELOW_LIMIT_K

    def heat(on_s: int, duty: float = 1.0, heartbeat: bool = True) -> Pulse:
        if (now_c := max(bench.log.mean_c(name, 5) for name in drifts)) > top_c - 2 * _MIN_RISE_K:
            raise Refused(f"The water, at {now_c:.1f} °C, is too near jacket.limit_c. Let it cool.")
        sent = pulse(bench, on_s, STIRRING, duty=duty, heartbeat=heartbeat, top_c=top_c)
        return _without_drift(drifts, sent)

    asked_s = FIRST_PULSE_S
    found = heat(asked_s)
    while max(found.gain_k.values()) < _MIN_RISE_K and asked_s < LONGEST_PULSE_S:
        if found.no_response:
            break
        asked_s *= 3
        found = heat(asked_s)
    on_s, gain_k = found.on_s, found.gain_k
    if gain_k["bucket"] > max(gain_k["jacket"], _MIN_RISE_K):
        text = "The heater warms the bucket probe more than the jacket probe."
        yield Defect.PROBES_SWAPPED("probes", text)
        return
    if (rise_k := gain_k["jacket"]) < _MIN_RISE_K:
        yield Defect.HEATER_DEAD("heater", f"Heating for {on_s} s did not warm the jacket probe.")
        return

    # Without the heater output or the heartbeat, a pulse must have no effect. These pulses are
    # longer because the jacket is now warmer.
    repeat_s = ceil(1.2 * on_s)
    if heat(repeat_s, duty=0.0).gain_k["jacket"] > rise_k / 2:
        yield Defect.HEATER_STUCK_ON("heater", "The heater works while its output is off.")
    else:
        text = f"Heating for {on_s} s warms the jacket by {rise_k:.1f} K."
        yield ok_finding("heater", text, rise_k=rise_k)
    if heat(repeat_s, heartbeat=False).gain_k["jacket"] > rise_k / 2:
        yield Defect.MASTER_BYPASSED("master relay", "The heater works without the heartbeat.")
    else:
        yield ok_finding("master relay", "The relay cuts off the heater when the heartbeat stops.")
    if bench.instrument.pins.cooling is not None:
        yield _check_cooling(bench)


def _without_drift(drifts_k_per_min: dict[str, float], found: Pulse) -> Pulse:
    """Subtract a rising drift from the gains. A falling drift dies away, so it is not added."""
    net_k = {
        name: gain_k - max(drifts_k_per_min[name], 0.0) * found.length_s / 60
        for name, gain_k in found.gain_k.items()
    }
    return replace(found, gain_k=net_k)


def _check_cooling(bench: Workbench) -> Finding:
    closed = bench.log.line("jacket", _DRIFT_S // 2)
    bench.record(_DRIFT_S + 10, OutputRequest(stirrer=True, cooling=True))
    running = bench.log.line("jacket", _DRIFT_S)
    cooling = closed.drift_k_per_min - running.drift_k_per_min
    if cooling < max(4 * hypot(closed.drift_u_k_per_min, running.drift_u_k_per_min), 0.03):
        return Defect.COOLING_DEAD("cooling", "Opening the valve does not cool the jacket.")
    return ok_finding("cooling", f"The rate is {cooling:.2f} K/min.", cooling_k_per_min=cooling)
