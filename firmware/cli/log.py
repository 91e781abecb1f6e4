"""`log` streams the readings. It follows their sequence numbers, so it never skips one."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from firmware.cli.options import Ordinal
from firmware.cli.output import show, show_json, tell
from firmware.cli.parser import Commands, Option
from firmware.home import Home
from firmware.records.selection import Number
from firmware.service.client import Client, NoService
from firmware.service.protocol import MOST_ROWS

commands = Commands()
_HEADER = "seq,utc,run,time_s,phase,bucket_c,jacket_c,pressure_mpa,heater_duty"
_COLUMNS = _HEADER.split(",")
_POLL_S, _RETRY_S = 0.25, 0.5


@commands.add("log >> readings.csv", "log --json --after 5120", "log --run 12 --no-follow")
def log(
    format_: Annotated[Literal["csv", "jsonl"], "The output format: CSV or JSON Lines."] = "csv",
    json: Annotated[bool, "Print JSON Lines, as --format jsonl does."] = False,
    after: Annotated[Number | None, Option("Start after this sequence number.", "SEQ")] = None,
    run: Annotated[Ordinal | None, "Print only this run, from its start to its end."] = None,
    follow: Annotated[bool, "Wait for new readings. This is the default."] = True,
) -> None:
    """Stream the readings. After a lost connection, the log continues with no gap or repeat."""
    home, as_json = Home.find(), json or format_ == "jsonl"
    if follow and run is None:
        client = Client(home.socket)
        client.connect()
    else:
        from firmware.service.offline import records_client

        client = records_client(home)
    if after is None:
        after = -1 if follow and run is None else 0
    with client:
        if run is not None:
            client.call("record", run=run)
        if not as_json:
            show(_HEADER)
        for reading in _readings(client, run, after, follow):
            if as_json:
                show_json(reading)
            else:
                show(",".join("" if reading[k] is None else str(reading[k]) for k in _COLUMNS))


def _readings(client: Client, run: int | None, after: int, follow: bool) -> Iterator[Any]:
    lost = False
    while True:
        try:
            is_last = not follow or (run is not None and _has_ended(client, run))
            batch = client.call("readings", run=run, after=after)
        except NoService:
            if not lost:
                tell("The service is lost. Waiting for it.")
            lost = True
            time.sleep(_RETRY_S)
            continue
        lost = False
        yield from batch
        after = batch[-1]["seq"] if batch else max(after, 0)
        if len(batch) < MOST_ROWS:
            if is_last:
                return
            time.sleep(_POLL_S)


def _has_ended(client: Client, run: int) -> bool:
    from firmware.service.offline import OfflineClient

    rows = client.call("runs", first=run, last=run)
    return rows[0]["outcome"] is not None or isinstance(client, OfflineClient)
