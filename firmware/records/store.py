"""Every query on the records. Whatever it returns has been checked against the hash chain."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import datetime
from functools import cache
from itertools import islice
from types import GenericAlias
from typing import Annotated, Any

import msgspec
from msgspec.structs import astuple, fields, replace

from firmware.control.messages import LogEvent, Reading, SavedSafetyState
from firmware.errors import Refused
from firmware.records import times
from firmware.records.bomb import Bomb
from firmware.records.catalogue import Line
from firmware.records.catalogue import utc as utc
from firmware.records.certificate import Certificate
from firmware.records.database import Values
from firmware.records.entries import (
    BombEntry,
    Calibration,
    Ending,
    Exclusion,
    FiringMarks,
    ProbeChange,
    Repair,
    Result,
    Run,
    Setup,
    StoredEvent,
    StoredReading,
)
from firmware.records.lists import Lists
from firmware.records.material import MaterialEntry
from firmware.records.opening import require_kind
from firmware.records.readings import reading_row
from firmware.records.tables import damaged, decoded, encoded
from firmware.records.views import Burn, Row

_Seconds = Annotated[float, msgspec.Meta(ge=-1e10, le=1e11)]
_TESTS: dict[str, Callable[[Line, Any], bool]] = {
    "first": lambda line, number: line.row.run >= number,
    "last": lambda line, number: line.row.run <= number,
    "sample_id": lambda line, name: line.row.sample_id == name,
    "kind": lambda line, kind: line.row.kind == kind,
    "status": lambda line, status: line.row.status == status,
    "outcome": lambda line, outcome: line.row.outcome == outcome,
    "standard": lambda line, standard: line.row.standard == standard,
    "bomb": lambda line, serial: line.row.bomb == serial,
    "setup": lambda line, key: line.setup == key,
    "search": lambda line, text: (
        text.casefold() in line.row.sample_id.casefold() or text == str(line.row.run)
    ),
    "since": lambda line, day: line.row.started_utc.date() >= day,
    "until": lambda line, day: line.row.started_utc.date() <= day,
}


class Store(Lists):
    # Runs

    def add_run(self, run: Run) -> Run:
        """Returns the run with its number."""
        with self.transaction():
            require_kind(self.path, self.simulated, run.simulated)
            run = replace(run, number=self._next_number("runs"), user=self.user)
            sample, setup = run.sample, run.setup
            self._add_to_run(
                "runs",
                *(run.number, run.started_utc.timestamp(), sample.kind, sample.sample_id),
                *(sample.mass_g, setup.standard, setup.bomb, setup.key, run.simulated),
                encoded(run),
            )
        return run

    def last_run(self) -> int:
        return next(reversed(self._lines()), 0)

    def run(self, number: int) -> Run:
        run: Run | None = self._only("runs", number)
        if run is None:
            raise _no_run(number)
        return run

    def add_ending(self, run: int, ending: Ending) -> None:
        with self.transaction():
            self._add_to_run("endings", run, ending.outcome, ending.fault, encoded(ending))
            self._readings.seal(run)

    def add_recovery(self, run: int, ending: Ending) -> None:
        """This ending takes the place of the stored one, which remains."""
        self._add_to_run("recoveries", run, encoded(ending))

    def ending(self, run: int) -> Ending | None:
        return self._only("endings", run, "recoveries")  # type: ignore[no-any-return]

    def unfinished_runs(self) -> list[int]:
        return [number for number, line in self._lines().items() if line.row.outcome is None]

    def add_result(self, result: Result) -> None:
        result = replace(result, user=result.user or self.user)
        self._add_to_run(
            "results",
            *(result.run, result.version, result.status, result.theta_k),
            *(result.heat_capacity_j_per_k, result.gross_j_per_g, result.gross_u_j_per_g),
            *(result.calibration, result.conforms),
            *(result.restated.sample_id, result.restated.mass_g, encoded(result)),
        )

    def results(self, run: int) -> list[Result]:
        return self._chain.bodies("results", run)

    def add_exclusion(self, run: int, exclusion: Exclusion) -> None:
        body = encoded(replace(exclusion, user=self.user))
        with self.transaction():
            self._chain.add("exclusions", None, run, exclusion.excluded, body)
            self._catalogue.update(run)

    def exclusions(self, run: int) -> list[Exclusion]:
        return self._chain.bodies("exclusions", run)

    def rows(
        self,
        *,
        sample_id: str | None = None,
        setup: Setup | None = None,
        limit: int | None = None,
        **selection: Any,
    ) -> list[Row]:
        """The newest first. `selection` holds fields of a `Selection`.

        Their `conforms` is by each run alone. `Assessor.rows` gives the whole verdict.
        """
        lines: Iterator[Line] = reversed(self._lines().values())
        for name, value in (
            selection | {"sample_id": sample_id, "setup": setup and setup.key}
        ).items():
            if value is not None:
                lines = _where(lines, _TESTS[name], value)
        return [line.row for line in islice(lines, limit)]

    def row(self, number: int) -> Row:
        if (line := self._catalogue.line(number)) is None:
            raise _no_run(number)
        return line.row

    def burns(self, names: set[str]) -> list[Burn]:
        """Every burn of the samples that have these names now, oldest first."""
        burns = (line.burn for line in self._lines().values())
        return [burn for burn in burns if burn is not None and burn.sample_id in names]

    def withdrawn_burns(self, names: set[str], current: Iterable[Burn]) -> list[Burn]:
        """Burns that were final under these names, and were then rejected or renamed."""
        kept = {(burn.run, burn.sample_id) for burn in current if burn.gross_j_per_g}
        former = (burn for line in self._lines().values() for burn in line.former)
        return [b for b in former if b.sample_id in names and (b.run, b.sample_id) not in kept]

    def names_from(self, prefix: str) -> list[str]:
        """Every name that begins with `prefix` and was ever given to a run."""
        names = (name for line in self._lines().values() for name in line.names)
        return [name for name in names if name.startswith(prefix)]

    # Readings and events

    def last_reading(self) -> int:
        return self._readings.last_seq()

    def add_readings(self, readings: Iterable[tuple[Reading, float]]) -> None:
        """Each with its time in UTC."""
        with self.transaction():
            for seq, each in enumerate(readings, self.last_reading() + 1):
                self._readings.add(reading_row(seq, *each))

    def add_reading(self, reading: Reading, utc_s: float) -> None:
        self.add_readings([(reading, utc_s)])

    def add_recent_readings(self, readings: Iterable[tuple[Reading, float]]) -> None:
        """Idle readings that are kept only for a time. They are not part of a transaction."""
        numbered = enumerate(readings, self.last_reading() + 1)
        self._readings.add_recent(reading_row(seq, *each) for seq, each in numbered)

    def readings(
        self, run: int | None = None, after: int = 0, limit: int | None = None
    ) -> list[StoredReading]:
        """A negative `after` asks for that many of the latest."""
        with self.snapshot():
            if run is not None:
                rows = _page(self._readings.of_run(run, max(after, 0)), after, limit)
            else:
                start = after if after >= 0 else max(after + self.last_reading(), 0)
                rows = self._readings.following(start, limit)
        return _dated(StoredReading, rows)

    def has_readings(self, run: int) -> bool:
        return not any(run in repair.without_readings for repair in self.repairs())

    def temperatures(self, run: int) -> list[tuple[float, float, float | None]]:
        """The time, bucket and jacket of each reading that has a bucket temperature."""
        if not self.has_readings(run):
            raise Refused(f"Readings of run {run} were lost, so it cannot be evaluated again.")
        with self.snapshot():
            rows = [(r[3], r[5], r[6]) for r in self._readings.of_run(run) if r[5] is not None]
        return _typed(list[tuple[float, float, float | None]], rows)  # type: ignore[no-any-return]

    def add_event(self, note: LogEvent, utc_s: float) -> None:
        self._add("events", None, utc_s, *astuple(note))

    def events(
        self, run: int | None = None, after: int = 0, limit: int | None = None
    ) -> list[StoredEvent]:
        """A negative `after` asks for that many of the latest."""
        chain = self._chain
        with self.snapshot():
            if run is not None:
                return _dated(StoredEvent, _page(chain.read("events", run), after, limit))
            keys = chain.keys("events", *((limit or -1, after) if after >= 0 else (-after,)))[
                :limit
            ]
            return _dated(
                StoredEvent, chain.read("events", None, keys[0], keys[-1]) if keys else []
            )

    # The instrument

    def add_safety_state(self, safety_state: SavedSafetyState) -> None:
        self._add("standings", None, encoded(safety_state))

    def safety_state(self) -> SavedSafetyState:
        return next(iter(self._latest("standings", 1)), SavedSafetyState())

    def add_calibration(self, calibration: Calibration) -> Calibration:
        with self.transaction():
            number = self._next_number("calibrations")
            calibration = replace(calibration, number=number, user=self.user)
            self._add("calibrations", number, calibration.setup.key, encoded(calibration))
        return calibration

    def calibration(self, number: int) -> Calibration | None:
        return next(iter(self._chain.bodies("calibrations", None, number, number)), None)

    def calibrations(self, setup: Setup) -> list[Calibration]:
        found = (body for _, key, body in self._chain.read("calibrations") if key == setup.key)
        return [decoded(Calibration, body, "calibrations") for body in found]

    def add_bomb(self, bomb: Bomb, utc_s: float, operator: str = "") -> None:
        with self.transaction():
            seq = self._chain.add("bombs", None, utc_s, bomb.serial, encoded(bomb))
            self._chain.add("authors", "bomb", seq, self.user, operator)

    def bombs(self) -> list[Bomb]:
        latest = {bomb.serial: bomb for bomb in self._chain.bodies("bombs")}
        return [latest[serial] for serial in sorted(latest)]

    def bomb_entries(self, serial: str) -> list[BombEntry]:
        rows = [row for row in self._chain.read("bombs") if row[2] == serial]
        authors = self._authors("bomb", rows)
        return [
            BombEntry(utc(at_s), decoded(Bomb, body, "bombs"), *authors.get(seq, ("", "")))
            for seq, at_s, _, body in rows
        ]

    def add_material(self, entry: MaterialEntry) -> None:
        self._add("materials", None, entry.material.name, encoded(replace(entry, user=self.user)))

    def material_entries(self) -> list[MaterialEntry]:
        return self._chain.bodies("materials")

    def add_firing(self, run: int, marks: FiringMarks | None = None) -> None:
        with self.transaction():
            if (line := self._catalogue.line(run)) is not None and not line.fired:
                self._add_to_run("firings", run, line.row.bomb)
                if marks is not None:
                    self._add("firing_marks", run, encoded(marks))

    def firing_marks(self, run: int) -> FiringMarks | None:
        return self._only("firing_marks", run)  # type: ignore[no-any-return]

    def firings(self, serial: str) -> int:
        """They include those of runs that a repair could not bring back."""
        lost = sum(repair.firings.get(serial, 0) for repair in self.repairs())
        return lost + sum(line.fired for line in self._lines().values() if line.row.bomb == serial)

    def add_probe_change(self, change: ProbeChange) -> None:
        self._add("probe_changes", None, self.last_run(), encoded(replace(change, user=self.user)))

    def probe_changes(self) -> list[tuple[int, ProbeChange]]:
        """Each with the number of the last run before it."""
        found = self._chain.read("probe_changes")
        return [(run, decoded(ProbeChange, body, "probe_changes")) for _, run, body in found]

    def repairs(self) -> list[Repair]:
        return self._chain.bodies("repairs")

    # Certificates

    def next_certificate(self) -> int:
        return self._next_number("certificates")

    def add_certificate(self, certificate: Certificate) -> None:
        with self.transaction():
            self._add("certificates", certificate.number, encoded(certificate))
            for run in certificate.versions:
                self._add("certified_runs", run, certificate.number)

    def certificate(self, number: int) -> Certificate:
        found: list[Certificate] = self._chain.bodies("certificates", None, number, number)
        if found:
            return found[0]
        raise Refused(f"There is no certificate {number}. `bombcal certificates` lists them.")

    def certificates(self, limit: int) -> list[Certificate]:
        """The newest first."""
        return self._latest("certificates", limit)[::-1]

    def certificates_of(self, runs: Iterable[int]) -> list[Certificate]:
        """Those that cover any of the runs, oldest first."""
        numbers = {number for run in runs for _, number in self._chain.read("certified_runs", run)}
        return [self.certificate(number) for number in sorted(numbers)]

    # The clock

    def dated_counts(self) -> dict[str, int]:
        return times.dated_counts(self._chain)

    def latest_time(self, after: Mapping[str, int]) -> datetime | None:
        with self.snapshot():
            return times.latest_time(self._chain, after)

    def _add_to_run(self, table: str, run: int, *values: object) -> None:
        with self.transaction():
            self._chain.add(table, run, *values)
            self._catalogue.update(run)

    def _lines(self) -> dict[int, Line]:
        return self._catalogue.lines()

    def _only(self, table: str, run: int, *preferred: str) -> Any:
        found = (body for name in (*preferred, table) for body in self._chain.bodies(name, run))
        return next(found, None)

    def _latest(self, table: str, limit: int) -> list[Any]:
        with self.snapshot():
            return self._chain.latest(table, limit)

    def _next_number(self, table: str) -> int:
        lost = (repair.last_numbers.get(table, 0) for repair in self.repairs())
        return max((0, *self._chain.keys(table, 1), *lost)) + 1


def _where(lines: Iterator[Line], test: Callable[[Line, Any], bool], value: Any) -> Iterator[Line]:
    return (line for line in lines if test(line, value))


def _page(rows: list[Values], after: int, limit: int | None) -> list[Values]:
    return (rows[after:] if after < 0 else [row for row in rows if row[0] > after])[:limit]


def _dated(kind: Any, found: list[Values]) -> list[Any]:
    """Rows whose columns are in the order of the fields, the second being a time."""
    return [kind(key, utc(at_s), *rest) for key, at_s, *rest in _typed(_columns(kind), found)]


def _typed(kind: Any, rows: list[Any]) -> Any:
    try:
        return msgspec.convert(rows, kind)
    except msgspec.ValidationError as error:
        raise damaged("") from error  # an earlier format has no hashes


@cache
def _columns(kind: Any) -> Any:
    """A list of tuples is converted much faster than one of tables."""
    key, _, *rest = (field.type for field in fields(kind))
    return GenericAlias(list, GenericAlias(tuple, (key, _Seconds, *rest)))


def _no_run(number: int) -> Refused:
    return Refused(f"There is no run {number}. `bombcal runs` lists them.")
