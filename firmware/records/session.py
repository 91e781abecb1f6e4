"""An open file of records, with its transactions. `Store` adds the queries."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from firmware.errors import Refused
from firmware.records.catalogue import Catalogue
from firmware.records.chain import START, Chain
from firmware.records.damage import DiskError, Unsound, strictly
from firmware.records.database import Database, exists
from firmware.records.opening import open_records, open_to_read
from firmware.records.readings import Readings
from firmware.records.user import user_name
from firmware.records.verification import provenance


class Session:
    """It belongs to the thread that opened it."""

    def __init__(
        self,
        path: Path,
        durable: bool = True,
        create: bool = True,
        *,
        simulated: bool | None = None,
        read_only: bool = False,
    ) -> None:
        """`durable` waits for the disk at each commit; only temporary records do not.

        Without `create`, a file that is not there reads as empty. With `simulated` given, records
        of the other kind are refused. `read_only` leaves an earlier format as it is.
        """
        self.path, self._durable = path, durable
        self.uid: int | None = None
        """The Unix user who makes the entries, if that is not this process's user."""
        self._inode: int | None = None
        if not exists(path) and (read_only or not create):
            self._db = Database.blank()
            self._db.refusal = DiskError(f"{path} does not exist. Begin with `bombcal bomb add`.")
        else:
            self._db = open_to_read(path) if read_only else open_records(path, durable, simulated)
            self._inode = _inode(path)
        self._chain = Chain(self._db)
        self._readings, self._catalogue = Readings(self._chain), Catalogue(self._chain)
        self._committed, self._only_in_log = START, False

    @property
    def user(self) -> str:
        return user_name(self.uid)

    @property
    def refusal(self) -> Refused | None:
        """Why nothing can be written, if that is known."""
        return self._db.refusal

    @property
    def simulated(self) -> bool | None:
        """None if the file does not say yet."""
        origin = provenance(self._chain)
        return origin.simulated if origin else None

    def digest(self, earlier: str | None = None) -> str:
        """The digest of the records as they are. `earlier` is returned if it was ever theirs."""
        head = self._chain.head().link.hex()
        is_known = earlier and len(earlier) == len(head) and self.entry_with(earlier)
        return earlier if earlier and is_known else head

    def entry_with(self, digest: str) -> int | None:
        """The number of the entry after which the records had a digest that begins like this."""
        return self._chain.place_of(digest)

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Commit all of the writes inside the block, or none. It may be nested."""
        if self._db.in_transaction:
            yield
            return
        try:
            with strictly(), self._db.transaction():
                self.require_writable()
                before = self._chain.head()
                yield
                after = self._chain.head()
        except BaseException:
            self._catalogue.forget()
            raise
        self._committed = after
        if self._durable and (after != before or self._only_in_log):
            self._only_in_log = not self._chain.make_durable(after, wait=after != before)

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """The reads inside all see the records as of one instant, and block no writer."""
        if self._db.in_transaction:
            yield
            return
        with self._db.transaction(writes=False):
            yield

    def refuse_writes(self, refusal: Refused) -> None:
        self._db.refusal = self.refusal or refusal

    def require_writable(self) -> None:
        """Whatever is written to a file that was deleted or replaced is lost with no error."""
        if self.refusal is not None:
            raise self.refusal.with_traceback(None)
        last = self._committed
        self._db.query("PRAGMA shrink_memory")  # or SQLite would answer from its own cache
        if _inode(self.path) != self._inode or not self._chain.holds(last.seq, last.link):
            if last.seq:
                self._chain.witness(last)  # so that the next start notices it too
            self._db.refusal = Unsound(
                f"{self.path} was removed or replaced while it was in use.",
                "Stop the service, and use `bombcal restore`.",
            )
            raise self._db.refusal

    def _add(self, table: str, *values: object) -> None:
        with self.transaction():
            self._chain.add(table, *values)


def _inode(path: Path) -> int | None:
    try:
        return path.stat().st_ino
    except OSError:
        return None
