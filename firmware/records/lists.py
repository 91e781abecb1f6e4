"""The queue, and the lists for the LIMS. They are not records, so their rows may change."""

from __future__ import annotations

from collections.abc import Iterable

from firmware.records.database import Values
from firmware.records.queue import queue_rows, seal_queue
from firmware.records.sample import Queued, Sample
from firmware.records.session import Session
from firmware.records.tables import QUEUE, decoded, encoded
from firmware.records.views import Row


class Lists(Session):
    def add_to_outbox(self, runs: Iterable[int]) -> None:
        with self.transaction():
            for run in runs:
                self._db.insert("outbox", (run,), "REPLACE")

    def remove_from_outbox(self, run: int) -> None:
        with self.transaction():
            self._db.query("DELETE FROM outbox WHERE run = ?", (run,))

    def outbox(self) -> list[int]:
        """The runs whose changes the LIMS has not been told of."""
        waiting = self._db.query("SELECT run FROM outbox ORDER BY run")
        return [run for (run,) in waiting if self._catalogue.line(run) is not None]

    def set_delivered(self, rows: Iterable[Row]) -> None:
        with self.transaction():
            for row in rows:
                self._db.insert("delivered", (row.run, row.conforms), "REPLACE")

    def delivered(self) -> dict[int, bool | None]:
        """The `conforms` that each run had when its file for the LIMS was last written."""
        return dict(self._db.query("SELECT run, conforms FROM delivered"))

    def enqueue(self, *samples: Sample) -> None:
        with self.transaction():
            queue_rows(self._chain)  # a new hash must not make a damaged queue look sound
            for sample in samples:
                number = self._db.insert(QUEUE, (self._next_queued(), encoded(sample)))
                self._add("authors", "queue", number, self.user, sample.operator)
            seal_queue(self._chain)

    def dequeue(self, number: int) -> None:
        with self.transaction():
            queue_rows(self._chain)
            self._db.query("DELETE FROM queue WHERE number = ?", (number,))
            seal_queue(self._chain)

    def queue(self) -> list[Queued]:
        with self.snapshot():
            authors = self._authors("queue", rows := queue_rows(self._chain))
        return [
            Queued(number, decoded(Sample, body, QUEUE), authors.get(number, ("",))[0])
            for number, body in rows
        ]

    def _next_queued(self) -> int:
        """No number is given twice, even if a repair has lost SQLite's own counter."""
        authored = "SELECT max(entry) FROM authors WHERE kind = 'queue'"
        last = self._db.value(
            f"SELECT max(seq) FROM (SELECT seq FROM sqlite_sequence UNION {authored})"
        )
        return last + 1 if isinstance(last, int) else 1

    def _authors(self, kind: str, rows: list[Values]) -> dict[int, tuple[str, str]]:
        """The user and the operator of each row. Earlier releases stored none."""
        found = self._chain.read("authors", None, rows[0][0], rows[-1][0]) if rows else []
        return {entry: (user, operator) for of, entry, user, operator in found if of == kind}
