"""What the commands that use the records share: access to them, and the display of a run."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from firmware.calorimetry.standards import Unit
from firmware.cli.output import show, show_json, tell, warn
from firmware.home import Home

if TYPE_CHECKING:
    from firmware.records.views import Record
    from firmware.service.client import Client


@contextmanager
def records(label: bool = True) -> Iterator[Client]:
    """`label` prints a notice if the records are simulated, for output that does not show it."""
    from firmware.service.offline import records_client

    with records_client(Home.find()) as client:
        try:
            if label and client.call("records")["simulated"]:
                tell("These are the SIMULATED records.")
            yield client
        finally:
            warn(*client.warnings)


def show_record(record: Record, as_json: bool, unit: Unit | None = None) -> None:
    from firmware.reports import content
    from firmware.reports.exports import run_json
    from firmware.reports.rendering import as_text

    if as_json:
        show_json(run_json(record))
    else:
        show(as_text(content.summary_of(record, unit)).rstrip())
