"""What the status says about the records: damage, backups, and results that need attention."""

from __future__ import annotations

import logging
from collections.abc import Callable
from datetime import datetime, timedelta

from msgspec.structs import replace

from firmware.control.faults import FAULTS, Fault
from firmware.control.inputs import Disk
from firmware.records.backup import Backup
from firmware.records.damage import Damaged, Unsound
from firmware.service.recorder import Recorder
from firmware.service.status import LastRun, State

_OLD_BACKUP = timedelta(days=2)
_log = logging.getLogger(__name__)


class Health:
    """Any thread may set its attributes. None of its methods uses the disk."""

    def __init__(
        self, recorder: Recorder, now: Callable[[], datetime], is_idle: Callable[[], bool]
    ) -> None:
        self._recorder, self.now, self._is_idle = recorder, now, is_idle
        self.backup: Backup | None = None
        self.backup_error = ""
        self.recoverable: tuple[int, ...] = ()
        self._damage: Damaged | None = None

    def may_back_up(self) -> bool:
        return self._is_idle() and self._recorder.disk is not Disk.DAMAGED

    def note_damage(self, error: Damaged) -> None:
        """One damaged entry stops only the work that needs it. A damaged page stops all runs."""
        if isinstance(error, Unsound):
            self._recorder.fail(error)
        elif self._damage is None:
            _log.error("%s", error)
            self._damage = error

    def unstored(self, last: LastRun | None) -> list[str]:
        if last is None or last.stored or self._recorder.disk is Disk.OK:
            return []
        return [f"{last.summary} It is only in memory. Note it before you stop the service."]

    def added_to(self, state: State) -> State:
        backup, failure, faults = self.backup, self._recorder.failure, []
        is_old = backup is not None and state.utc - backup.verified_utc > _OLD_BACKUP
        if is_old or self.backup_error:
            faults.append(Fault.BACKUP_OLD)
        if self._damage is not None:
            faults.append(Fault.ENTRY_DAMAGED)
        causes = (str(each) for each in (failure, self._damage, self.backup_error) if each)
        offers = (
            f"Run {run} was interrupted, but its readings give a result. "
            f"Use `bombcal recover {run} --reason ...`."
            for run in self.recoverable
        )
        return replace(
            state,
            warnings=(*state.warnings, *(FAULTS[fault] for fault in faults)),
            notices=(*self.unstored(state.last), *causes, *offers),
            recoverable=self.recoverable,
            backup_utc=backup.verified_utc if backup else None,
            backup_digest=backup.digest if backup else None,
        )
