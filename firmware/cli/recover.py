"""`recover` evaluates a run that was cut off, from its stored readings."""

from __future__ import annotations

from typing import Annotated

from firmware.cli.options import Operator, Ordinal, UnitOption
from firmware.cli.output import tell
from firmware.cli.parser import Argument, AsJson, Commands
from firmware.cli.records import records, show_record
from firmware.laboratory.requests import Reason

commands = Commands()
_RUN = Argument("The run's number. The default is the latest that can be recovered.", "RUN")


@commands.add('recover 12 --reason "Power cut in the after-period"')
def recover(
    run: Annotated[Ordinal | None, _RUN] = None,
    reason: Annotated[Reason, "What interrupted the run. This is required."] = "",
    operator: Operator = "",
    unit: UnitOption = None,
    as_json: AsJson = False,
) -> None:
    """Give an interrupted burn a result, if its readings suffice. It is marked as recovered."""
    from firmware.records.views import Record

    with records(label=False) as client:
        record = client.call("recover", Record, run=run, reason=reason, operator=operator)
    show_record(record, as_json, unit)
    if record.result and record.result.missing:
        tell(f"Inspect the bomb, and then see `bombcal finish {record.row.run} --help`.")
