"""Check the clock against the records. A Pi has no battery clock, and may boot in the past."""

from __future__ import annotations

import re
from datetime import datetime, timedelta

from firmware.control.messages import LogEvent
from firmware.records.store import Store

# A smaller step back, as after a power cut, blocks no run: the newest record's date is used.
TOLERANCE = timedelta(days=1)
_CONFIRMED = "clock_confirmed"
# No run has this number, so the index of events finds a confirmation at once.
_NO_RUN = 0
HOW_TO_CONFIRM = (
    "If the clock is right, stop the service and run `bombcal doctor host --confirm-clock`."
)


def proven_time(store: Store, now: datetime) -> datetime:
    """The time for every date check: the clock's, or the newest record's if that is later."""
    confirmations = store.events(run=_NO_RUN)
    text = confirmations[-1].text if confirmations else ""
    after = {table: int(count) for table, count in re.findall(r"(\w+) (\d+)", text)}
    return max(now, store.latest_time(after) or now)


def clock_problem(now: datetime, proven: datetime) -> str | None:
    """A message if the clock is too far behind the records to be trusted, otherwise None."""
    if proven - now <= TOLERANCE:
        return None
    return f"It reads {now:%Y-%m-%d %H:%M} UTC, but a record is dated {proven:%Y-%m-%d %H:%M}."


def confirm_clock(store: Store, now: datetime) -> None:
    """Accept the clock after it was wrongly set in the future. No record is changed."""
    with store.transaction():
        counts = ", ".join(f"{table} {count}" for table, count in store.dated_counts().items())
        text = f"The operator confirmed the clock. It is not compared with entries up to: {counts}."
        store.add_event(LogEvent(_NO_RUN, 0.0, _CONFIRMED, text), now.timestamp())
