"""`runs` and `events` list what is in the records."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from firmware.calorimetry.standards import Unit
from firmware.cli.options import FILTERS, Ordinal, UnitOption, given
from firmware.cli.output import show_result, table, tell
from firmware.cli.parser import AsJson, Commands, Option, takes
from firmware.cli.records import records
from firmware.records.sample import RunKind
from firmware.records.selection import Number
from firmware.service.protocol import MOST_ROWS, Limit

if TYPE_CHECKING:
    from firmware.records.views import Row

commands = Commands()
Latest = Annotated[Limit, f"List only this number of the latest entries, 1 to {MOST_ROWS}."]


@commands.add("runs", "runs --search A17 --json", "runs --status preliminary --limit 200")
@takes(FILTERS)
def runs(
    limit: Latest = 20, unit: UnitOption = None, as_json: AsJson = False, **filters: Any
) -> None:
    """List the runs, newest first."""
    from firmware.records.views import Row

    with records() as client:
        rows = client.call("runs", list[Row], limit=limit, **filters)
    header = ("Run", "Started, UTC", "Sample", "Mass, g", "Result", "Status")
    if_empty = "No run matches." if given(filters) else "There are no runs yet."
    lines = [] if as_json else table(header, (_cells(row, unit) for row in rows), if_empty)
    show_result(as_json, {"runs": rows}, *lines)
    if len(rows) == limit:
        tell(f"These are the latest {limit}. Use --limit or --to-run to see earlier ones.")


@commands.add("events", "events --run 12", "events --after 480 --json")
def events(
    run: Annotated[Ordinal | None, "List all the events of this run."] = None,
    after: Annotated[Number | None, Option("List all after this sequence number.", "SEQ")] = None,
    limit: Latest = 40,
    as_json: AsJson = False,
) -> None:
    """List the events, oldest first. They are phases, faults, warnings and acknowledgements."""
    from firmware.records.entries import StoredEvent

    with records() as client:
        if run is not None:
            client.call("record", run=run)
        start = -limit if after is None and run is None else after or 0
        found = page = client.call("events", list[StoredEvent], run=run, after=start)
        while len(page) == MOST_ROWS:
            page = client.call("events", list[StoredEvent], run=run, after=page[-1].seq)
            found = [*found, *page]
    rows = ((str(e.seq), f"{e.utc:%Y-%m-%d %T}", str(e.run or ""), e.code, e.text) for e in found)
    header = ("Seq", "UTC", "Run", "Code", "Message")
    lines = [] if as_json else table(header, rows, "There are no events.")
    show_result(as_json, {"events": found}, *lines)


def _cells(row: Row, unit: Unit | None) -> tuple[str, ...]:
    from firmware.panel.formatting import ResultView

    kind = "" if row.kind is RunKind.SAMPLE else f"({row.kind})"
    notes = [row.status or row.outcome or "not ended", row.fault, "excluded" * row.excluded]
    notes.append("recovered" * row.recovered)
    return (
        str(row.run),
        f"{row.started_utc:%Y-%m-%d %H:%M}",
        f"{row.sample_id} {kind}".strip(),
        f"{row.mass_g:.4f}",
        ResultView(unit).of_row(row),
        ", ".join(filter(None, notes)),
    )
