"""`verify` checks the records or a backup. `restore` and `salvage` repair the records."""

from __future__ import annotations

from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from msgspec import Meta
from msgspec.structs import asdict

from firmware.cli.output import show_result, tell
from firmware.cli.parser import Argument, AsJson, Commands, Option
from firmware.errors import BadInput, BombcalError, Refused
from firmware.home import BACKUPS, CHOICE, Home, chooses_simulated

if TYPE_CHECKING:
    from firmware.records.repair import Repaired
    from firmware.records.verification import Verification

commands = Commands()
Digest = Annotated[str, Meta(min_length=16, max_length=64)]
_CHECKED = Argument("A backup. The default is the records themselves.", "FILE")
_BACKUP = Argument("The backup that is to be put in place.", "FILE")
_DIGEST = Option("Also check that the records once had this digest, as on a certificate.", "HEX")
_MOST_LISTED = 40


@commands.add("verify", "verify /media/stick/records.db", "verify --digest 3f9a0c17be52d644")
def verify(
    file: Annotated[Path | None, _CHECKED] = None,
    digest: Annotated[Digest | None, _DIGEST] = None,
    as_json: AsJson = False,
) -> None:
    """Check the records, or a backup, for damage and alteration. Nothing is changed."""
    from firmware.records.damage import REPAIR
    from firmware.records.opening import require_kind
    from firmware.records.store import Store

    if file is None:
        path, simulated, found = _verified_records(Home.find())
    else:
        path, simulated, found = file, None, _verified_file(file)
    is_damaged = not found.ok
    if simulated is not None:
        try:
            require_kind(path, found.simulated, simulated)
        except Refused as error:  # its own remedy comes with it
            found.problems, is_damaged = [*found.problems, str(error)], False
    advice = [REPAIR if file is None else "Do not restore this file."] * is_damaged
    lines = [_contents(path, found)] * found.ok
    if digest is not None and found.ok:
        with closing(Store(path, read_only=True)) as store:
            entry = store.entry_with(digest)
        if entry is None:
            found.problems.append(f"These records never had the digest {digest}.")
            advice = ["Check the digest. If it is right, they were altered or repaired since."]
        lines += [f"{digest} was their digest after entry {entry}."] * (entry is not None)
    if found.digest is not None:
        lines.append(f"Digest: {found.digest}")
    keys = {"ok": found.ok, "path": str(path.absolute())} | asdict(found)
    del keys["sound"]
    show_result(as_json, keys, *lines, *_listed(found.problems))
    if not found.ok:
        tell(*advice)
        raise typer.Exit(1)


@commands.add("restore /media/stick/records.db")
def restore(file: Annotated[Path, _BACKUP], as_json: AsJson = False) -> None:
    """Put a backup in place of the records. The old records are kept beside them."""
    from firmware.records import repair
    from firmware.records.database import exists
    from firmware.service.lock import exclusive

    with exclusive(home := Home.find()):
        if not (found := _verified_file(file)).ok:
            raise Refused(f"{file} is not restored, and nothing is changed. {found.summary}")
        simulated, chosen = bool(found.simulated), chooses_simulated()
        if chosen is None and simulated and exists(home.records(False)):
            raise Refused(
                f"{file} holds simulated records, which never replace measured ones. To restore "
                f"the simulator's own, put {CHOICE}=simulated before the command."
            )
        if chosen not in (None, simulated):
            raise Refused(f"{file} does not hold the kind of records that {CHOICE} names.")
        if (records := home.records(simulated)).exists() and records.samefile(file):
            raise BadInput(f"{file} is the records themselves. Name a backup.")
        done = repair.restore(file, records, simulated, datetime.now(UTC))
    _show_repair(done, "Restored", as_json)


@commands.add("salvage")
def salvage(as_json: AsJson = False) -> None:
    """Rebuild damaged records from what can be read. The damaged file is kept beside them."""
    from firmware.records import repair
    from firmware.records.opening import require_kind
    from firmware.service.lock import exclusive

    with exclusive(home := Home.find()):
        path, simulated, found = _verified_records(home)
        require_kind(path, found.simulated, simulated)
        if not found.ok:
            done = repair.salvage(path, _backups(home), simulated, datetime.now(UTC))
            _show_repair(done, "Salvaged", as_json)
            return
    same = repair.Repaired(
        path=str(path),
        simulated=simulated,
        runs=found.runs,
        lost=[],
        kept=None,
        digest=found.digest,
    )
    show_result(as_json, same, _contents(path, found), "There is nothing to salvage.")


def _verified_records(home: Home) -> tuple[Path, bool, Verification]:
    """Their path, whether that is the simulator's, and what is wrong with them."""
    from firmware.records.database import exists
    from firmware.records.verification import verify
    from firmware.service.offline import uses_simulated

    if not exists(path := home.records(simulated := uses_simulated(home))):
        raise Refused(f"There are no records in {home.folder} yet.")
    return path, simulated, verify(path)


def _verified_file(file: Path) -> Verification:
    from firmware.records.verification import verify

    try:
        if file.is_file():
            file.open("rb").close()
            return verify(file)
    except OSError as error:
        raise BadInput(f"Cannot read {file}: {error.strerror}.") from error
    raise BadInput(f"{file} is not a file. Give the path of a backup.")


def _backups(home: Home) -> list[Path]:
    """The newest files of each backup folder. Only entries with the right hash are ever taken."""
    from firmware.instrument.loader import load_instrument

    folders, found = {home.folder / BACKUPS}, []
    with suppress(BombcalError):
        folders.add(home.folder / load_instrument(home.instrument_file).backup.folder)
    for folder in folders:
        with suppress(OSError):
            found += sorted(folder.glob("*.db"), key=lambda path: path.stat().st_mtime)[-3:]
    return found


def _contents(path: Path, found: Verification) -> str:
    runs = f"{found.runs} {'SIMULATED ' * bool(found.simulated)}run{'s' * (found.runs != 1)}"
    if found.digest is None:
        return (
            f"No damage was found in {path}, which has {runs}. Its format, {found.format}, has no "
            "hashes, so a changed value would not be found."
        )
    return f"{path} is whole. It has {runs}, and {found.entries} entries in all."


def _show_repair(done: Repaired, verb: str, as_json: bool) -> None:
    runs = f"{done.runs} {'SIMULATED ' * done.simulated}run{'s' * (done.runs != 1)}"
    lines = [f"{verb} {runs} to {done.path}.", f"Digest: {done.digest}"]
    lines += [f"The old file is kept as {done.kept}."] * bool(done.kept)
    whole = "Nothing is lost." if done.kept else "Any work done after this backup is not in it."
    lines += ["Lost or in doubt:", *_listed(done.lost)] if done.lost else [whole]
    show_result(as_json, done, *lines)


def _listed(items: list[str]) -> list[str]:
    more = len(items) - _MOST_LISTED
    rest = [f"  ... and {more} more. --json lists all of them."] * (more > 0)
    return [*(f"  {item}" for item in items[:_MOST_LISTED]), *rest]
