"""The heater, its relay, the master relay and the cooling valve, each by its effect."""

from __future__ import annotations

from collections.abc import Iterator
from math import ceil, hypot

from msgspec.structs import replace

from firmware.commissioning.doctor.findings import Defect, Finding, sound
from firmware.commissioning.heat_pulse import FIRST_PULSE_S, LONGEST_PULSE_S, Pulse, pulse
from firmware.commissioning.workbench import STIRRING, Workbench
from firmware.control.gate import OutputRequest
from firmware.errors import Refused

_DRIFT_S = 60
_PLAIN_K, _BELOW_LIMIT_K = 0.6, 5.0
# No room warms a jacket as fast as this.
_RUNAWAY_K_PER_MIN = 0.5


def check_heater(bench: Workbench) -> Iterator[Finding]:
    bench.builder.tell("Trying the heater and the master relay (5 to 20 min).")
    bench.watch(_DRIFT_S, STIRRING)
    drifts = {name: bench.log.line(name, _DRIFT_S).drift_k_per_min for name in bench.probes}
    if (fastest := max(drifts.values())) > _RUNAWAY_K_PER_MIN:
        text = f"The water warms by {fastest:.1f} K/min with every output off."
        yield Defect.HEATER_UNCONTROLLED("heater", text)
        return
    top_c = bench.instrument.jacket.limit_c - _BELOW_LIMIT_K

    def heat(on_s: int, duty: float = 1.0, beat: bool = True) -> Pulse:
        if (now_c := max(bench.log.mean_c(name, 5) for name in drifts)) > top_c - 2 * _PLAIN_K:
            raise Refused(f"At {now_c:.1f} °C the water is too near its limit. Let it cool.")
        return _beyond(drifts, pulse(bench, on_s, STIRRING, duty=duty, beat=beat, top_c=top_c))

    asked_s = FIRST_PULSE_S
    found = heat(asked_s)
    while max(found.gain_k.values()) < _PLAIN_K and asked_s < LONGEST_PULSE_S:
        if found.unanswered:
            break
        asked_s *= 3
        found = heat(asked_s)
    on_s, gain_k = found.on_s, found.gain_k
    if gain_k["bucket"] > max(gain_k["jacket"], _PLAIN_K):
        yield Defect.PROBES_SWAPPED(
            "probes", "The heater warms the probe that is named the bucket's."
        )
        return
    if (rise_k := gain_k["jacket"]) < _PLAIN_K:
        yield Defect.HEATER_DEAD("heater", f"{on_s} s of it did not warm the jacket's probe.")
        return

    # The same pulse with one link missing must do nothing. It is longer, for a warmer jacket.
    again_s = ceil(1.2 * on_s)
    if heat(again_s, duty=0.0).gain_k["jacket"] > rise_k / 2:
        yield Defect.HEATER_STUCK_ON("heater", "It heats with its output low.")
    else:
        yield sound("heater", f"{on_s} s of it warm the jacket by {rise_k:.1f} K.", rise_k=rise_k)
    if heat(again_s, beat=False).gain_k["jacket"] > rise_k / 2:
        yield Defect.MASTER_BYPASSED("master relay", "The heater works without the heartbeat.")
    else:
        yield sound("master relay", "It cuts the heater when the heartbeat stops.")
    if bench.instrument.pins.cooling is not None:
        yield _cooling(bench)


def _beyond(drifts_k_per_min: dict[str, float], found: Pulse) -> Pulse:
    """A warm room's share is taken off. A falling drift is not added back, since it dies away."""
    beyond_k = {
        name: gain_k - max(drifts_k_per_min[name], 0.0) * found.length_s / 60
        for name, gain_k in found.gain_k.items()
    }
    return replace(found, gain_k=beyond_k)


def _cooling(bench: Workbench) -> Finding:
    shut = bench.log.line("jacket", _DRIFT_S // 2)
    bench.watch(_DRIFT_S + 10, OutputRequest(stirrer=True, cooling=True))
    running = bench.log.line("jacket", _DRIFT_S)
    cooling = shut.drift_k_per_min - running.drift_k_per_min
    if cooling < max(4 * hypot(shut.drift_u_k_per_min, running.drift_u_k_per_min), 0.03):
        return Defect.COOLING_DEAD("cooling", "Opening its valve does not cool the jacket.")
    return sound("cooling", f"It takes off {cooling:.2f} K/min.", cooling_k_per_min=cooling)
