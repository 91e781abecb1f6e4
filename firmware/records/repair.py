"""`restore` and `salvage`. Each builds and verifies a new file, and keeps the old one.

The caller holds the home folder's lock, so no service is running.
"""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from msgspec import Struct

from firmware.atomic import sync
from firmware.control.messages import SavedSafetyState
from firmware.errors import Refused
from firmware.records import schema
from firmware.records.backup import require_room, verified_copy
from firmware.records.chain import Chain
from firmware.records.database import COMPANIONS, Database, companion, exists, set_logging
from firmware.records.losses import Losses
from firmware.records.opening import MODE, migrate, unused_name
from firmware.records.remains import Remains
from firmware.records.salvage import Salvage
from firmware.records.tables import decoded
from firmware.records.verification import verify


class Repaired(Struct, frozen=True, kw_only=True):
    path: str
    simulated: bool
    runs: int
    lost: list[str]
    kept: str | None
    """Where the old file is now."""
    digest: str | None


def restore(backup: Path, records: Path, simulated: bool, now: datetime) -> Repaired:
    """The caller has verified the backup, and that it is of this kind."""
    kept, lost = _name_for_old(records, "replaced", now), []
    with _workshop(records, backup) as new:
        verified_copy(backup, new)
        with closing(Database.scratch(new)) as database:
            migrate(database, simulated)
            if kept is not None:
                old = Remains(records, new.with_name("remains"), lambda reading: None)
                with closing(old), database.transaction():
                    losses, state = _not_in_backup(old, chain := Chain(database))
                    lost = losses.store(chain, "restore", kept.name, state, now)
        return _put_in_place(new, records, kept, lost)


def salvage(records: Path, backups: list[Path], simulated: bool, now: datetime) -> Repaired:
    """`backups` supply any entry that the file's own chain proves to be the same."""
    _require_known_format(records)
    kept = _name_for_old(records, "damaged", now)
    assert kept is not None
    with _workshop(records, records, copies=1.3) as new, ExitStack() as opened:
        with closing(Database.scratch(new)) as database, database.transaction():
            database.migrate()
            work = Salvage(database)
            remains = Remains(records, new.with_name("remains"), work.take_reading)
            opened.callback(remains.close)
            sources = []
            for path in backups:
                with suppress(Refused):
                    source = Chain(opened.enter_context(closing(Database.reading(path))))
                    remains.fill_from(source)
                    sources.append(source)
            if remains.is_empty():
                raise Refused(
                    f"No entry can be read from {records}. It was not changed. Use `bombcal "
                    "restore` with a backup, or move it away to begin new records."
                )
            work.rebuild(remains, sources, simulated)
            lost = work.losses.store(Chain(database), "salvage", kept.name, work.state, now)
        return _put_in_place(new, records, kept, lost)


def _not_in_backup(old: Remains, backup: Chain) -> tuple[Losses, SavedSafetyState | None]:
    """Also the old records' last safety state, because the bomb is as they left it."""
    losses, state = Losses(), None if old.is_empty() else SavedSafetyState()
    if old.is_empty():
        losses.note("everything since the backup, because the old file cannot be read")
    for link in old.known_entries():
        if link.name == "standings":
            found = old.entry(link)
            state = decoded(SavedSafetyState, found.row[-1], link.name) if found else None
        elif link.name != "origin" and backup.row_of(link) is None:
            losses.saw(link.name, link.key)
            losses.lose(link.name, link.key, link.run)
            if link.name == "firings" and (found := old.entry(link)):
                losses.firings[str(found.row[1])] += 1
    return losses, state


def _require_known_format(records: Path) -> None:
    """A later release's tables would be left out, though nothing is wrong with them."""
    with closing(Database.blank()) as own:
        known = own.definitions()
    with closing(Database(records, f"{records.absolute().as_uri()}?immutable=1")) as source:
        try:
            version, unknown = source.value("PRAGMA user_version"), source.definitions() != known
            is_sound = source.value("PRAGMA quick_check(1)") == "ok" if unknown else True
        except Refused:
            return
    if version > schema.VERSION and unknown and is_sound:
        raise Refused(f"{records} is from a newer bombcal. It was not changed; upgrade bombcal.")


def _name_for_old(records: Path, why: str, now: datetime) -> Path | None:
    stem = f"{records.stem}-{why}-{now:%Y%m%dT%H%MZ}"
    return unused_name(records.parent, stem) if exists(records) else None


@contextmanager
def _workshop(records: Path, source: Path, copies: float = 1.0) -> Iterator[Path]:
    """An empty file on the records' own disk."""
    try:
        for abandoned in records.parent.glob(".bombcal-repair-*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        require_room(source, records.parent, copies)
        with TemporaryDirectory(prefix=".bombcal-repair-", dir=records.parent) as folder:
            (new := Path(folder) / "new.db").touch()
            yield new
    except OSError as error:
        raise Refused(
            f"Cannot repair {records}: {error.strerror}. If its disk has failed, copy the whole "
            "folder to a sound one, and set BOMBCAL_HOME to that copy."
        ) from error


def _put_in_place(new: Path, records: Path, kept: Path | None, lost: list[str]) -> Repaired:
    if not (found := verify(new)).ok:
        raise Refused(f"The new records are not sound, so nothing was changed. {found.summary}")
    set_logging(new, True)
    # The service owns the folder. Any other user who may write to it shares the service's group.
    folder = records.parent.stat()
    for owner in (folder.st_uid, -1):
        with suppress(PermissionError):
            os.chown(new, owner, folder.st_gid)
            break
    new.chmod(MODE)
    sync(new)
    if kept is not None:
        _keep(records, kept)
    for ending in COMPANIONS:
        companion(records, ending).unlink(missing_ok=True)
    new.replace(records)
    sync(records.parent)
    return Repaired(
        path=str(records),
        simulated=bool(found.simulated),
        runs=found.runs,
        lost=lost,
        kept=None if kept is None else str(kept),
        digest=found.digest,
    )


def _keep(records: Path, kept: Path) -> None:
    """The old file keeps its name too for now, so that a power cut never leaves none."""
    for ending in ("", *COMPANIONS):
        if (old := companion(records, ending)).exists() and ending != "-shm":
            try:
                companion(kept, ending).hardlink_to(old)
            except OSError:
                old.replace(companion(kept, ending))
    sync(records.parent)
