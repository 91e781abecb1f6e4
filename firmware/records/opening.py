"""Open the records for writing: create them, or bring an earlier format up to date."""

from __future__ import annotations

import fcntl
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from firmware.atomic import replacing
from firmware.errors import Refused
from firmware.home import SIMULATED_RECORDS
from firmware.records import schema
from firmware.records.backup import default_folder, require_room, verified_copy
from firmware.records.catalogue import Catalogue
from firmware.records.chain import Chain
from firmware.records.damage import Damaged, DiskError, DiskFull, Unsound
from firmware.records.database import COMPANIONS, Database, companion, exists, is_full, set_logging
from firmware.records.entries import Provenance
from firmware.records.queue import seal_queue
from firmware.records.readings import Readings
from firmware.records.tables import TABLES, encoded
from firmware.records.verification import provenance

MODE = 0o660
_KINDS = {True: "simulated", False: "measured"}


def open_records(path: Path, durable: bool, simulated: bool | None) -> Database:
    """If they cannot be written, they are opened for reading, and `refusal` says why.

    With `simulated` given, records of the other kind are refused.
    """
    # Only the file's name can say what a file with no run and no first entry is for.
    presumed = path.name == SIMULATED_RECORDS if simulated is None else simulated
    if not exists(path):
        _create(path, presumed)
    readable = open_to_read(path, simulated)
    try:
        database = Database.writing(path, durable)
        try:
            if database.version < schema.VERSION:
                _upgrade(database, presumed)
        except BaseException:
            database.close()
            raise
    except Refused as error:
        readable.refusal = error
        return readable
    readable.close()
    return database


def open_to_read(path: Path, simulated: bool | None = None) -> Database:
    database = Database.reading(path)
    try:
        (chain := Chain(database)).require_witnessed()
        if simulated is not None and (origin := provenance(chain)) is not None:
            require_kind(path, origin.simulated, simulated)
    except BaseException:
        database.close()
        raise
    return database


def require_kind(path: Path, simulated: bool | None, wanted: bool) -> None:
    if simulated not in (None, wanted):
        raise Unsound(
            f"{path} holds {_KINDS[not wanted]} records, in place of {_KINDS[wanted]} ones.",
            f"Move it away, or use `bombcal restore` with a backup of {_KINDS[wanted]} records.",
        )


def begin_chain(chain: Chain, simulated: bool) -> None:
    chain.add("origin", None, encoded(Provenance(simulated, os.urandom(4).hex())))


def migrate(database: Database, presumed_simulated: bool) -> None:
    """The caller has made a backup."""
    with database.transaction():
        database.version = database.value("PRAGMA user_version")
        chain, was_chained = Chain(database), database.is_chained
        origin = provenance(chain)
        database.migrate()
        if not was_chained:
            _link_everything(chain, origin.simulated if origin else presumed_simulated)


def _create(path: Path, simulated: bool) -> None:
    """The file appears whole, so an empty or partial one is always a damaged one."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with _alone(path):
            if path.exists():
                return
            for ending in COMPANIONS:
                companion(path, ending).unlink(missing_ok=True)
            with replacing(path) as partial:
                with closing(Database.scratch(partial)) as database, database.transaction():
                    database.migrate()
                    begin_chain(Chain(database), simulated)
                set_logging(partial, True)
                with suppress(OSError):
                    partial.chmod(MODE)
    except OSError as error:
        raise (DiskFull if is_full(path.parent) else DiskError)(
            f"Cannot create the records in {path}: {error.strerror}. "
            "Check that the disk has room and that you may write to the folder."
        ) from error


def _upgrade(database: Database, presumed_simulated: bool) -> None:
    path, cannot = database.path, "The records cannot be converted to this release's format."
    try:
        with _alone(path):
            database.version = version = database.value("PRAGMA user_version")
            if version == schema.VERSION:  # another program has just converted them
                return
            folder = default_folder(path)
            require_room(path, folder, copies=1.2)
            with replacing(unused_name(folder, f"{path.stem}-format-{version}")) as partial:
                verified_copy(path, partial)
            migrate(database, presumed_simulated)
    except Damaged as error:
        raise Unsound(f"{cannot} {error.cause.removeprefix('No backup was made. ')}") from error
    except (Refused, OSError) as error:
        cause = f"{error.filename}: {error.strerror}." if isinstance(error, OSError) else error
        raise DiskError(f"{cannot} They need a backup first. {cause}") from error
    database.checkpoint()


def _link_everything(chain: Chain, simulated: bool) -> None:
    begin_chain(chain, simulated)
    for name in list(TABLES)[1:]:
        chain.link_rows(name)
    readings, catalogue = Readings(chain), Catalogue(chain)
    for (run,) in chain.db.query("SELECT number FROM runs ORDER BY number"):
        readings.seal(run, as_found=True)
        catalogue.update(run)
    seal_queue(chain)


def unused_name(folder: Path, stem: str) -> Path:
    path, count = folder / f"{stem}.db", 1
    while path.exists():
        count += 1
        path = folder / f"{stem}-{count}.db"
    return path


@contextmanager
def _alone(path: Path) -> Iterator[None]:
    """Only one program at a time creates or converts the records. The others wait."""
    descriptor = os.open(path.parent, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)
