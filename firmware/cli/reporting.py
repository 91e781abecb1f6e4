"""`report` and `export`: the records, for people and for other programs."""

from __future__ import annotations

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from firmware.calorimetry.bases import Basis
from firmware.cli import fuel
from firmware.cli.option_groups import SELECTION, given, takes
from firmware.cli.output import show, show_json
from firmware.cli.paperwork import WhichRun, records, show_record
from firmware.cli.usage import AsJson, examples
from firmware.errors import BadInput
from firmware.records.selection import Selection

commands = typer.Typer()


class What(StrEnum):
    CSV = "csv"
    JSON = "json"
    TRACE = "trace"
    BACKUP = "backup"


def _output(help: str) -> Any:
    return typer.Option("--output", "-o", metavar="FILE", help=help, show_default=False)


@commands.command(
    epilog=examples(
        "report", "report 12 -o A17.html", "report 12 --unit MJ/kg --basis dry", "report 12 --json"
    )
)
def report(
    run: WhichRun = None,
    output: Annotated[Path | None, _output("Save it as .html, with the curve, or .txt.")] = None,
    unit: fuel.UnitOption = None,
    basis: Annotated[
        Basis | None, typer.Option(help="That of the headline. Default: air_dried, as analysed.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Give a run's whole report, with every figure that is needed to redo its sum."""
    from firmware.records.entries import Record
    from firmware.reports.content import report_of
    from firmware.reports.rendering import as_text

    with records(label=False) as client:
        record = client.call("record", Record, run=run)
        if output is not None:
            from firmware.reports.files import write_report

            write_report(client.records_file(), record.run.number, output, unit, basis)
    if as_json:
        show_record(record, as_json)
    elif output is None:
        show(as_text(report_of(record, unit, basis)).rstrip())
    else:
        show(f"Wrote {output}.")


@commands.command(
    epilog=examples(
        "export csv --since 2026-03-01 -o march.csv",
        "export json --first 120",
        "export trace --run 12 -o run12.csv",
        "export backup -o /media/stick/records.db",
    )
)
@takes(SELECTION)
def export(
    what: Annotated[
        What | None,
        typer.Argument(help="Results as csv (the default) or json, a run's trace, or a backup."),
    ] = None,
    output: Annotated[Path | None, _output("Default: standard output.")] = None,
    run: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="One run. A trace's default: the latest.")
    ] = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Export results for a LIMS, a run's raw readings, or a backup of all the records."""
    from firmware.reports.files import export_text, write_export

    what = what or (What.JSON if as_json else What.CSV)
    selection, is_table = fuel.from_options(Selection, options), what in (What.CSV, What.JSON)
    if given(options) and (run is not None or not is_table):
        raise BadInput("The filters choose runs for csv or json. Leave them out here.")
    if what is What.BACKUP and (output is None or run is not None):
        raise BadInput("A backup holds every run, and goes to a file. Give only --output.")
    if as_json and output is None and what is not What.JSON:
        raise BadInput(f"With --json, a {what} export goes to a file. Give --output.")
    with records() as client:
        if output is None:
            sys.stdout.writelines(export_text(client.records_file(), what, run, selection))
            sys.stdout.flush()
            return
        write_export(client.records_file(), output, what, run, selection)
    if as_json:
        show_json({"what": what, "path": str(output.absolute())})
    else:
        show(f"Wrote {output}.")
