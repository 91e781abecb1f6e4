"""`calibration` shows and adopts the current series, and shows the control chart and history."""

from __future__ import annotations

import shlex
from textwrap import wrap
from typing import TYPE_CHECKING, Annotated, Any

from firmware.cli.options import Operator, given
from firmware.cli.output import show, show_json, show_result, table, warn
from firmware.cli.parser import AsJson, Commands, Option, group, only, takes
from firmware.cli.records import records
from firmware.laboratory.requests import Calibrate, Reason
from firmware.records.sample import Text
from firmware.validation import as_option

if TYPE_CHECKING:
    from firmware.laboratory.calibration import Overview
    from firmware.laboratory.check_runs import Chart
    from firmware.records.entries import Calibration

commands = Commands()
_HELP = "Show, adopt and check the heat capacity. Each bomb and method has its own."
_EXAMPLES = ("run --kind calibration --mass-g 1.0012", "calibration", "calibration adopt")
calibration = commands.group("calibration", _HELP, *_EXAMPLES)
_SERIES = group(
    "Calibration series",
    Calibrate,
    linear="Fit the heat capacity as a linear function of the rise.",
    from_run="Start the series at this run. The default is the first since the last adoption.",
    changed="Say that the apparatus was changed, so the heat capacity may differ from the last.",
    bomb=Option("The bomb's serial number, if several bombs are in use.", "SERIAL"),
    standard="The standard to follow. The default is in the instrument file.",
    in_house=Option("An in-house method of the instrument file, in place of a standard.", "NAME"),
)
_SETUP = only(_SERIES, "bomb", "standard", "in_house")
_SERIES_ID = Option("Adopt the series only if it is the one that was shown with this ID.", "ID")
_HALF_WIDTH = 16


@calibration.add("calibration", "calibration --linear --bomb B2")
@takes(_SERIES)
def show_(as_json: AsJson = False, **series: Any) -> None:
    """Show the heat capacity and the current series (the default)."""
    from firmware.reports.exports import calibration_json

    found = _overview(**series)
    in_force, candidate = found.adopted[-1] if found.adopted else None, found.candidate
    if as_json:
        entered = found.typed_j_per_k
        keys = {
            "setup": found.setup,
            "heat_capacity_j_per_k": in_force.capacity.mean_j_per_k if in_force else entered,
            "in_force": in_force and calibration_json(in_force),
            "runs": found.runs,
            "runs_needed": found.runs_needed,
            "candidate": candidate and calibration_json(candidate),
            "series_id": found.series_id,
            "warnings": found.warnings,
        }
        show_json(keys)
        return
    show(f"Bomb {found.setup.bomb}, {found.title}, {found.setup.method.label}", "")
    if in_force is not None:
        show(*_calibration_lines("In force", in_force, checks=False))
    elif found.typed_j_per_k is not None:
        show(f"In force: {found.typed_j_per_k:g} J/K, entered manually in the instrument file.")
    else:
        show("No heat capacity is in force.")
    _show_series(found, series)


@calibration.add("calibration adopt", 'calibration adopt --changed --reason "New bucket"')
@takes(_SERIES)
def adopt(
    reason: Annotated[Reason, "Say what changed, or why a series that fails is adopted."] = "",
    series_id: Annotated[Text | None, _SERIES_ID] = None,
    operator: Operator = "",
    as_json: AsJson = False,
    **series: Any,
) -> None:
    """Adopt the current series for all later runs."""
    from firmware.records.entries import Calibration
    from firmware.reports.exports import calibration_json

    arguments = given(series | {"series_id": series_id, "reason": reason, "operator": operator})
    with records() as client:
        adopted = client.call("adopt", Calibration, **arguments)
    if not adopted.conforms:
        warn("This calibration does not meet its standard, and every result will say so.")
    show_result(as_json, calibration_json(adopted), *_calibration_lines("Adopted", adopted))


@calibration.add("run --kind check --mass-g 1.0012", "calibration chart")
@takes(_SETUP)
def chart(as_json: AsJson = False, **setup: Any) -> None:
    """Show the control chart. It plots each check run's deviation from the certified value."""
    found = _overview(**setup).chart
    show_result(as_json, found, *_chart_lines(found))


@calibration.add("calibration history --json")
@takes(_SETUP)
def history(as_json: AsJson = False, **setup: Any) -> None:
    """List every calibration that was adopted. The last one is in force."""
    from firmware.reports.exports import calibration_json

    adopted = _overview(**setup).adopted
    header = ("No.", "Adopted", "ε, J/K", "RSD, %", "Runs", "Rules", "Reason")
    lines = table(header, map(_history_cells, adopted), "No calibration has been adopted.")
    show_result(as_json, {"calibrations": [calibration_json(each) for each in adopted]}, *lines)


def _overview(**arguments: Any) -> Overview:
    from firmware.laboratory.calibration import Overview

    with records() as client:
        found = client.call("calibration", Overview, **given(arguments))
    warn(*found.warnings)
    return found


def _calibration_lines(title: str, shown: Calibration, checks: bool = True) -> list[str]:
    from firmware.reports.calculation import calibration_facts
    from firmware.reports.document import Section, checks_table
    from firmware.reports.rendering import section_lines

    rows = checks_table(shown.checks) if checks else ()
    return list(section_lines(Section(title, list(calibration_facts(shown)), rows)))


def _show_series(found: Overview, series: dict[str, Any]) -> None:
    points = {point.run: point for point in found.candidate.points} if found.candidate else {}
    rows = [
        (
            str(row.run),
            f"{row.started_utc:%Y-%m-%d}",
            f"{row.mass_g:.4f}",
            f"{points[row.run].theta_k:.4f}" if row.run in points else "",
            f"{points[row.run].capacity_j_per_k:.1f}" if row.run in points else "",
            f"{row.heat_capacity_j_per_k:.1f}" if row.heat_capacity_j_per_k else "",
            "excluded" if row.excluded else row.status or "",
        )
        for row in found.runs
    ]
    if found.candidate is not None:
        show("", *_calibration_lines("The current series", found.candidate))
    if rows:
        show("", *table(("Run", "Date", "Mass, g", "θ, K", "ε, J/K", "Recorded", "Status"), rows))
    if found.explanation:
        show(*wrap(found.explanation, 80))
    if (missing := found.runs_needed - len(points)) > 0:
        show("", f"A series needs {missing} more: `bombcal run --kind calibration`.")
    elif found.candidate is not None and found.candidate.conforms:
        show("", f"`{_adopt_command(found, series)}` puts it in force.")


def _adopt_command(found: Overview, series: dict[str, Any]) -> str:
    """The command that adopts exactly this series. It is refused if the series has changed."""
    words = ["bombcal", "calibration", "adopt"]
    for name, value in (series | {"series_id": found.series_id}).items():
        if value:
            words += [as_option(name)] if value is True else [as_option(name), str(value)]
    return shlex.join([*words, "--reason", "..."] if series["changed"] else words)


def _chart_lines(found: Chart) -> list[str]:
    if not found.points:
        return ["This calibration has no final check run yet. See `bombcal run --kind check`."]
    limit = found.limit_j_per_g or 0.0
    span = max(1.25 * limit, *(abs(point.miss_j_per_g) for point in found.points), 1.0)
    rows = []
    for point in found.points:
        line = [" "] * (2 * _HALF_WIDTH + 1)
        for j_per_g, mark in ((-limit, "|"), (limit, "|"), (0.0, ":"), (point.miss_j_per_g, "*")):
            line[_HALF_WIDTH + round(_HALF_WIDTH * j_per_g / span)] = mark
        day, deviation = f"{point.started_utc:%Y-%m-%d}", f"{point.miss_j_per_g:+.0f}"
        material = f"{point.mass_g:.2f} g {point.reference or ''}".strip()
        rows.append((str(point.run), day, material, deviation, "".join(line)))
    key = ": is the certified value" + (f", | is ±{limit:g} J/g" if limit else "")
    checks = (f"{c.what}: {c.measured}; {c.limit} ({c.clause}): {c.verdict}" for c in found.checks)
    return [*table(("Run", "Date", "Charge", "Deviation, J/g", key), rows), *checks]


def _history_cells(adopted: Calibration) -> tuple[str, ...]:
    capacity, points = adopted.capacity, adopted.points
    return (
        str(adopted.number),
        f"{adopted.made_utc:%Y-%m-%d}",
        f"{capacity.mean_j_per_k:.1f}" + " (linear)" * capacity.is_linear,
        "" if capacity.rsd_pct is None else f"{capacity.rsd_pct:.3f}",
        f"{len(points)}, from {points[0].run} to {points[-1].run}",
        "accepted" if adopted.conforms else "NOT MET",
        adopted.reason or "rolling" * adopted.rolling,
    )
