"""Reports and exports as files. A file appears whole or not at all, and never over the records."""

from __future__ import annotations

import os
import secrets
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from msgspec.structs import asdict

from firmware.calorimetry.bases import Basis
from firmware.calorimetry.standards import Unit
from firmware.calorimetry.trace import trace_of
from firmware.errors import BadInput, Refused
from firmware.home import Home
from firmware.records import exporting
from firmware.records.entries import Record, StoredReading
from firmware.records.gathering import gather
from firmware.records.plot import curve_svg
from firmware.records.report.content import report_of
from firmware.records.report.rendering import as_html, as_text
from firmware.records.selection import Selection
from firmware.records.store import Store
from firmware.service.client import Client
from firmware.service.protocol import MOST_ROWS

EXPORTS = ("csv", "json", "trace", "backup")
_EVERY_RUN = Selection()


def write_report(
    client: Client,
    run: int | None,
    path: Path,
    unit: Unit | None = None,
    basis: Basis | None = None,
) -> None:
    """HTML or text, as the name ends. With no `run`, the latest."""
    if path.suffix.lower() not in (".html", ".htm", ".txt"):
        raise BadInput(f"A report's name ends in .html or .txt, and {path.name} does not.")
    record = client.call("record", Record, run=run)
    report = report_of(record, unit, basis)
    if path.suffix.lower() == ".txt":
        _write(client, path, [as_text(report)])
        return
    readings = all_of(client, "readings", StoredReading, record.run.number)
    trace = trace_of([(r.time_s, r.bucket_c, r.jacket_c) for r in readings if r.bucket_c])
    evaluation = record.result.measurement.evaluation if record.result else None
    _write(client, path, [as_html(report, curve_svg(trace, evaluation) if readings else "")])


def write_export(
    client: Client,
    path: Path,
    what: str,
    run: int | None = None,
    selection: Selection = _EVERY_RUN,
) -> None:
    """`what` is one of `EXPORTS`. With no `run`, a trace is the latest's, and a table has all."""
    if what != "backup":
        _write(client, path, export_text(client, what, run, selection))
        return
    with _opened(client) as store, _replacing(store.path, path) as partial:
        store.back_up(partial)


def export_text(
    client: Client, what: str, run: int | None = None, selection: Selection = _EVERY_RUN
) -> Iterator[str]:
    if what == "trace":
        yield _trace_csv(client, client.call("record", Record, run=run))
        return
    if what not in ("csv", "json"):
        raise BadInput(f"There is no export {what!r}; use one of {', '.join(EXPORTS)}.")
    render = exporting.results_csv if what == "csv" else exporting.results_json
    if run is not None:
        yield from render([client.call("record", Record, run=run)])
        return
    # Thousands of runs are read from the file itself, and so cost the service nothing.
    with _opened(client) as store, store.snapshot():
        yield from render(gather(store, row) for row in reversed(store.rows(**asdict(selection))))


def all_of(client: Client, op: str, kind: Any, run: int | None, after: int = 0) -> list[Any]:
    """Readings or events, however many pages they fill."""
    found: list[Any] = []
    while True:
        found += (page := client.call(op, list[kind], run=run, after=after))
        if len(page) < MOST_ROWS:
            return found
        after = page[-1].seq


def _trace_csv(client: Client, record: Record) -> str:
    from firmware.records.trace_export import trace_csv

    run, measurement = record.run, record.result.measurement if record.result else None
    rows = [
        (r.time_s, r.bucket_c, r.jacket_c, r.pressure_mpa, r.heater_duty, r.phase.value)
        for r in all_of(client, "readings", StoredReading, run.number)
    ]
    names = ("run", "sample_id", "started_utc", "standard", "mass_g", "outcome", "simulated")
    return trace_csv(
        rows,
        measurement.evaluation if measurement else None,
        measurement.model if measurement else None,
        run.instrument.stated_leak_per_min,
        {name: getattr(record.row, name) for name in names},
    )


@contextmanager
def _opened(client: Client) -> Iterator[Store]:
    path = _records_file(client)
    if not path.exists():
        raise Refused("There are no records yet. Start a run with `bombcal run`.")
    with closing(Store(path)) as store:
        yield store


def _records_file(client: Client) -> Path:
    return Path(client.call("records")["path"])


def _write(client: Client, path: Path, pieces: Iterable[str]) -> None:
    with (
        _replacing(_records_file(client), path) as partial,
        partial.open("w", encoding="utf-8") as file,
    ):
        file.writelines(pieces)


@contextmanager
def _replacing(records: Path, path: Path) -> Iterator[Path]:
    """A new file beside `path`, which takes its place once it is whole and on the disk."""
    target = Path(os.path.realpath(path.expanduser()))
    partial = target.with_name(f".bombcal-{secrets.token_hex(4)}")
    try:
        _require_replaceable(Home(records.parent), records, target)
        partial.touch(exist_ok=False)
        yield partial
        with partial.open("rb") as file:
            os.fsync(file.fileno())
        partial.replace(target)
    except (OSError, sqlite3.OperationalError) as error:
        reason = getattr(error, "strerror", None) or error
        raise Refused(f"Cannot write {path}: {reason}. Check the folder and the disk.") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def _require_replaceable(home: Home, records: Path, target: Path) -> None:
    databases = (records, home.records(True), home.records(False))
    live = [f"{each}{end}" for each in databases for end in ("", "-wal", "-shm", "-journal")]
    live += map(str, (home.instrument_file, home.socket, home.lock))
    if str(target) in [os.path.realpath(each) for each in live]:
        raise BadInput(f"{target} is one of the instrument's own files. Choose another name.")
    if target.exists() and not target.is_file():
        raise BadInput(f"{target} is not an ordinary file. Name the file to be written.")
