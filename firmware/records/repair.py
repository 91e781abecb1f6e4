"""`restore` and `salvage`. Each builds and verifies a new file, and keeps the old one.

The caller holds the home folder's lock, so no service is running.
"""

from __future__ import annotations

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
from firmware.records.backup import give_to_owner, require_room, verified_copy
from firmware.records.chain import Chain
from firmware.records.database import COMPANIONS, RECENT, Database, companion, exists, set_logging
from firmware.records.losses import Losses, last_state
from firmware.records.opening import MODE, migrate, open_to_read, unused_name
from firmware.records.remains import Remains
from firmware.records.salvage import Salvage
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
            if kept is not None or companion(records, RECENT).exists():  # or they were deleted
                old = Remains(records, new.with_name("remains"), lambda reading: None)
                with closing(old), database.transaction():
                    losses = _not_in_backup(old, chain := Chain(database))
                    state = _last_state(records, simulated)
                    lost = losses.store(chain, "restore", kept.name if kept else "", state, now)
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
            state = _last_state(records, simulated)
            lost = work.losses.store(Chain(database), "salvage", kept.name, state, now)
        return _put_in_place(new, records, kept, lost, RECENT)


def _not_in_backup(old: Remains, backup: Chain) -> Losses:
    losses = Losses()
    for link in old.known_entries():
        if link.name not in ("origin", "standings") and backup.row_of(link) is None:
            losses.saw(link.name, link.key)
            losses.lose(link.name, link.key, link.run)
            if link.name == "firings" and (found := old.entry(link)):
                losses.firings[str(found.row[1])] += 1
    if old.is_empty():
        losses.note("everything since the backup, because nothing is left of the old file")
    else:
        losses.note_gaps_of(old)
    return losses


def _last_state(records: Path, simulated: bool) -> SavedSafetyState | None:
    """The bomb is as the old records left it. None if that cannot be read with certainty."""
    with suppress(Refused), closing(open_to_read(records, simulated)) as database:
        return last_state(Chain(database))
    return None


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


def _put_in_place(
    new: Path, records: Path, kept: Path | None, lost: list[str], *staying: str
) -> Repaired:
    """`staying` are the endings of the old file's companions that also serve the new one."""
    if not (found := verify(new)).ok:
        raise Refused(f"The new records are not sound, so nothing was changed. {found.summary}")
    set_logging(new, True)
    give_to_owner(new, records.parent)
    new.chmod(MODE)
    sync(new)
    if kept is not None:
        _keep(records, kept)
    for ending in set(COMPANIONS) - set(staying):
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
        if (old := companion(records, ending)).exists() and ending not in ("-shm", RECENT):
            try:
                companion(kept, ending).hardlink_to(old)
            except OSError:
                old.replace(companion(kept, ending))
    sync(records.parent)
