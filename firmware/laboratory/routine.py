"""The routine of a laboratory's day: what is due next, sample numbers, and the day's summary."""

from __future__ import annotations

import re
from datetime import date, datetime, timedelta
from itertools import count

from msgspec import Struct
from msgspec.structs import replace

from firmware.instrument.settings import Instrument
from firmware.laboratory.assessment import Assessor
from firmware.laboratory.calibration import series_rows
from firmware.laboratory.determination import Determination, determinations_of
from firmware.laboratory.history import is_valid
from firmware.records.entries import Setup, Status
from firmware.records.sample import RunKind, Sample
from firmware.records.store import Store
from firmware.records.views import Row


class Readiness(Struct, frozen=True, kw_only=True):
    """Whether one bomb can give calorific values now, and what is due."""

    bomb: str
    has_capacity: bool
    series_runs: int
    """The finished calibration runs that have not been adopted."""
    runs_needed: int
    check_due: bool

    @property
    def progress(self) -> str:
        ready = ", ready to adopt" * (self.series_runs >= self.runs_needed)
        return f"{self.series_runs} of {self.runs_needed} runs{ready}"


class Day(Struct, frozen=True, kw_only=True):
    day: date
    rows: tuple[Row, ...]
    determinations: tuple[Determination, ...]
    certificates: dict[int, int]
    """The latest certificate of each determination that has one."""
    undelivered: int


def readiness(store: Store, instrument: Instrument, setup: Setup) -> Readiness:
    finished = [r for r in series_rows(store, setup) if r.status is not Status.PRELIMINARY]
    standard = instrument.standard(setup.standard, setup.in_house)
    every = instrument.routine.check_every_samples
    return Readiness(
        bomb=setup.bomb,
        has_capacity=bool(store.calibrations(setup) or instrument.instrument.heat_capacity_j_per_k),
        series_runs=sum(map(is_valid, finished)),
        runs_needed=int(standard.series.count.value),
        check_due=every is not None and samples_since_check(store, setup) >= every,
    )


def samples_since_check(store: Store, setup: Setup) -> int:
    """A check run counts unless it was rejected or excluded, and so does an adopted series."""
    checks = store.rows(setup=setup, kind=RunKind.CHECK, outcome="completed", limit=20)
    last = max((row.run for row in checks if row.gross_j_per_g and not row.excluded), default=0)
    last = max([last, *(each.points[-1].run for each in store.calibrations(setup)[-1:])])
    return len(store.rows(setup=setup, kind=RunKind.SAMPLE, outcome="completed", first=last + 1))


def numbered(
    store: Store, instrument: Instrument, samples: list[Sample], now: datetime
) -> list[Sample]:
    """Give each unnamed sample the next number. Call it in the transaction that stores them."""
    pattern, local = instrument.routine.sample_numbers, now.astimezone()
    if pattern is None:
        return samples
    dated = pattern.replace("{date}", f"{local:%Y%m%d}").replace("{year}", f"{local:%Y}")
    prefix, _, suffix = dated.partition("{number}")
    waiting = (*(entry.sample for entry in store.queue()), *samples)
    names = [*store.names_from(prefix), *(sample.sample_id for sample in waiting)]
    form = re.compile(rf"{re.escape(prefix)}([0-9]{{1,9}}){re.escape(suffix)}")
    last = max((int(found[1]) for name in names if (found := form.fullmatch(name))), default=0)
    numbers = count(last + 1)
    return [
        sample
        if sample.sample_id or sample.kind is not RunKind.SAMPLE
        else replace(sample, sample_id=f"{prefix}{next(numbers):03d}{suffix}")
        for sample in samples
    ]


def day_summary(store: Store, day: date) -> Day:
    """The day is that of the instrument's time zone."""
    assessor = Assessor(store)
    since, until = max(day, date(1970, 1, 2)), min(day, date(9999, 12, 30))
    with store.snapshot():
        around = assessor.rows(since=since - timedelta(1), until=until + timedelta(1))
        rows = [row for row in reversed(around) if row.started_utc.astimezone().date() == day]
        found = tuple(determinations_of(assessor, rows))
        certificates = {
            each.number: certificate.number
            for each in found
            for certificate in store.certificates_of(each.runs)
        }
        return Day(
            day=day,
            rows=tuple(rows),
            determinations=found,
            certificates=certificates,
            undelivered=len(store.outbox()),
        )
