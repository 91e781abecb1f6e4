"""`report` prints a run for people, and `export` writes the records for other programs."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated, Any, Literal

from firmware.calorimetry.bases import Basis
from firmware.cli.options import FILTERS, Ordinal, UnitOption, WhichRun, from_options, given
from firmware.cli.output import show, show_result, warn
from firmware.cli.parser import Argument, AsJson, Commands, Option, takes
from firmware.cli.records import records, show_record
from firmware.errors import BadInput, Refused
from firmware.records.selection import Selection

commands = Commands()
_OUTPUT = ("--output", "-o")
_REPORT_FILE = Option("Save the report as .html, with the curve, or as .txt.", names=_OUTPUT)
_EXPORT_FILE = Option("Write to this file instead of standard output.", names=_OUTPUT)
_WHAT = Argument(
    "The runs as csv (the default) or json, the determinations as CSV, their files for the LIMS "
    "folder, a run's trace, or a backup."
)
What = Literal["csv", "json", "determinations", "lims", "trace", "backup"]


@commands.add("report", "report 12 -o A17.html", "report 12 --unit MJ/kg --basis dry")
def report(
    run: WhichRun = None,
    output: Annotated[Path | None, _REPORT_FILE] = None,
    unit: UnitOption = None,
    basis: Annotated[Basis | None, "The main result's basis. The default is air_dried."] = None,
    as_json: AsJson = False,
) -> None:
    """Print a run's worksheet. It has every value that is needed to repeat the calculation."""
    from firmware.records.damage import collecting, warnings_of
    from firmware.records.views import Record
    from firmware.reports.content import report_of
    from firmware.reports.files import write_report
    from firmware.reports.rendering import as_text

    with records(label=False) as client:
        record = client.call("record", Record, run=run)
        if output is not None:
            with collecting() as damage:
                write_report(client.records_file(), record.run.number, output, unit, basis)
            client.warnings |= dict.fromkeys(warnings_of(damage))
    if as_json:
        show_record(record, as_json)
    else:
        show(f"Wrote {output}." if output else as_text(report_of(record, unit, basis)).rstrip())


@commands.add(
    "export csv --since 2026-03-01 -o march.csv",
    "export json --from-run 120",
    "export determinations --since 2026-03-01",
    "export trace --run 12 -o run12.csv",
    "export backup -o /media/stick/records.db",
)
@takes(FILTERS)
def export(
    what: Annotated[What | None, _WHAT] = None,
    output: Annotated[Path | None, _EXPORT_FILE] = None,
    run: Annotated[Ordinal | None, "Export only this run. A trace's default is the latest."] = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Export results for a LIMS, a run's readings, or a backup."""
    from firmware.records.damage import collecting, warnings_of
    from firmware.reports.files import export_text, write_backup, write_export

    what = what or ("json" if as_json else "csv")
    selection = from_options(Selection, options)
    if given(options) and (run is not None or what in ("trace", "backup")):
        raise BadInput("The filters select results, without --run. Leave them out.")
    if what == "lims":
        if output is not None:
            raise BadInput("The instrument file names the LIMS folder. Leave out --output.")
        with records() as client:
            paths = client.call(
                "deliver", **given(options | {"first": run, "last": run} if run else options)
            )
        show_result(as_json, {"what": what, "paths": paths}, f"Files written: {len(paths)}.")
        return
    if what == "backup" and (output is None or run is not None):
        raise BadInput("A backup holds every run, and goes to a file. Give only --output.")
    if as_json and output is None and what != "json":
        raise BadInput(f"With --json, a {what} export goes to a file. Give --output.")
    keys, lines = {"what": what, "path": output and str(output.absolute())}, [f"Wrote {output}."]
    with records() as client, collecting() as damage:
        if output is None:
            sys.stdout.writelines(export_text(client.records_file(), what, run, selection))
            sys.stdout.flush()
        elif what == "backup":
            keys["digest"] = digest = write_backup(client.records_file(), output).digest
            lines = [f"Wrote and verified {output}.", *[f"Digest: {digest}"] * bool(digest)]
        else:
            write_export(client.records_file(), output, what, run, selection)
    if output is not None:
        show_result(as_json, keys, *lines)
    if damage:
        warn(*warnings_of(damage))
        raise Refused("The export is incomplete, because the records are damaged.")
