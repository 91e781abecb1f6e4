"""The latest time on record, against which the clock is checked."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime

from firmware.records.catalogue import utc
from firmware.records.chain import Chain
from firmware.records.readings import Readings
from firmware.records.tables import READINGS, TABLES, damaged, encoded

_MADE_S = """iif(json_valid(body),
    (julianday(json_extract(body, '$.made_utc')) - julianday('1970-01-01')) * 86400, NULL)"""
# Each table whose entries carry the clock's time, and that time in seconds.
_DATED = {
    "runs": "started_utc_s",
    **dict.fromkeys((READINGS, "events", "bombs"), "utc_s"),
    **dict.fromkeys(("results", "calibrations", "exclusions", "probe_changes"), _MADE_S),
}


def dated_counts(chain: Chain) -> dict[str, int]:
    """The number of the last row of each table with times."""
    counts = {name: chain.db.value(f"SELECT max(rowid) FROM {name}") or 0 for name in _DATED}
    return counts | {READINGS: Readings(chain).last_seq()}


def latest_time(chain: Chain, after: Mapping[str, int]) -> datetime | None:
    """It leaves out the first `after` rows of each table.

    The last entry need not be the latest, and reading all would take minutes. So it reads the
    last hundred of each table, and before those one entry in each 1 % of the way back.
    """
    seq, at_s, *_ = Readings(chain).latest()
    times_s = [at_s] if seq > after.get(READINGS, 0) else []
    for name, last in dated_counts(chain).items():
        rows, row = [], last
        while row > after.get(name, 0):
            rows.append(row)
            row -= 1 + (last - row) // 100
        # Most idle readings are not in the table, so their numbers lead to the next one that is.
        chosen = f"SELECT (SELECT min(rowid) FROM {name} WHERE rowid >= value) FROM json_each(?)"
        query = f"SELECT max({_DATED[name]}), rowid FROM {name} WHERE rowid IN ({chosen})"
        ((at_s, row_id),) = chain.db.query(query, (encoded(rows),))
        if at_s is not None:
            _verify(chain, name, row_id)
            times_s.append(at_s)
    try:
        return max(map(utc, times_s), default=None)
    except (TypeError, ValueError, OverflowError, OSError) as error:
        raise damaged("") from error  # an earlier format has no hashes


def _verify(chain: Chain, name: str, row_id: int) -> None:
    """A damaged time must not be taken for a wrong clock."""
    if name == READINGS:
        for row in chain.db.query("SELECT * FROM readings WHERE rowid = ?", (row_id,)):
            Readings(chain).verified(row)
        return
    query = f"SELECT {TABLES[name].key}, {TABLES[name].run} FROM {name} WHERE rowid = ?"
    for key, run in chain.db.query(query, (row_id,)):
        chain.read(name, run, key, key)
