"""`log`: the readings as a stream. It follows their sequence numbers, so it never skips one."""

from __future__ import annotations

import time
from collections.abc import Iterator
from enum import StrEnum
from typing import Annotated, Any

import typer

from firmware.cli.output import show, show_json, tell
from firmware.cli.usage import examples
from firmware.home import Home
from firmware.service.client import Client, NoService
from firmware.service.protocol import MOST_ROWS

commands = typer.Typer()
_HEADER = "seq,utc,run,time_s,phase,bucket_c,jacket_c,pressure_mpa,heater_duty"
_COLUMNS = _HEADER.split(",")
_POLL_S, _RETRY_S = 0.25, 0.5


class Format(StrEnum):
    CSV = "csv"
    JSONL = "jsonl"


@commands.command(
    epilog=examples("log >> readings.csv", "log --json --after 5120", "log --run 12 --no-follow")
)
def log(
    form: Annotated[Format, typer.Option("--format", help="CSV or JSON Lines.")] = Format.CSV,
    as_json: Annotated[bool, typer.Option("--json", help="The same as --format jsonl.")] = False,
    after: Annotated[
        int | None, typer.Option(min=0, metavar="SEQ", help="Go on after this reading.")
    ] = None,
    run: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="One run, from its start to its end.")
    ] = None,
    follow: Annotated[bool, typer.Option(help="Wait for new readings.")] = True,
) -> None:
    """Stream the readings. After a lost connection it goes on, with no gap and no repeat."""
    home, as_json = Home.find(), as_json or form is Format.JSONL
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
                show(
                    ",".join("" if reading[key] is None else str(reading[key]) for key in _COLUMNS)
                )


def _readings(client: Client, run: int | None, after: int, follow: bool) -> Iterator[Any]:
    lost = False
    while True:
        try:
            over = not follow or (run is not None and _has_ended(client, run))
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
            if over:
                return
            time.sleep(_POLL_S)


def _has_ended(client: Client, run: int) -> bool:
    from firmware.service.offline import OfflineClient

    rows = client.call("runs", first=run, last=run)
    return rows[0]["outcome"] is not None or isinstance(client, OfflineClient)
