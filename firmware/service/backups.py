"""The daily backup. A process of its own makes it, so that it cannot delay the control loop."""

from __future__ import annotations

import logging
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import datetime, timedelta
from pathlib import Path

import msgspec
from msgspec import Struct

from firmware.errors import Refused
from firmware.records.backup import Backup, back_up, backups_of
from firmware.records.damage import Damaged, Unsound
from firmware.records.store import utc
from firmware.service.health import Health

_EVERY, _RETRY, _AFTER_START = timedelta(days=1), timedelta(hours=1), timedelta(seconds=20)
_POLL_S = 0.25
_AGAIN = "It is tried again an hour later."
_log = logging.getLogger(__name__)


class _Report(Struct, frozen=True):
    backup: Backup | None = None
    error: str = ""
    damage: str = ""
    sound: bool = True


class DailyBackups:
    def __init__(self, records: Path, folder: Path, keep: int, health: Health) -> None:
        self._records, self._folder, self._keep, self._health = records, folder, keep, health
        self._tried: datetime | None = None
        self._job: subprocess.Popen[bytes] | None = None

    def look(self) -> None:
        with suppress(Refused, OSError):
            self._health.backup = next(reversed(backups_of(self._records, self._folder)), None)

    def make_if_due(self, now: datetime) -> None:
        """A clock that was set back also makes one due."""
        health, last = self._health, self._health.backup
        if last is not None and abs(now - last.verified_utc) < _EVERY:
            return
        if self._tried is not None and abs(now - self._tried) < _RETRY:
            return
        self._tried, report = now, self._run_job(now)
        health.backup_error = report.error and f"At {now:%H:%M} UTC: {report.error} {_AGAIN}"
        if report.backup is not None:
            health.backup = report.backup
            _log.warning("The backup %s is verified.", report.backup.path)
        else:
            _log.error("%s", report.error)
        if report.damage:
            health.note_damage((Damaged if report.sound else Unsound)(report.damage))

    def stop(self) -> None:
        if self._job is not None:
            self._job.kill()

    def _run_job(self, now: datetime) -> _Report:
        arguments = map(str, (self._records, self._folder, self._keep, now.timestamp()))
        command, pipe = [sys.executable, "-P", "-m", __spec__.name, *arguments], subprocess.PIPE
        try:
            with subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True) as job:
                self._job = job
                assert job.stdout is not None
                return msgspec.json.decode(job.stdout.read(), type=_Report)
        except (OSError, msgspec.DecodeError):
            return _Report(error="No backup was made, because its process was stopped.")


@contextmanager
def backing_up(backups: DailyBackups, health: Health) -> Iterator[None]:
    """A backup begins only while the instrument is idle. A run that starts later is not held up."""
    stopped, started = threading.Event(), health.now()

    def watch() -> None:
        backups.look()
        while not stopped.wait(_POLL_S):
            if health.may_back_up() and abs(health.now() - started) > _AFTER_START:
                backups.make_if_due(health.now())

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        stopped.set()
        backups.stop()


def _job(records: str, folder: str, keep: str, now_s: str) -> _Report:
    def end_with_service() -> None:
        with closing(sys.stdin):
            os.read(0, 1)
        os._exit(1)

    os.nice(19)
    threading.Thread(target=end_with_service, daemon=True).start()
    try:
        return _Report(back_up(Path(records), Path(folder), int(keep), utc(float(now_s))))
    except Damaged as error:
        cause = error.cause.removeprefix("No backup was made. ")
        return _Report(None, "No backup was made.", cause, not isinstance(error, Unsound))
    except Refused as error:
        return _Report(error=str(error))


if __name__ == "__main__":
    sys.stdout.buffer.write(msgspec.json.encode(_job(*sys.argv[1:])))
