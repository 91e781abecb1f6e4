"""The queue's rows may be removed, so the chain gets a hash of the whole queue at each change."""

from __future__ import annotations

from firmware.records.chain import Chain, entry_hash
from firmware.records.database import Values
from firmware.records.tables import QUEUE, damaged

_ROWS = "SELECT number, body FROM queue ORDER BY number"


def queue_rows(chain: Chain) -> list[Values]:
    rows, seal = chain.db.query(_ROWS), chain.seal(QUEUE, 0) or entry_hash(QUEUE, [])
    if chain.db.is_chained and entry_hash(QUEUE, rows) != seal:
        raise damaged(QUEUE)
    return rows


def seal_queue(chain: Chain) -> None:
    chain.append(QUEUE, 0, None, entry_hash(QUEUE, chain.db.query(_ROWS)))
