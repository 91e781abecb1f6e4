"""The stirrer turns, and ten minutes of it warm the bucket by 0.01 K at most (D5865 6.4)."""

from __future__ import annotations

from collections.abc import Iterator
from math import hypot

from firmware.commissioning.doctor.findings import Defect, Finding, sound
from firmware.commissioning.workbench import STIRRING, Workbench
from firmware.control.gate import OutputRequest
from firmware.control.interlocks import STIRRER_SLOW_S, STIRRER_SPIN_UP_S
from firmware.control.jacket import JacketControl
from firmware.errors import Refused

_LIMIT_K, _PERIOD_S, _MOST_PERIODS, _SETTLE_S = 0.01, 600, 3, 120
# Beyond this head, the doubt in the heat leak hides the stirring.
_LARGEST_HEAD_K, _LEAK_DOUBT = 0.3, 0.3
_INTERVALS = 10
_HOLDING = OutputRequest(power=True, stirrer=True, cooling=True)


def check_stirring(bench: Workbench) -> Iterator[Finding]:
    if not bench.steady_inputs().lid_shut:
        raise Refused("The lid is open.")
    if bench.instrument.pins.tachometer is not None and not _turns(bench):
        yield Defect.STIRRER_STILL("stirrer", "The tachometer gives no steady pulses.")
        return
    bench.builder.tell("Measuring the heat of stirring (12 min; up to 32 with a noisy probe).")
    control = JacketControl(bench.instrument.jacket)
    stir(bench, control, _SETTLE_S)
    for periods in range(1, _MOST_PERIODS + 1):
        stir(bench, control, _PERIOD_S)
        finding = _judged(bench, periods * _PERIOD_S, last=periods == _MOST_PERIODS)
        if finding is not None:
            yield finding
            return


def _turns(bench: Workbench) -> bool:
    """As in a run, a pulse must be counted in every interval. Interference cannot keep that up."""
    bench.wait(STIRRER_SPIN_UP_S, STIRRING)
    counts = {bench.inputs.tachometer_pulses}
    for _ in range(_INTERVALS):
        bench.wait(STIRRER_SLOW_S, STIRRING)
        counts.add(bench.inputs.tachometer_pulses)
    return len(counts) > _INTERVALS


def stir(bench: Workbench, control: JacketControl, seconds: int) -> None:
    """A jacket with a heater is held at the bucket's temperature."""
    if bench.instrument.pins.heater is None:
        bench.watch(seconds, STIRRING)
        return
    log = bench.log
    for _ in range(seconds):
        noise_k = max(bench.channels["jacket"].noise_k / 5, 5e-4)
        duty = control.hold(log.mean_c("bucket", 30), log.mean_c("jacket", 1), noise_k)
        bench.watch(1, _HOLDING, duty)
        control.sent(log.duty[-1])


def _judged(bench: Workbench, seconds: int, last: bool) -> Finding | None:
    """None where more readings may settle it."""
    line = bench.log.line("bucket", seconds)
    head_k = bench.log.mean_c("jacket", seconds) - line.mean_c if "jacket" in bench.probes else 0.0
    if abs(head_k) > _LARGEST_HEAD_K:
        return Defect.STIRRING_UNSURE("stirrer", f"The jacket is {head_k:+.1f} K from the bucket.")
    leaked_k = 10 * bench.instrument.jacket.bucket_leak_per_min * head_k
    rise_k = 10 * line.drift_k_per_min - leaked_k
    u_k = hypot(10 * line.drift_u_k_per_min, _LEAK_DOUBT * leaked_k)
    text = f"Ten minutes give {rise_k:+.4f} ± {2 * u_k:.4f} K; D5865 6.4 allows {_LIMIT_K} K."
    if rise_k - 2 * u_k > _LIMIT_K:
        return Defect.STIRRING_HEAT("stirrer", text, rise_k=rise_k, rise_u_k=u_k)
    # Stirring cannot cool: a bucket that falls did not start level with its surroundings.
    falls = rise_k + 3 * u_k < 0
    if rise_k + 2 * u_k <= _LIMIT_K and not falls:
        return sound("stirrer", text, rise_k=rise_k, rise_u_k=u_k)
    if falls or last:
        return Defect.STIRRING_UNSURE("stirrer", text, rise_k=rise_k, rise_u_k=u_k)
    return None
