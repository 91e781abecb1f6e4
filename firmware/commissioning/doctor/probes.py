"""The converters: whether each answers, what is wired to it, and how noisy it is."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from math import isnan
from statistics import fmean, median, pstdev

from firmware.calorimetry.drift import Drift
from firmware.calorimetry.fitting import reading_noise_k
from firmware.commissioning.builder import Step
from firmware.commissioning.doctor.findings import Defect, Finding, sound
from firmware.commissioning.doctor.precision import usual_run
from firmware.commissioning.probe_calibration import wiring_of
from firmware.commissioning.workbench import Workbench
from firmware.control.oxygen import LEAK_MPA
from firmware.control.pressure import BLOCK_S, Transducer
from hal.ads1115 import Ads1115
from hal.excitation import choose_excitation
from hal.max31865 import Max31865
from hal.ports import ProbeFault
from hal.scales import scale_for
from hal.wiring import ProbeWiring

_NOISE_S, _USABLE_SHARE = 65, 0.9
_PLAUSIBLE_C = (10.0, 40.0)
# About twice what each datasheet gives. No result suffers from less than the last figure.
_MAX31865_NOISY_K, _ADS122C04_NOISY_TIMES, _NEVER_NOISY_K = 0.22, 2.4, 0.002
# A probe at room temperature is a quarter of its reference; the wrong kind, ten times off.
_NOTHING, _A_TENTH, _FULL_SCALE = 0.01, 0.06, 0.99
_HAND_S, _HAND_K = 60, 1.0
_VENTED_MPA, _PRESSURE_S, _NOISE_MARGIN = 0.05, 10, 3
_BY_TROUBLE = {
    ProbeFault.OPEN: Defect.PROBE_OPEN,
    ProbeFault.SHORT: Defect.PROBE_SHORT,
    ProbeFault.SILENT: Defect.CHIP_SILENT,
}


def check_probes(bench: Workbench) -> Iterator[Finding]:
    miswired = {name: found for name in bench.probes if (found := _wiring(bench, name))}
    yield from miswired.values()
    if len(miswired) == len(bench.probes):
        return
    bench.builder.tell("Measuring the probes' noise (1 min).")
    bench.watch(2)
    for channel in bench.channels.values():
        channel.warnings.clear()
    bench.watch(_NOISE_S)
    for name in bench.probes:
        if name not in miswired:
            yield from _readings(bench, name)


def check_which_probe(bench: Workbench) -> Iterator[Finding]:
    """Where there is no heater to tell two probes apart, a hand does."""
    log = bench.log
    bench.watch(5)
    before_c = {name: log.mean_c(name, 5) for name in bench.probes}
    bench.builder.ask(Step.WARM_PROBE)
    warmed: list[str] = []
    for _ in range(_HAND_S):
        bench.watch(1)
        if warmed := [
            name for name, at_c in before_c.items() if log.mean_c(name, 1) > at_c + _HAND_K
        ]:
            break
    bench.builder.ask(Step.RETURN_PROBE)
    if warmed == ["bucket"]:
        yield sound("probes", "The bucket's probe is the one in the bucket.")
    elif warmed:
        yield Defect.PROBES_SWAPPED(
            "probes", "Warming the bucket's probe moved the jacket's reading."
        )
    else:
        yield Defect.PROBE_UNMOVED("probes", "Neither reading rose in the hand.")


def check_transducer(bench: Workbench, chip: Ads1115) -> Finding:
    """The samples are filtered as they are in a run, so that one bad sample changes nothing."""
    wiring, transducer = bench.instrument.pressure, Transducer()
    levels_mpa, volts, end_s = [], [], bench.now_s + _PRESSURE_S
    while bench.now_s < end_s:
        bench.tick()
        with suppress(OSError):
            volts.append(chip.volts())
        sample_mpa = chip.poll(bench.now_s)
        if sample_mpa is not None and transducer.take(bench.now_s, sample_mpa):
            levels_mpa.append(transducer.level_mpa)
    if not volts:
        return Defect.CHIP_SILENT("pressure", f"No ADS1115 answers at {wiring.i2c_address:#x}.")
    usual_v = median(volts)
    if len(levels_mpa) < _USABLE_SHARE * _PRESSURE_S / BLOCK_S:
        text = f"It gives {usual_v:z.3f} V; vented is {wiring.zero_v:g} V."
        return Defect.TRANSDUCER_DEAD("pressure", text)
    mpa, noise_mpa = fmean(levels_mpa), pstdev(levels_mpa)
    text = f"It reads {mpa:z.3f} MPa ({usual_v:.4f} V), with {1e3 * noise_mpa:.1f} kPa of noise"
    if abs(mpa) > _VENTED_MPA:
        return Defect.TRANSDUCER_ZERO("pressure", f"{text}.", pressure_mpa=mpa, noise_mpa=noise_mpa)
    if _NOISE_MARGIN * noise_mpa > LEAK_MPA:
        return Defect.TRANSDUCER_NOISY(
            "pressure", f"{text}: it could hide a leak, or pass for one."
        )
    return sound("pressure", f"{text}.", pressure_mpa=mpa, noise_mpa=noise_mpa)


def _wiring(bench: Workbench, name: str) -> Finding | None:
    """A MAX31865 shows more of its probe when it is asked in both wirings."""
    probe, wiring, subject = bench.probes[name], wiring_of(bench.instrument, name), f"{name} probe"
    if not isinstance(probe, Max31865):
        return None
    platform = bench.platform
    survey = probe.survey(lambda wait_s: platform.sleep_until(platform.now_s() + wait_s))
    if survey is None:
        return Defect.CHIP_SILENT(subject, f"No MAX31865 answers on CE{wiring.spi_device}.")
    if survey.leads_open:
        return Defect.PROBE_OPEN(subject, "A lead is open.")
    if survey.ratio < _NOTHING:
        return Defect.PROBE_SHORT(subject, "It has next to no resistance.")
    if survey.ratio < _A_TENTH:
        return Defect.PROBE_IS_PT100(
            subject, "It reads a tenth of its due: a PT100 on a PT1000 board."
        )
    if survey.ratio > _FULL_SCALE:
        text = "It is off the scale with its leads whole: a PT1000 on a PT100 board."
        return Defect.PROBE_IS_PT1000(subject, text)
    # Three-wire mode takes off what lies on FORCE2: one lead if so jumpered, and else everything.
    jumpered_for_three = survey.three_wire_ratio > survey.ratio / 2
    if jumpered_for_three and wiring.wires != 3:
        return Defect.WIRES_THREE(subject, f"The board is set for three wires, not {wiring.wires}.")
    if wiring.wires == 3 and not jumpered_for_three:
        return Defect.WIRES_NOT_THREE(subject, "The board is not set for three wires.")
    return None


def _readings(bench: Workbench, name: str) -> Iterator[Finding]:
    channel, wiring, subject = (
        bench.channels[name],
        wiring_of(bench.instrument, name),
        f"{name} probe",
    )
    count = sum(not isnan(each) for each in bench.log.celsius[name][-_NOISE_S:])
    if count == 0 and channel.trouble in _BY_TROUBLE:
        yield _BY_TROUBLE[channel.trouble](subject, f"It gives no reading: {channel.trouble}.")
        return
    if count < _USABLE_SHARE * _NOISE_S or channel.warnings:
        yield Defect.PROBE_UNSTEADY(subject, "Its readings break off, jump or freeze.")
        return
    line = bench.log.line(name, _NOISE_S)
    reading_k = reading_noise_k(bench.log.trace(name, _NOISE_S))
    figures = {
        "temperature_c": line.mean_c,
        "noise_k": channel.noise_k,
        "reading_noise_k": reading_k,
    }
    codes = f" ({channel.noise_k / channel.step_k:.1f} codes)" if wiring.chip == "max31865" else ""
    text = f"It reads {line.mean_c:.2f} °C, with {1e3 * channel.noise_k:.1f} mK of noise{codes}."
    if channel.stair_k:
        yield Defect.PROBE_QUIET(
            subject, f"{text} Readings may stick by {1e3 * channel.stair_k / 2:.0f} mK.", **figures
        )
    else:
        if name == "bucket":
            # One minute cannot show the drift, so the text leaves the RSD to that part.
            run, steady = usual_run(bench.instrument, reading_k), Drift(reading_k)
            figures["learnt_rsd_pct"] = run.learnt_rsd_pct(steady)
            figures["textbook_rsd_pct"] = run.standard_rsd_pct(steady)
            text += " The `drift` part predicts the RSD."
        report = Defect.PROBE_NOISY if channel.noise_k > _noisy_k(wiring) else sound
        yield report(subject, text, **figures)
    is_thermistor = wiring.sensor == "thermistor"
    if not _PLAUSIBLE_C[0] <= line.mean_c <= _PLAUSIBLE_C[1]:
        flaw = Defect.THERMISTOR_IMPLAUSIBLE if is_thermistor else Defect.PROBE_IMPLAUSIBLE
        yield flaw(subject, f"{line.mean_c:.1f} °C is far from room temperature.")
    # An ohm of lead is 2.6 K on a PT100, but 0.01 K or less on a thermistor.
    if wiring.wires == 2 and not wiring.lead_ohm and not is_thermistor:
        yield Defect.LEADS_UNCORRECTED(subject, "With two wires, the leads read as warmth.")
    if name == "bucket" and wiring.beta_k is not None:
        yield Defect.CURVATURE_UNKNOWN(
            subject,
            "With β alone, a result is wrong by about 0.1 % for each kelvin between the run's "
            "mean temperature and the calibration's.",
        )


def _noisy_k(wiring: ProbeWiring) -> float:
    if wiring.chip == "max31865":
        return _MAX31865_NOISY_K
    datasheet_k = choose_excitation(wiring).noise_ohm / scale_for(wiring).ohm_per_k
    return max(_ADS122C04_NOISY_TIMES * datasheet_k, _NEVER_NOISY_K)
