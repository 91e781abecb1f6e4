"""`probe` calibrates the thermometer probes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal

from msgspec import Meta
from msgspec.structs import asdict, replace

from firmware.cli.hardware import (
    BathTemperature,
    Sim,
    Write,
    instrument_to_use,
    open_installation,
    written_line,
)
from firmware.cli.options import Operator
from firmware.cli.output import show, show_json, show_result, table, tell
from firmware.cli.parser import Argument, AsJson, Commands
from firmware.errors import BadInput
from firmware.home import Home
from firmware.records.user import person

if TYPE_CHECKING:
    from firmware.commissioning.probe_calibration import ProbeCalibration
    from firmware.commissioning.workbench import Workbench
    from firmware.records.entries import ProbeChange

commands = Commands()
_HELP = "Calibrate a thermometer probe. Stop the service first."
_EXAMPLES = ("probe ice", "probe reference --baths 2", "probe match", "probe history")
probe = commands.group("probe", _HELP, *_EXAMPLES, has_default=False)
Probe = Annotated[Literal["bucket", "jacket"], Argument("The probe to calibrate.", "PROBE")]
Baths = Annotated[
    Annotated[int, Meta(ge=1, le=5)] | None,
    "The number of baths, 1 to 5. Two also set the gain or β. Three set a thermistor's curvature.",
]


@probe.add("probe ice", "probe ice jacket")
def ice(
    which: Probe = "bucket",
    sim: Sim = False,
    write: Write = None,
    operator: Operator = "",
    as_json: AsJson = False,
) -> None:
    """Set a probe's offset, or a thermistor's R25, at the ice point."""
    from firmware.commissioning.probe_calibration import at_ice_point

    _calibrate(lambda bench: at_ice_point(bench, which), sim, write, operator, as_json)


@probe.add("probe reference", "probe reference --baths 2", "probe reference --at-c 25.02")
def reference(
    which: Probe = "bucket",
    baths: Baths = None,
    at_c: Annotated[
        list[BathTemperature] | None, "A bath's known temperature, in °C. Repeat it for each bath."
    ] = None,
    sim: Sim = False,
    write: Write = None,
    operator: Operator = "",
    as_json: AsJson = False,
) -> None:
    """Calibrate a probe against a reference thermometer."""
    from firmware.commissioning.probe_calibration import against_reference

    if at_c and baths not in (None, len(at_c)):
        raise BadInput(f"--baths is {baths}, but --at-c gives {len(at_c)}. Give one or the other.")
    known_c: list[float | None] = [*at_c] if at_c else [None] * (baths or 1)
    measure = partial(against_reference, probe=which, references_c=known_c)
    _calibrate(measure, sim, write, operator, as_json, at_c or ())


@probe.add("probe match")
def match(
    sim: Sim = False, write: Write = None, operator: Operator = "", as_json: AsJson = False
) -> None:
    """Adjust the jacket's probe to agree with the bucket's probe."""
    from firmware.commissioning.probe_calibration import matched_to_bucket

    _calibrate(matched_to_bucket, sim, write, operator, as_json)


@probe.add("probe history")
def history(
    sim: Annotated[bool, "List the changes in the simulator's records."] = False,
    as_json: AsJson = False,
) -> None:
    """List the changes that have been made to the probes."""
    from firmware.records.store import Store

    records, changes = Home.find().records(sim), []
    if records.exists():
        with closing(Store(records, read_only=True)) as store:
            changes = store.probe_changes()
    header = ["UTC", "After run", "Probe", "Offset or R25", "Gain or β", "Reference", "By"]
    rows = (
        [
            f"{each.made_utc:%Y-%m-%d %H:%M}",
            str(run),
            each.probe,
            *_values(each),
            each.reason,
            person(each.operator, each.user),
        ]
        for run, each in changes
    )
    keys = {"changes": [{"after_run": run} | asdict(change) for run, change in changes]}
    show_result(as_json, keys, *table(header, rows, "No probe has been calibrated."))


def _calibrate(
    measure: Callable[[Workbench], ProbeCalibration],
    sim: bool,
    write: bool | None,
    operator: str,
    as_json: bool,
    baths_c: Sequence[float] = (),
) -> None:
    from firmware.commissioning.hardware_access import workbench
    from firmware.commissioning.probe_calibration import adopt

    writes = not sim if write is None else write
    with open_installation(instrument_to_use(sim, writes), sim, baths_c) as installation:
        if writes:
            installation.instrument.routine.require_name(operator)
        with workbench(installation) as bench:
            found = measure(bench)
        change = replace(found.change, operator=operator)
        if writes:
            adopt(change, Home.find().instrument_file, installation.records)
    tell(*found.warnings)
    if writes and change.affects_capacity:
        changed = "curve" if change.curve else "gain"
        tell(f"The new {changed} changes every measured rise, so renew the heat capacity.")
    if writes and change.probe == "bucket" and installation.instrument.jacket_probe is not None:
        tell("Now match the jacket's probe to it: `bombcal probe match`.")
    if as_json:
        flags = {"simulated": sim, "written": writes, "affects_capacity": change.affects_capacity}
        show_json(flags | asdict(change) | {"points": found.points, "warnings": found.warnings})
        return
    for point in found.points:
        reading = f"{point.reading_c:z.4f} ± {2 * point.reading_u_k:.4f} °C"
        show(f"The {change.probe} probe read {reading} at {point.true_c:.4f} °C.")
    show(*_change_lines(change), written_line(sim, writes))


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
