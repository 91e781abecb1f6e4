"""`finish` makes a result final, amends it or excludes it."""

from __future__ import annotations

from typing import Annotated, Any

from firmware.calorimetry.findings import Findings
from firmware.cli.options import (
    FINDINGS,
    SAMPLE,
    Operator,
    UnitOption,
    WhichRun,
    from_options,
    given,
)
from firmware.cli.parser import AsJson, Commands, Option, only, takes
from firmware.cli.records import records, show_record
from firmware.errors import BadInput
from firmware.laboratory.requests import Reason
from firmware.records.sample import Restated
from firmware.records.selection import Number

commands = Commands()
_COMPLETE = Option("Say whether the sample burned completely.", names=("--complete/--incomplete",))
_EXCLUDE = "Exclude the run from calibration series and duplicates, or include it again."
_WITHDRAW = Option("Remove a finding that was entered by mistake, such as ash-pct.", "NAME")


@commands.add(
    "finish --complete --fuse-j 60 --nitric-j 39 --sulfur-pct 0.34",
    "finish 12 --incomplete",
    'finish 12 --mass-g 1.0434 --reason "Mistyped; see the balance slip"',
    'finish 12 --exclude --reason "Water was spilt from the bucket"',
)
@takes(FINDINGS, only(SAMPLE, *Restated.__struct_fields__))
def finish(
    run: WhichRun = None,
    complete: Annotated[bool | None, _COMPLETE] = None,
    reason: Annotated[Reason, "The reason for an amendment or an exclusion."] = "",
    operator: Operator = "",
    calibration: Annotated[
        Number | None, "Recalculate with the calibration of this number."
    ] = None,
    withdraw: Annotated[list[str] | None, _WITHDRAW] = None,
    recalculate: Annotated[
        bool, "Apply this release's rules to an earlier release's result."
    ] = False,
    exclude: Annotated[bool | None, Option(_EXCLUDE, names=("--exclude/--include",))] = None,
    unit: UnitOption = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Enter a run's findings, amend its result, or exclude it.

    The options under Sample and Combustion aids correct what was entered at the start of the run.
    """
    from firmware.records.views import Record

    changes = {
        "findings": from_options(Findings, options | {"complete_combustion": complete}),
        "restated": from_options(Restated, options),
        "calibration": calibration,
        "withdrawn": [name.replace("-", "_") for name in withdraw or ()],
        "recalculate": recalculate,
    }
    if exclude is not None:
        if (
            run is None
            or given(options)
            or recalculate
            or (complete, calibration, withdraw) != (None,) * 3
        ):
            raise BadInput("--exclude and --include take a run's number and --reason, no values.")
        changes = {"excluded": exclude}
    with records(label=False) as client:
        op = "finish" if exclude is None else "exclude"
        record = client.call(op, Record, run=run, reason=reason, operator=operator, **changes)
    show_record(record, as_json, unit)
