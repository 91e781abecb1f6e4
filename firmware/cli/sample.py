"""`sample` shows a determination, which is the result to report. `day` summarises a day's work."""

from __future__ import annotations

from datetime import date
from typing import Annotated

from firmware.cli.options import SampleName, SampleRun, UnitOption
from firmware.cli.output import show, show_json
from firmware.cli.parser import Argument, AsJson, Commands
from firmware.cli.records import records

commands = Commands()


@commands.add("sample A17", "sample A17 --unit MJ/kg", "sample --run 12 --json")
def sample(
    name: SampleName = None, run: SampleRun = None, unit: UnitOption = None, as_json: AsJson = False
) -> None:
    """Show the result to report for a sample. It is the mean of its burns, on every basis."""
    from firmware.laboratory.determination import Determination
    from firmware.reports.determination import determination_report
    from firmware.reports.exports import determination_json
    from firmware.reports.rendering import as_text

    with records(label=False) as client:
        found = client.call("sample", Determination, sample_id=name, run=run)
    if as_json:
        show_json(determination_json(found))
    else:
        show(as_text(determination_report(found, unit)).rstrip())


@commands.add("day", "day 2026-03-02 --json")
def day(
    day: Annotated[date | None, Argument("The date. The default is today.", "YYYY-MM-DD")] = None,
    unit: UnitOption = None,
    as_json: AsJson = False,
) -> None:
    """Summarise a day's work. It lists the determinations, the other runs and what is left."""
    from firmware.laboratory.routine import Day
    from firmware.reports.determination import day_report
    from firmware.reports.exports import determination_json
    from firmware.reports.rendering import as_text

    with records(label=False) as client:
        found = client.call("day", Day, day=day)
    if not as_json:
        show(as_text(day_report(found, unit)).rstrip())
        return
    determinations = [
        determination_json(each) | {"certificate": found.certificates.get(each.number)}
        for each in found.determinations
    ]
    keys = {"day": found.day, "runs": found.rows, "determinations": determinations}
    show_json(keys | {"undelivered": found.undelivered})
