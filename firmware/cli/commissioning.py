"""`doctor`, `tune` and `probe`: they take the hardware while the service is stopped."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from enum import StrEnum
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer
from msgspec.structs import asdict

from firmware.cli.output import show, show_json, show_table, tell
from firmware.cli.usage import AsJson, examples
from firmware.commissioning.doctor.findings import Defect, Finding, Verdict
from firmware.commissioning.doctor.parts import (
    DRIFT_MINUTES,
    FEWEST_DRIFT_MINUTES,
    MOST_DRIFT_MINUTES,
    Part,
)
from firmware.errors import BadInput
from firmware.home import Home

if TYPE_CHECKING:
    from firmware.commissioning.hardware_access import Site
    from firmware.commissioning.probe_calibration import Calibrated
    from firmware.commissioning.workbench import Workbench
    from firmware.instrument.settings import Instrument
    from firmware.records.entries import ProbeChange

commands = typer.Typer()
probe = typer.Typer(
    help="Calibrate a thermometer probe. Stop the service first.",
    epilog=examples("probe ice", "probe reference --baths 2", "probe match", "probe history"),
    no_args_is_help=True,
)
commands.add_typer(probe, name="probe")


class Which(StrEnum):
    BUCKET = "bucket"
    JACKET = "jacket"


Sim = Annotated[bool, typer.Option("--sim", help="Rehearse on the simulator, in virtual time.")]
Write = Annotated[
    bool | None, typer.Option(help="Change the instrument file. Default: yes, but not with --sim.")
]
Probe = Annotated[Which, typer.Argument(metavar="[PROBE]", help="bucket or jacket.")]


@commands.command(
    epilog=examples("doctor", "doctor probes switches", "doctor drift --resistor", "doctor --sim")
)
def doctor(
    parts: Annotated[
        list[Part] | None,
        typer.Argument(metavar="[PART]...", help=f"{', '.join(Part)}. Default: all."),
    ] = None,
    sim: Sim = False,
    confirm_clock: Annotated[
        bool,
        typer.Option(
            "--confirm-clock", help="Record that the clock is right, despite later records."
        ),
    ] = False,
    resistor: Annotated[
        bool,
        typer.Option("--resistor", help="Measure the drift on a fixed resistor, not in water."),
    ] = False,
    drift_minutes: Annotated[
        int,
        typer.Option(
            min=FEWEST_DRIFT_MINUTES,
            max=MOST_DRIFT_MINUTES,
            metavar="N",
            help="How long to measure the drift.",
        ),
    ] = DRIFT_MINUTES,
    as_json: AsJson = False,
) -> None:
    """Check the build, and name the remedy for each finding. It never energises the igniter."""
    from firmware.commissioning.doctor.examination import examine, examine_on_resistor
    from firmware.commissioning.doctor.host import check_system, confirm_site_clock
    from firmware.commissioning.hardware_access import NoHardware

    home, chosen = Home.find(), parts or list(Part)
    if resistor and set(chosen) != {Part.DRIFT}:
        raise BadInput("--resistor is for one part only. Run `bombcal doctor drift --resistor`.")
    instrument = _instrument(home, sim, writes=False)
    findings: list[Finding] = []

    def report(finding: Finding) -> None:
        findings.append(finding)
        (tell if as_json else show)(*_finding_lines(finding))

    if not sim and Part.HOST in chosen:
        for finding in check_system(instrument):
            report(finding)
    if not any(finding.verdict is Verdict.FAIL for finding in findings):
        try:
            with _site(home, instrument, sim) as site:
                if confirm_clock:
                    confirm_site_clock(site)
                if resistor:
                    examine_on_resistor(site, report, drift_minutes)
                else:
                    examine(site, chosen, report, drift_minutes)
        except NoHardware as error:
            report(Defect.HARDWARE("hardware", str(error)))
    counts = {each: sum(finding.verdict is each for finding in findings) for each in Verdict}
    passed = not counts[Verdict.FAIL] and not counts[Verdict.SKIP]
    if as_json:
        show_json({"simulated": sim, "passed": passed, "findings": findings})
    else:
        summary = ", ".join(f"{count} {verdict}" for verdict, count in counts.items() if count)
        show(f"{'SIMULATED: ' if sim else ''}{summary}.")
    if not passed:
        raise typer.Exit(1)


@commands.command(epilog=examples("tune", "tune --no-write", "tune --sim"))
def tune(sim: Sim = False, write: Write = None, as_json: AsJson = False) -> None:
    """Measure the jacket's heater and the bucket's heat leak (15 min), and write the settings."""
    from firmware.commissioning import tuning
    from firmware.commissioning.hardware_access import workbench
    from firmware.instrument.writer import change_settings

    home, writes = Home.find(), not sim if write is None else write
    with _site(home, _instrument(home, sim, writes), sim) as site:
        with workbench(site) as bench:
            found = tuning.tune(bench)
        if writes:
            change_settings(home.instrument_file, "jacket", found.settings())
    tell(*found.warnings)
    if as_json:
        show_json({"simulated": sim, "written": writes} | asdict(found))
        return
    show("[jacket]", *(f"{key} = {value}" for key, value in found.settings().items()))
    if not found.too_weak_for_adiabatic:
        show(f"Adiabatic work needs {found.needed_k_per_min:.2f} K/min, so the heater will do.")
    show(_outcome(home, sim, writes))


@probe.command(epilog=examples("probe ice", "probe ice jacket"))
def ice(
    which: Probe = Which.BUCKET, sim: Sim = False, write: Write = None, as_json: AsJson = False
) -> None:
    """Set a probe's offset, or a thermistor's R25, at the ice point."""
    from firmware.commissioning.probe_calibration import at_ice_point

    _calibrate(lambda bench: at_ice_point(bench, which.value), sim, write, as_json)


@probe.command(
    epilog=examples("probe reference", "probe reference --baths 2", "probe reference --at-c 25.02")
)
def reference(
    which: Probe = Which.BUCKET,
    baths: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=5,
            metavar="N",
            help="Two set the gain or β too; three, a thermistor's curvature.",
        ),
    ] = None,
    at_c: Annotated[
        list[float] | None,
        typer.Option(metavar="N", help="A bath's temperature, if known beforehand. Repeatable."),
    ] = None,
    sim: Sim = False,
    write: Write = None,
    as_json: AsJson = False,
) -> None:
    """Calibrate a probe against a reference thermometer."""
    from firmware.commissioning.probe_calibration import against_reference

    if at_c and baths not in (None, len(at_c)):
        raise BadInput(f"--baths is {baths}, but --at-c names {len(at_c)}. Give one or the other.")
    if not all(-5 <= celsius <= 80 for celsius in at_c or ()):
        raise BadInput("--at-c is out of range. Give -5 to 80 °C.")
    known_c: list[float | None] = [*at_c] if at_c else [None] * (baths or 1)
    measure = partial(against_reference, probe=which.value, references_c=known_c)
    _calibrate(measure, sim, write, as_json, at_c or ())


@probe.command(epilog=examples("probe match"))
def match(sim: Sim = False, write: Write = None, as_json: AsJson = False) -> None:
    """Make the jacket's probe read as the bucket's does."""
    from firmware.commissioning.probe_calibration import matched_to_bucket

    _calibrate(matched_to_bucket, sim, write, as_json)


@probe.command(epilog=examples("probe history"))
def history(
    sim: Annotated[bool, typer.Option("--sim", help="Those of the simulator.")] = False,
    as_json: AsJson = False,
) -> None:
    """List the changes that have been made to the probes."""
    from firmware.records.store import Store

    records, changes = Home.find().records(sim), []
    if records.exists():
        with closing(Store(records)) as store:
            changes = store.probe_changes()
    if as_json:
        show_json({"changes": [{"after_run": run} | asdict(change) for run, change in changes]})
    elif changes:
        rows = (
            [f"{each.made_utc:%Y-%m-%d %H:%M}", str(run), each.probe, *_values(each), each.reason]
            for run, each in changes
        )
        show_table(["UTC", "After run", "Probe", "Offset or R25", "Gain or β", "From"], rows)
    else:
        show("No probe has been calibrated.")


def _calibrate(
    measure: Callable[[Workbench], Calibrated],
    sim: bool,
    write: bool | None,
    as_json: bool,
    baths_c: Sequence[float] = (),
) -> None:
    from firmware.commissioning.hardware_access import workbench
    from firmware.commissioning.probe_calibration import adopt

    home, writes = Home.find(), not sim if write is None else write
    with _site(home, _instrument(home, sim, writes), sim, baths_c) as site:
        with workbench(site) as bench:
            found = measure(bench)
        change = found.change
        if writes:
            adopt(change, home.instrument_file, site.records)
    tell(*found.warnings)
    if writes and change.affects_capacity:
        changed = "curve" if change.curve else "gain"
        tell(f"The new {changed} changes every rise: renew the heat capacity.")
    if writes and change.probe == "bucket" and site.instrument.jacket_probe is not None:
        tell("Now match the jacket's probe to it: `bombcal probe match`.")
    if as_json:
        flags = {"simulated": sim, "written": writes, "affects_capacity": change.affects_capacity}
        show_json(flags | asdict(change) | {"points": found.points, "warnings": found.warnings})
        return
    for point in found.points:
        reading = f"{point.reading_c:z.4f} ± {2 * point.reading_u_k:.4f} °C"
        show(f"The {change.probe} probe read {reading} at {point.true_c:.4f} °C.")
    show(*_change_lines(change), _outcome(home, sim, writes))


def _change_lines(change: ProbeChange) -> list[str]:
    if change.curve is None:
        return [
            "offset_k: {:+.4f} → {:+.4f}".format(*change.offset_k),
            "gain: {:.6f} → {:.6f}".format(*change.gain),
        ]
    old, new = change.curve
    lines = [
        f"R25: {old.r25_ohm:.2f} → {new.r25_ohm:.2f} Ω",
        f"β at 25 °C: {old.beta_k:.1f} → {new.beta_k:.1f} K",
    ]
    if new.c:
        lines.append(f"steinhart_hart = [{new.a:.8e}, {new.b:.8e}, {new.c:.8e}]")
    return lines


def _values(change: ProbeChange) -> tuple[str, str]:
    if change.curve is None:
        return f"{change.offset_k[1]:+.4f} K", f"{change.gain[1]:.6f}"
    return f"{change.curve[1].r25_ohm:.2f} Ω", f"{change.curve[1].beta_k:.1f} K"


def _instrument(home: Home, sim: bool, writes: bool) -> Instrument:
    from firmware.instrument.loader import load_instrument
    from firmware.simulation.reference import reference_instrument

    if sim and not writes and not home.instrument_file.exists():
        return reference_instrument()
    return load_instrument(home.instrument_file)


@contextmanager
def _site(
    home: Home, instrument: Instrument, sim: bool, baths_c: Sequence[float] = ()
) -> Iterator[Site]:
    from firmware.cli.terminal_builder import TerminalBuilder
    from firmware.commissioning.hardware_access import real_site
    from firmware.commissioning.simulated import simulated_site
    from firmware.service.lock import exclusive

    with exclusive(home):
        if sim:
            yield simulated_site(instrument, home.records(True), tell, baths_c)
        else:
            yield real_site(instrument, home.records(False), TerminalBuilder())


def _outcome(home: Home, sim: bool, written: bool) -> str:
    label = "SIMULATED. " if sim else ""
    return label + (f"Written to {home.instrument_file}." if written else "Nothing was written.")


def _finding_lines(finding: Finding) -> list[str]:
    verdict = finding.verdict.value if finding.verdict is Verdict.OK else finding.verdict.upper()
    lines = [f"{verdict:<5}{finding.subject}: {finding.text}"]
    return [*lines, f"     → {finding.remedy}"] if finding.remedy else lines
