"""Forms that read or write a file on the computer that runs the panel."""

from __future__ import annotations

import os
from pathlib import Path

from firmware.errors import BadInput, Refused
from firmware.panel.context import PanelContext
from firmware.panel.forms.fields import choice, text
from firmware.panel.forms.form import Form, Values
from firmware.service.client import Client

_RUN_FORMATS = {"html": "report to print", "txt": "report as text", "trace": "raw trace (CSV)"}
_EXPORT_FORMATS = {
    "csv": "runs as CSV",
    "determinations": "determinations as CSV",
    "json": "results as JSON",
    "backup": "full backup",
}
_SUFFIXES = {"trace": "csv", "determinations": "csv", "backup": "db"}
FILE_FIELDS = (
    choice("existing", "If it exists", {"keep": "keep it", "replace": "replace it"}),
    text("path", "File name", required=True),
)


def import_form(panel: PanelContext) -> Form:
    async def save(values: Values) -> None:
        defaults = {"operator": panel.operator} if panel.operator else {}

        def enqueue(client: Client) -> int:
            from firmware.laboratory.queue_import import read_queue

            samples = read_queue(_path(values["path"]), defaults)
            client.enqueue(samples)
            return len(samples)

        panel.notify(f"Samples added to the queue: {await panel.service.run(enqueue)}.")

    return Form(
        panel,
        "Import a queue",
        [text("path", "CSV file", required=True)],
        save,
        verb="Import",
        hint=f"Each row is a sample, with columns such as sample, mass and fuel. {folder_hint()}",
        signed=True,
    )


async def report_form(panel: PanelContext, run: int) -> Form:
    return export_form(panel, run)


def export_form(panel: PanelContext, run: int | None = None) -> Form:
    """Write the report or the trace of `run`. With no run, export all the records."""
    heading, kinds, name = "Export the records", _EXPORT_FORMATS, "bombcal-records"
    if run is not None:
        heading, kinds, name = f"Report on run {run}", _RUN_FORMATS, f"run-{run}"

    async def save(values: Values) -> None:
        what: str = values["what"]
        path = path_to_write(values, _SUFFIXES.get(what, what))

        def write(client: Client) -> str | Refused:
            from firmware.records.damage import collecting
            from firmware.reports.files import write_export, write_report

            with collecting() as damage:
                if what in ("html", "txt"):
                    write_report(client.records_file(), run, path, panel.view.unit)
                else:
                    write_export(client.records_file(), path, what, run)
            return Refused(f"{path} is incomplete. {damage[0]}") if damage else f"Wrote {path}"

        panel.notify(await panel.service.run(write))

    return Form(
        panel,
        heading,
        [choice("what", "Contents", kinds), *FILE_FIELDS],
        save,
        texts={"path": name},
        verb="Write",
        hint=f"The file extension is added automatically. {folder_hint()}",
    )


def path_to_write(values: Values, extension: str) -> Path:
    """`values` are those of `FILE_FIELDS`."""
    path = _path(values["path"])
    path = path if path.suffix == f".{extension}" else Path(f"{path}.{extension}")
    if values["existing"] == "keep" and os.path.lexists(path):
        raise Refused(f"{path} exists. Choose another name, or choose to replace it.")
    return path


def _path(typed: str) -> Path:
    try:
        return Path(typed).expanduser().absolute()
    except (RuntimeError, OSError) as error:
        raise BadInput(f"{typed} cannot be found. Enter the full path.") from error


def folder_hint() -> str:
    try:
        return f"Folder: {Path.cwd()}"
    except OSError:
        return "Enter the full path."
