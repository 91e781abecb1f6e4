"""Writes one file for each determination to the folder that a LIMS reads."""

from __future__ import annotations

from pathlib import Path

from firmware.atomic import replacing
from firmware.instrument.settings import Routine
from firmware.laboratory.assessment import Assessor
from firmware.laboratory.determination import determination_of
from firmware.laboratory.outbox import due
from firmware.records.damage import Damaged, strictly
from firmware.records.store import Store
from firmware.records.views import Row
from firmware.reports import exports
from firmware.text import json_text


def deliver(store: Store, routine: Routine) -> tuple[list[Path], str | None]:
    """Write the files that are due. Returns them, and a message if some still wait.

    A folder that is missing may be a share that is not mounted, so it is never created.
    """
    written: list[Path] = []
    if routine.lims_folder is None:
        return written, None
    folder = store.path.parent / routine.lims_folder
    try:
        store.require_writable()
        with strictly():
            waiting = due(store)
        for first in waiting:
            (text, rows), path = _content(store, first, routine), folder
            if store.row(first).simulated:  # A LIMS must never take these for measurements.
                (path := folder / "simulated").mkdir(exist_ok=True)
            path /= f"determination-{first:06d}.{routine.lims_format}"
            with replacing(path) as partial:
                partial.write_text(text, encoding="utf-8")
            written.append(path)
            with store.transaction():  # A slow folder must not hold the records' lock.
                store.set_delivered(rows)
                if _content(store, first, routine)[0] == text:
                    store.remove_from_outbox(first)
                else:
                    store.add_to_outbox([first])
    except Damaged as error:
        return written, f"Some files for the LIMS are not written. {error}"
    except OSError as error:
        return written, (
            f"Cannot write to the LIMS folder {folder}: {error.strerror}. The results are stored. "
            "Their files follow with the next result, or with `bombcal export lims`."
        )
    return written, None


def _content(store: Store, first: int, routine: Routine) -> tuple[str, list[Row]]:
    assessor = Assessor(store)
    with strictly(), store.snapshot():
        group = assessor.group(store.row(first))
        assert group is not None
        found = determination_of(assessor, group)
    keys, rows = exports.determination_json(found), [record.row for record in found.records]
    if found.number != first:  # A corrected name has moved its run to another determination.
        keys, rows = dict.fromkeys(keys) | {"determination": first, "status": "withdrawn"}, []
    if routine.lims_format == "csv":
        return "".join(exports.determinations_csv([keys])), rows
    return json_text(keys) + "\n", rows
