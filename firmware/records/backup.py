"""Verified copies of the records, and the folder in which the daily ones are rotated."""

from __future__ import annotations

import errno
import os
import re
import shutil
import stat
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path

from msgspec import Struct

from firmware.atomic import replacing, sync
from firmware.errors import Refused
from firmware.home import BACKUPS
from firmware.records.chain import Chain
from firmware.records.damage import Damaged, DiskError, Unsound
from firmware.records.database import Database, size_of
from firmware.records.verification import Verification, provenance, verify

# A backup on the records' own disk must leave far more room than a run needs.
_SPARE_BYTES = 100 << 20
_TIME, _NAMED_DIGITS = "%Y%m%dT%H%MZ", 16
_NAME = re.compile(r"\w+-\w+-(\d{8}T\d{4}Z)-([0-9a-f]+)\.db")
_ABANDONED_S = 86400
_MOUNTS = ("/media", "/mnt")


class Backup(Struct, frozen=True):
    path: str
    verified_utc: datetime
    digest: str
    """Its first 16 digits, as in the file's name."""


def verified_copy(records: Path, copy: Path) -> Verification:
    """Fill the empty file `copy`. If this returns, the copy was read back and found whole."""
    with closing(Database.reading(records)) as database:
        Chain(database).require_witnessed()
        try:
            database.copy_to(copy)
        except DiskError as error:
            full = shutil.disk_usage(copy.parent).free < size_of(records)
            cause = "it has too little room" if full else "a read or write failed"
            raise DiskError(f"No backup was made in {copy.parent}, because {cause}.") from error
    if (found := _read_back(copy)).ok:
        return found
    if (source := verify(records)).ok:
        raise DiskError(
            f"No backup was made, because the copy in {copy.parent} did not read back correctly. "
            "Replace that disk. The records themselves are sound."
        )
    raise (Damaged if source.sound else Unsound)(f"No backup was made. {source.summary}")


def require_room(records: Path, folder: Path, copies: float = 1.0, spare_bytes: int = 0) -> None:
    needed = copies * size_of(records) + spare_bytes
    if (free := shutil.disk_usage(folder).free) < needed:
        raise Refused(
            f"A copy of the records needs {needed / 1e6:.0f} MB in {folder}, which has "
            f"{free / 1e6:.0f} MB. Free some space there."
        )


def back_up(records: Path, folder: Path, keep: int, now: datetime) -> Backup:
    """Add a backup to the folder, and then remove all but the latest `keep`.

    If the records have no new entry, their last backup is verified again and renamed instead.
    """
    with closing(Database.reading(records)) as database:
        chain = Chain(database)
        prefix, digest = name_prefix(chain), chain.head().link.hex()
    try:
        if folder == records.parent / BACKUPS:
            default_folder(records)
        elif _is_bare_mount_point(folder):
            raise OSError(errno.ENODEV, "no disk is mounted there")
        earlier = backups_in(folder, prefix)
        same = [Path(each.path) for each in earlier if digest.startswith(each.digest)]

        def name(digest: str | None) -> Path:
            return folder / f"{prefix}-{now:{_TIME}}-{(digest or '')[:_NAMED_DIGITS]}.db"

        if same and (found := _read_back(same[-1])).ok and found.digest == digest:
            if not (source := verify(records)).ok:
                raise (Damaged if source.sound else Unsound)(source.summary)
            path = same[-1].replace(name(digest))
        else:
            _remove_abandoned(folder)
            same_disk = folder.stat().st_dev == records.stat().st_dev
            require_room(records, folder, spare_bytes=_SPARE_BYTES * same_disk)
            with replacing(unnamed := folder / f".bombcal-{prefix}") as partial:
                found = verified_copy(records, partial)
            path = unnamed.replace(name(found.digest))
        with suppress(OSError):  # Some network file systems cannot synchronise a folder.
            sync(folder)
        others = [Path(each.path) for each in backups_in(folder, prefix) if each.path != str(path)]
        for old in others[::-1][keep - 1 :]:
            old.unlink()
    except OSError as error:
        raise Refused(
            f"No backup was made in {folder}: {error.strerror}. "
            "Check that it is mounted, and that the service may write to it."
        ) from error
    return Backup(str(path), now, (found.digest or "")[:_NAMED_DIGITS])


def default_folder(records: Path) -> Path:
    """Whoever makes it, the service must be able to write to it."""
    if not (folder := records.parent / BACKUPS).is_dir():
        folder.mkdir(exist_ok=True)
        with suppress(OSError):
            folder.chmod(stat.S_IMODE(records.parent.stat().st_mode))
            give_to_owner(folder, records.parent)
    return folder


def give_to_owner(path: Path, home: Path) -> None:
    """The service owns its home. Any other user who may write there shares the service's group."""
    own = home.stat()
    for owner in (own.st_uid, -1):
        with suppress(PermissionError):
            os.chown(path, owner, own.st_gid)
            return


def backups_of(records: Path, folder: Path) -> list[Backup]:
    with closing(Database.reading(records)) as database:
        return backups_in(folder, name_prefix(Chain(database)))


def name_prefix(chain: Chain) -> str:
    origin = provenance(chain)
    kind = "simulated" if origin and origin.simulated else "records"
    return f"{kind}-{origin.identifier if origin and origin.identifier else 0}"


def backups_in(folder: Path, prefix: str) -> list[Backup]:
    """Those of one set of records, oldest first. No other file in the folder is ever touched."""
    found = []
    for path in sorted(folder.iterdir()):
        if path.name.startswith(f"{prefix}-") and (parts := _NAME.fullmatch(path.name)):
            with suppress(ValueError):
                made = datetime.strptime(parts[1], _TIME).replace(tzinfo=UTC)
                found.append(Backup(str(path), made, parts[2]))
    return found


def _is_bare_mount_point(folder: Path) -> bool:
    """A backup there would look good, and be on the system's own card."""
    is_for_mounts = any(folder.is_relative_to(each) for each in _MOUNTS)
    return is_for_mounts and folder.stat().st_dev == Path("/").stat().st_dev


def _read_back(path: Path) -> Verification:
    """The file is dropped from the kernel's cache first, so that the disk itself is read."""
    sync(path)
    with path.open("rb") as file:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    return verify(path)


def _remove_abandoned(folder: Path) -> None:
    """A power cut leaves the partial file of a backup, which is as large as the records."""
    for path in folder.glob(".bombcal-*"):
        with suppress(OSError):
            if abs(datetime.now(UTC).timestamp() - path.stat().st_mtime) > _ABANDONED_S:
                path.unlink()
