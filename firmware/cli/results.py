"""`runs`, `finish` and `events`: looking through the records, and completing a result."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

import typer

from firmware.calorimetry.findings import Findings
from firmware.calorimetry.standards import STANDARDS, Unit
from firmware.calorimetry.units import reported
from firmware.cli import fuel
from firmware.cli.fuel import number
from firmware.cli.option_groups import FINDINGS, RESTATED, SELECTION, given, takes
from firmware.cli.output import show, show_json, show_table, tell
from firmware.cli.paperwork import Operator, WhichRun, records, show_record
from firmware.cli.usage import AsJson, examples
from firmware.errors import BadInput
from firmware.records.sample import Restated, RunKind
from firmware.service.protocol import MOST_ROWS, Listing

if TYPE_CHECKING:
    from firmware.records.entries import Row

commands = typer.Typer()
Limit = Annotated[int, typer.Option(min=1, max=MOST_ROWS, metavar="N", help="The latest so many.")]


@commands.command(
    epilog=examples("runs", "runs --search A17 --json", "runs --status preliminary --limit 200")
)
@takes(SELECTION)
def runs(
    limit: Limit = 20, unit: fuel.UnitOption = None, as_json: AsJson = False, **options: Any
) -> None:
    """List the runs, the newest first."""
    from msgspec.structs import asdict

    from firmware.records.entries import Row

    listing = fuel.from_options(Listing, options | {"limit": limit})
    with records() as client:
        rows = client.call("runs", list[Row], **asdict(listing))
    if as_json:
        show_json({"runs": rows})
    elif not rows:
        show("No run matches." if given(options) else "There are no runs yet.")
    else:
        header = ("Run", "Started, UTC", "Sample", "Mass, g", "Result", "Status")
        show_table(header, (_cells(row, unit) for row in rows))
    if len(rows) == limit:
        tell(f"These are the latest {limit}. --limit or --last shows earlier ones.")


@commands.command(
    epilog=examples(
        "finish --complete --fuse-j 60 --nitric-j 39 --sulfur-pct 0.34",
        "finish 12 --incomplete",
        'finish 12 --mass-g 1.0434 --reason "Mistyped; see the balance slip"',
        'finish 12 --exclude --reason "Water was spilt from the bucket"',
    )
)
@takes(FINDINGS, RESTATED)
def finish(
    run: WhichRun = None,
    complete: Annotated[
        bool | None,
        typer.Option("--complete/--incomplete", help="Whether the sample burned wholly."),
    ] = None,
    reason: Annotated[
        str, typer.Option(metavar="TEXT", help="Why it is amended.", show_default=False)
    ] = "",
    operator: Operator = "",
    calibration: Annotated[int | None, number("Work it out with this calibration.")] = None,
    withdraw: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Drop a finding, such as ash-pct.")
    ] = None,
    exclude: Annotated[
        bool | None,
        typer.Option("--exclude/--include", help="Leave it out of series and pairs, or undo that."),
    ] = None,
    unit: fuel.UnitOption = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Enter a run's inspection and titration, amend its result, or exclude it."""
    from firmware.records.entries import Record

    findings = fuel.from_options(Findings, options | {"complete_combustion": complete})
    restated = fuel.from_options(Restated, options)
    signed = {"reason": reason, "operator": operator}
    with records(label=False) as client:
        if exclude is None:
            record = client.call(
                "finish",
                Record,
                run=run,
                findings=findings,
                restated=restated,
                calibration=calibration,
                withdrawn=[name.replace("-", "_") for name in withdraw or ()],
                **signed,
            )
        elif run is None or given(options) or (complete, calibration, withdraw) != (None,) * 3:
            raise BadInput("--exclude and --include take a run's number and --reason, no figures.")
        else:
            record = client.call("exclude", Record, run=run, excluded=exclude, **signed)
    show_record(record, as_json, unit)


@commands.command(epilog=examples("events", "events --run 12", "events --after 480 --json"))
def events(
    run: Annotated[int | None, typer.Option(min=1, metavar="N", help="All of one run's.")] = None,
    after: Annotated[
        int | None, typer.Option(min=0, metavar="SEQ", help="All that follow this one.")
    ] = None,
    limit: Limit = 40,
    as_json: AsJson = False,
) -> None:
    """Show the event log: phases, faults, warnings and acknowledgements, the oldest first."""
    from firmware.records.entries import StoredEvent

    with records() as client:
        if run is not None:
            client.call("record", run=run)
        start = -limit if after is None and run is None else after or 0
        found = page = client.call("events", list[StoredEvent], run=run, after=start)
        while len(page) == MOST_ROWS:
            page = client.call("events", list[StoredEvent], run=run, after=page[-1].seq)
            found = [*found, *page]
    if as_json:
        show_json({"events": found})
    elif not found:
        show("There are no events.")
    else:
        rows = [
            (str(e.seq), f"{e.utc:%Y-%m-%d %H:%M:%S}", str(e.run or ""), e.code, e.text)
            for e in found
        ]
        show_table(("Seq", "UTC", "Run", "Code", "What"), rows)


def _cells(row: Row, unit: Unit | None) -> tuple[str, ...]:
    standard, value = STANDARDS[row.standard], ""
    if row.gross_j_per_g is not None:
        unit = unit or standard.unit
        value = f"{reported(row.gross_j_per_g, unit, standard)} {unit}"
    elif row.heat_capacity_j_per_k is not None:
        value = f"{row.heat_capacity_j_per_k:.1f} J/K"
    elif row.theta_k is not None:
        value = f"θ {row.theta_k:.4f} K"
    kind = "" if row.kind is RunKind.SAMPLE else f"({row.kind})"
    notes = [row.status or row.outcome or "not ended", row.fault, "excluded" * row.excluded]
    return (
        str(row.run),
        f"{row.started_utc:%Y-%m-%d %H:%M}",
        f"{row.sample_id} {kind}".strip(),
        f"{row.mass_g:.4f}",
        value,
        ", ".join(filter(None, notes)),
    )
