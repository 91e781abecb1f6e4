"""Checks that each converter answers, is wired correctly and is not too noisy."""

from collections.abc import Iterator
from contextlib import suppress
from math import isnan
from statistics import fmean, median, pstdev

from firmware.calorimetry.drift import Drift
from firmware.calorimetry.fitting import reading_noise_k
from firmware.commissioning.builder import Step
from firmware.commissioning.doctor.findings import Defect, Finding, ok_finding
from firmware.commissioning.doctor.precision import usual_run
from firmware.commissioning.probe_calibration import wiring_of
from firmware.commissioning.workbench import Workbench
from firmware.control.oxygen import LEAK_MPA
from firmware.control.pressure import BLOCK_S, Transducer
from hal.ads1115 import Ads1115
from hal.ports import ProbeFault

_NOISE_S, _USABLE_SHARE = 65, 0.9
_PLAUSIBLE_C = (10.0, 40.0)
# Noise below this level does not affect a result.
_NEGLIGIBLE_NOISE_K = 0.002
_WARMING_S, _WARMING_K = 60, 1.0
_VENTED_MPA, _PRESSURE_S, _NOISE_MARGIN = 0.05, 10, 3
_DEFECT_FOR_FAULT = {
    ProbeFault.OPEN: Defect.PROBE_OPEN,
    ProbeFault.SHORT: Defect.PROBE_SHORT,
    ProbeFault.SILENT: Defect.CHIP_SILENT,
}


def check_probes(bench: Workbench) -> Iterator[Finding]:
    miswired = {name: found for name in bench.probes if (found := _wiring_fault(bench, name))}
    yield from miswired.values()
    if len(miswired) == len(bench.probes):
        return
    bench.builder.notify("Measuring the probes' noise (1 min).")
    bench.record(2)
    for channel in bench.channels.values():
        channel.warnings.clear()
    bench.record(_NOISE_S)
    for name in bench.probes:
        if name not in miswired:
            yield from _check_readings(bench, name)


def check_which_probe(bench: Workbench) -> Iterator[Finding]:
    """Without a heater, the operator warms one probe by hand to identify it."""
    log = bench.log
    bench.record(5)
    before_c = {name: log.mean_c(name, 5) for name in bench.probes}
    bench.builder.instruct(Step.WARM_PROBE)
    warmed: list[str] = []
    for _ in range(_WARMING_S):
        bench.record(1)
        if warmed := [
            name for name, at_c in before_c.items() if log.mean_c(name, 1) > at_c + _WARMING_K
        ]:
            break
    bench.builder.instruct(Step.RETURN_PROBE)
    if warmed == ["bucket"]:
        yield ok_finding("probes", "The bucket probe is connected to the correct converter.")
    elif warmed:
        yield Defect.PROBES_SWAPPED("probes", "Warming the bucket probe raised the jacket reading.")
    else:
        yield Defect.PROBE_UNMOVED("probes", "Neither reading rose when the probe was warmed.")


def check_transducer(bench: Workbench, chip: Ads1115) -> Finding:
    """The samples are filtered as they are in a run, so that one bad sample changes nothing."""
    wiring, transducer = bench.instrument.pressure, Transducer()
    levels_mpa, volts, end_s = [], [], bench.now_s + _PRESSURE_S
    while bench.now_s < end_s:
        bench.tick()
        with suppress(OSError):
            volts.append(chip.volts())
        sample_mpa = chip.poll(bench.now_s)
        if sample_mpa is not None and transducer.add_sample(bench.now_s, sample_mpa):
            levels_mpa.append(transducer.level_mpa)
    if not volts:
        return Defect.CHIP_SILENT("pressure", f"No ADS1115 answers at {wiring.i2c_address:#x}.")
    usual_v = median(volts)
    if len(levels_mpa) < _USABLE_SHARE * _PRESSURE_S / BLOCK_S:
        text = f"It gives {usual_v:z.3f} V, but should give {wiring.zero_v:g} V when vented."
        return Defect.TRANSDUCER_DEAD("pressure", text)
    mpa, noise_mpa = fmean(levels_mpa), pstdev(levels_mpa)
    text = f"It reads {mpa:z.3f} MPa ({usual_v:.4f} V), with {1e3 * noise_mpa:.1f} kPa of noise"
    if abs(mpa) > _VENTED_MPA:
        return Defect.TRANSDUCER_ZERO("pressure", f"{text}.", pressure_mpa=mpa, noise_mpa=noise_mpa)
    if _NOISE_MARGIN * noise_mpa > LEAK_MPA:
        return Defect.TRANSDUCER_NOISY("pressure", f"{text}. This could hide or imitate a leak.")
    return ok_finding("pressure", f"{text}.", pressure_mpa=mpa, noise_mpa=noise_mpa)


def _wiring_fault(bench: Workbench, name: str) -> Finding | None:
    platform = bench.platform
    found = bench.probes[name].find_wiring_fault(
        lambda wait_s: platform.sleep_until(platform.now_s() + wait_s)
    )
    return Defect[found[0].upper()](f"{name} probe", found[1]) if found else None


def _check_readings(bench: Workbench, name: str) -> Iterator[Finding]:
    channel, subject = bench.channels[name], f"{name} probe"
    wiring = wiring_of(bench.instrument, name)
    count = sum(not isnan(each) for each in bench.log.celsius[name][-_NOISE_S:])
    if count == 0 and channel.probe_fault in _DEFECT_FOR_FAULT:
        yield _DEFECT_FOR_FAULT[channel.probe_fault](
            subject, f"It gives no reading: {channel.probe_fault}."
        )
        return
    if count < _USABLE_SHARE * _NOISE_S or channel.warnings:
        yield Defect.PROBE_UNSTEADY(subject, "Its readings have gaps, jump or freeze.")
        return
    line = bench.log.line(name, _NOISE_S)
    reading_k = reading_noise_k(bench.log.trace(name, _NOISE_S))
    figures = {
        "temperature_c": line.mean_c,
        "noise_k": channel.noise_k,
        "reading_noise_k": reading_k,
    }
    in_codes = wiring.driver.reports_noise_in_codes
    codes = f" ({channel.noise_k / channel.step_k:.1f} codes)" if in_codes else ""
    text = f"It reads {line.mean_c:.2f} °C, with {1e3 * channel.noise_k:.1f} mK of noise{codes}."
    if channel.stair_k:
        yield Defect.PROBE_QUIET(
            subject, f"{text} Readings may stick by {1e3 * channel.stair_k / 2:.0f} mK.", **figures
        )
    else:
        if name == "bucket":
            # One minute is too short to measure the drift, so the text gives no RSD.
            run, steady = usual_run(bench.instrument, reading_k), Drift(reading_k)
            figures["learnt_rsd_pct"] = run.learnt_rsd_pct(steady)
            figures["textbook_rsd_pct"] = run.standard_rsd_pct(steady)
            text += " The `drift` part predicts the RSD."
        limit_k = max(wiring.driver.noise_limit_k(wiring), _NEGLIGIBLE_NOISE_K)
        report = Defect.PROBE_NOISY if channel.noise_k > limit_k else ok_finding
        yield report(subject, text, **figures)
    is_thermistor = wiring.sensor == "thermistor"
    if not _PLAUSIBLE_C[0] <= line.mean_c <= _PLAUSIBLE_C[1]:
        defect = Defect.THERMISTOR_IMPLAUSIBLE if is_thermistor else Defect.PROBE_IMPLAUSIBLE
        yield defect(subject, f"{line.mean_c:.1f} °C is far from room temperature.")
    # An ohm of lead is 2.6 K on a PT100, but 0.01 K or less on a thermistor.
    if wiring.wires == 2 and not wiring.lead_ohm and not is_thermistor:
        yield Defect.LEADS_UNCORRECTED(
            subject, "With two wires, lead resistance raises the reading."
        )
    if name == "bucket" and wiring.beta_k is not None:
        yield Defect.CURVATURE_UNKNOWN(
            subject,
            "With β alone, a result is wrong by about 0.1 % for each kelvin between the run's "
            "mean temperature and the calibration's.",
        )
