"""Write reports and exports. Each file is written atomically, and never replaces the records."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from msgspec.structs import asdict

from firmware.atomic import replacing
from firmware.calorimetry.bases import Basis
from firmware.calorimetry.standards import Unit
from firmware.errors import BadInput, Refused
from firmware.home import Home
from firmware.laboratory.assessment import Assessor
from firmware.laboratory.determination import determinations_of
from firmware.laboratory.measurement import stored_trace
from firmware.records.backup import verified_copy
from firmware.records.certificate import Certificate
from firmware.records.damage import tolerated
from firmware.records.database import COMPANIONS, exists
from firmware.records.selection import Selection
from firmware.records.store import Store
from firmware.records.verification import Verification
from firmware.records.views import Record, Row
from firmware.reports import exports
from firmware.reports.content import report_of
from firmware.reports.plot import curve_svg
from firmware.reports.rendering import as_html, as_text, certificate_html

_EVERY_RUN = Selection()


def write_report(
    records: Path, run: int | None, path: Path, unit: Unit | None = None, basis: Basis | None = None
) -> None:
    """Write HTML or text, as `path` ends. `records` is the database; no `run` means the latest."""
    if (suffix := path.suffix.lower()) not in (".html", ".htm", ".txt"):
        raise BadInput(f"A report's name must end in .html or .txt, and {path.name} does not.")
    with _opened(records) as store:
        record = Assessor(store).find(run)
        number, trace = record.run.number, None
        if suffix != ".txt" and store.has_readings(number):
            with tolerated("The curve is left out"):
                trace = stored_trace(store, number)
    report = report_of(record, unit, basis)
    evaluation = record.result.measurement.evaluation if record.result else None
    curve = curve_svg(trace, evaluation) if trace else ""
    _write(records, path, [as_text(report) if suffix == ".txt" else as_html(report, curve)])


def write_export(
    records: Path, path: Path, what: str, run: int | None = None, selection: Selection = _EVERY_RUN
) -> None:
    """`what` is as `bombcal export` takes it. With no `run`: the latest trace, or all results."""
    if what == "backup":
        write_backup(records, path)
    else:
        _write(records, path, export_text(records, what, run, selection))


def write_backup(records: Path, path: Path) -> Verification:
    """It replaces an existing file only once it is verified."""
    _require_records(records)
    with _replacing(records, path) as partial:
        return verified_copy(records, partial)


def export_text(
    records: Path, what: str, run: int | None = None, selection: Selection = _EVERY_RUN
) -> Iterator[str]:
    with _opened(records) as store, store.snapshot():
        assessor = Assessor(store)
        if what == "trace":
            yield _trace_csv(store, assessor.find(run))
            return
        rows = assessor.rows(**asdict(selection))[::-1] if run is None else [store.row(run)]
        found, records_found = determinations_of(assessor, rows), _readable(assessor, rows)
        if what == "determinations":
            yield from exports.determinations_csv(map(exports.determination_json, found))
        elif what == "csv":
            yield from exports.results_csv(records_found)
        else:
            yield from exports.results_json(records_found, found)


def write_certificate(
    records: Path, path: Path, draft: Certificate, font: str | None, issue: Callable[[], object]
) -> None:
    """`issue` is called once the file is complete, so that a failure uses up no number."""
    if (suffix := path.suffix.lower()) not in (".pdf", ".html", ".htm"):
        raise BadInput(f"A certificate's name must end in .pdf or .html, and {path.name} does not.")
    if suffix == ".pdf":
        from firmware.reports.pdf import as_pdf

        content = as_pdf(draft, None if font is None else records.parent / font)
    else:
        content = certificate_html(draft).encode()
    with _replacing(records, path) as partial:
        partial.write_bytes(content)
        issue()


def _readable(assessor: Assessor, rows: list[Row]) -> Iterator[Record]:
    for row in rows:
        record = None
        with tolerated(f"Run {row.run} is left out"):
            record = assessor.record(row)
        if record is not None:
            yield record


def _trace_csv(store: Store, record: Record) -> str:
    from firmware.traces.export_format import trace_csv

    run, measurement = record.run, record.result.measurement if record.result else None
    rows = [
        (r.time_s, r.bucket_c, r.jacket_c, r.pressure_mpa, r.heater_duty, r.phase.value)
        for r in store.readings(run.number)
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
def _opened(records: Path) -> Iterator[Store]:
    """The file is read directly, so that a large export costs the service nothing."""
    _require_records(records)
    with closing(Store(records, read_only=True)) as store:
        yield store


def _require_records(records: Path) -> None:
    if not exists(records):
        raise Refused("There are no records yet. Start a run with `bombcal run`.")


def _write(records: Path, path: Path, pieces: Iterable[str]) -> None:
    with _replacing(records, path) as partial, partial.open("w", encoding="utf-8") as file:
        file.writelines(pieces)


@contextmanager
def _replacing(records: Path, path: Path) -> Iterator[Path]:
    target = Path(os.path.realpath(path.expanduser()))
    try:
        _require_replaceable(Home(records.parent), records, target)
        with replacing(target) as partial:
            yield partial
    except OSError as error:
        reason = error.strerror or error
        raise Refused(f"Cannot write {path}: {reason}. Check the folder and the disk.") from error


def _require_replaceable(home: Home, records: Path, target: Path) -> None:
    databases = (records, home.records(True), home.records(False))
    live = [f"{each}{end}" for each in databases for end in ("", *COMPANIONS)]
    live += map(str, (home.instrument_file, home.socket, home.lock))
    if str(target) in [os.path.realpath(each) for each in live]:
        raise BadInput(f"{target} is one of the instrument's own files. Choose another name.")
    if target.exists() and not target.is_file():
        raise BadInput(f"{target} is not an ordinary file. Name the file to be written.")
