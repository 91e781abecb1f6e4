"""`calibration`: the series in hand, its adoption, the control chart and the history."""

from __future__ import annotations

import shlex
from typing import TYPE_CHECKING, Annotated, Any

import typer

from firmware.cli.fuel import number
from firmware.cli.option_groups import CHARGE, takes
from firmware.cli.output import show, show_json, show_table, tell
from firmware.cli.paperwork import Operator, group, records
from firmware.cli.usage import AsJson, examples

if TYPE_CHECKING:
    from firmware.laboratory.calibration import Chart, Overview
    from firmware.records.entries import Calibration

commands = typer.Typer()
calibration = group(
    commands,
    "calibration",
    "The heat capacity of a bomb and method, and the checks on it.",
    examples("run --kind calibration --mass-g 1.0012", "calibration", "calibration adopt"),
)
_SETUP = {name: CHARGE[name] for name in ("bomb", "standard")}
_HALF_WIDTH = 20

Linear = Annotated[bool, typer.Option("--linear", help="Fit ε as a straight line in the rise.")]
FromRun = Annotated[int | None, number("Reach back to this run. Default: since the last adopted.")]
Changed = Annotated[
    bool,
    typer.Option("--changed", help="The apparatus was changed, so ε may differ from the last."),
]


@calibration.command("show", epilog=examples("calibration", "calibration --linear --bomb B2"))
@takes(_SETUP)
def show_(
    linear: Linear = False,
    from_run: FromRun = None,
    changed: Changed = False,
    as_json: AsJson = False,
    **setup: Any,
) -> None:
    """Show the heat capacity in force, and the series in hand. This is the default."""
    from firmware.reports.exports import calibration_json

    series = {"linear": linear, "from_run": from_run, "changed": changed, **setup}
    found = _overview(**series)
    in_force, candidate = found.adopted[-1] if found.adopted else None, found.candidate
    if as_json:
        typed = found.typed_j_per_k
        keys = {
            "setup": found.setup,
            "heat_capacity_j_per_k": in_force.capacity.mean_j_per_k if in_force else typed,
            "in_force": in_force and calibration_json(in_force),
            "runs": found.runs,
            "runs_needed": found.runs_needed,
            "candidate": candidate and calibration_json(candidate),
            "series_id": found.series_id,
            "warnings": found.warnings,
        }
        show_json(keys)
        return
    show(f"Bomb {found.setup.bomb}, {found.setup.standard}, {found.setup.method}", "")
    if in_force is not None:
        _show_calibration("In force", in_force, checks=False)
    elif found.typed_j_per_k is not None:
        show(f"In force: {found.typed_j_per_k:g} J/K, typed in the instrument file.")
    else:
        show("No heat capacity is in force.")
    _show_series(found, series)


@calibration.command(
    epilog=examples("calibration adopt", 'calibration adopt --changed --reason "New bucket"')
)
@takes(_SETUP)
def adopt(
    linear: Linear = False,
    from_run: FromRun = None,
    changed: Changed = False,
    reason: Annotated[
        str, typer.Option(metavar="TEXT", help="What was changed, or why it may fail its rules.")
    ] = "",
    series_id: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Adopt only the series that was shown with this ID."),
    ] = None,
    operator: Operator = "",
    as_json: AsJson = False,
    **setup: Any,
) -> None:
    """Put the series in hand in force, for the runs that start from now on."""
    from firmware.records.entries import Calibration
    from firmware.reports.exports import calibration_json

    series = {"linear": linear, "from_run": from_run, "changed": changed, **setup}
    if series_id is not None:
        series["series_id"] = series_id
    with records() as client:
        adopted = client.call("adopt", Calibration, reason=reason, operator=operator, **series)
    if as_json:
        show_json(calibration_json(adopted))
    else:
        _show_calibration("Adopted", adopted)


@calibration.command(epilog=examples("run --kind check --mass-g 1.0012", "calibration chart"))
@takes(_SETUP)
def chart(as_json: AsJson = False, **setup: Any) -> None:
    """Show the control chart: how far each check run misses the certified value."""
    found = _overview(**setup).chart
    if as_json:
        show_json(found)
    elif not found.points:
        show("No check run is finished under this calibration. See `bombcal run --kind check`.")
    else:
        _show_chart(found)


@calibration.command(epilog=examples("calibration history --json"))
@takes(_SETUP)
def history(as_json: AsJson = False, **setup: Any) -> None:
    """List every calibration that was adopted. The last is in force."""
    from firmware.reports.exports import calibration_json

    adopted = _overview(**setup).adopted
    if as_json:
        show_json({"calibrations": [calibration_json(each) for each in adopted]})
    elif not adopted:
        show("No calibration has been adopted.")
    else:
        header = ("No.", "Adopted", "ε, J/K", "RSD, %", "Runs", "Rules", "Reason")
        show_table(header, map(_history_cells, adopted))


def _overview(**arguments: Any) -> Overview:
    from firmware.laboratory.calibration import Overview

    with records() as client:
        found = client.call("calibration", Overview, **arguments)
    tell(*(f"warning: {warning}" for warning in found.warnings))
    return found


def _show_calibration(title: str, shown: Calibration, checks: bool = True) -> None:
    from firmware.reports.calculation import calibration_facts
    from firmware.reports.document import Section, checks_table
    from firmware.reports.rendering import section_lines

    table = checks_table(shown.checks) if checks else ()
    show(*section_lines(Section(title, list(calibration_facts(shown)), table)))


def _show_series(found: Overview, series: dict[str, Any]) -> None:
    points = {point.run: point for point in found.candidate.points} if found.candidate else {}
    rows = [
        (
            str(row.run),
            f"{row.started_utc:%Y-%m-%d}",
            f"{row.mass_g:.4f}",
            f"{points[row.run].theta_k:.4f}" if row.run in points else "",
            f"{points[row.run].capacity_j_per_k:.1f}" if row.run in points else "",
            "excluded" if row.excluded else row.status or "",
        )
        for row in found.runs
    ]
    if found.candidate is not None:
        show("")
        _show_calibration("The series in hand", found.candidate)
    if rows:
        show("")
        show_table(("Run", "Day", "Mass, g", "θ, K", "ε, J/K", "Status"), rows)
    if (lacking := found.runs_needed - len(points)) > 0:
        show("", f"A series needs {lacking} more: `bombcal run --kind calibration`.")
    elif found.candidate is not None and found.candidate.conforms:
        show("", f"`{_adopting_command(found, series)}` puts it in force.")


def _adopting_command(found: Overview, series: dict[str, Any]) -> str:
    """It has the options that chose the series, and adopts that series or nothing."""
    from firmware.validation import as_option

    words = ["bombcal", "calibration", "adopt"]
    for name, value in (series | {"series_id": found.series_id}).items():
        if value:
            words += [as_option(name)] if value is True else [as_option(name), str(value)]
    return shlex.join([*words, "--reason", "..."] if series["changed"] else words)


def _show_chart(found: Chart) -> None:
    limit = found.limit_j_per_g or 0.0
    reach = max(1.25 * limit, *(abs(point.miss_j_per_g) for point in found.points), 1.0)
    rows = []
    for point in found.points:
        line = [" "] * (2 * _HALF_WIDTH + 1)
        for j_per_g, mark in ((-limit, "|"), (limit, "|"), (0.0, ":"), (point.miss_j_per_g, "*")):
            line[_HALF_WIDTH + round(_HALF_WIDTH * j_per_g / reach)] = mark
        day, miss = f"{point.started_utc:%Y-%m-%d}", f"{point.miss_j_per_g:+.0f}"
        rows.append((str(point.run), day, miss, "".join(line)))
    key = ": is the certified value" + (f", | is ±{limit:g} J/g" if limit else "")
    show_table(("Run", "Day", "Miss, J/g", key), rows)
    for check in found.checks:
        show(f"{check.what}: {check.measured}; {check.limit} ({check.clause}): {check.verdict}")


def _history_cells(adopted: Calibration) -> tuple[str, ...]:
    capacity, points = adopted.capacity, adopted.points
    return (
        str(adopted.number),
        f"{adopted.made_utc:%Y-%m-%d}",
        f"{capacity.mean_j_per_k:.1f}" + " (linear)" * bool(capacity.slope_u_j_per_k2),
        "" if capacity.rsd_pct is None else f"{capacity.rsd_pct:.3f}",
        f"{len(points)}, from {points[0].run} to {points[-1].run}",
        "met" if adopted.conforms else "NOT MET",
        adopted.reason,
    )
