"""The demo's earlier runs. The simulator made them, and they are dated to end yesterday.

Only the readings and the operator's entries are shipped. They are evaluated at each start, like
any other run, so the calibration always comes from the current release.
"""

import lzma
from datetime import timedelta
from itertools import accumulate
from pathlib import Path

import msgspec
from msgspec import Struct

from firmware.calorimetry.findings import Findings
from firmware.calorimetry.rise import Periods
from firmware.control.messages import LogEvent, Reading
from firmware.control.transitions import Phase
from firmware.laboratory.measurement import measure, stored_trace
from firmware.laboratory.preparation import prepare
from firmware.laboratory.requests import Adopt
from firmware.laboratory.results import make_result
from firmware.laboratory.workflow import Laboratory
from firmware.records.bomb import Bomb
from firmware.records.entries import Ending
from firmware.records.sample import Fuel, RunKind, Sample
from firmware.records.store import Store, utc
from firmware.simulation.operator import BOMB
from firmware.simulation.reference import reference_instrument

DATA = Path(__file__).with_name("demo_history.json.xz")
INSTRUMENT = reference_instrument(
    "ads122c04",
    "ads122c04",
    sections={"backup": {"keep": 0}},
    name="Demo calorimeter",
    timing="dynamic",
)
# Time, bucket, jacket, pressure and heater duty are kept as whole numbers of these steps.
STEPS = (0.01, 0.00001, 0.001, 0.01, 0.01)
_DAY_S, _BETWEEN_RUNS_S, _RUNS_A_DAY = 86400, 2700, 5
_QUEUED_SAMPLES = (
    Sample(sample_id="WOOD-PELLET-3", mass_g=1.2871, fuel=Fuel.BIOMASS),
    Sample(sample_id="DIESEL-B7", mass_g=0.5634, fuel=Fuel.OIL),
)


class PastRun(Struct, frozen=True):
    sample: Sample
    true_j_per_g: float
    """Only the tests use this value."""
    ending: Ending
    periods: Periods | None
    findings: Findings | None
    events: list[tuple[float, str, str]]
    phases: list[Phase]
    changes: list[list[int]]
    """A column for each of `STEPS`, as the change from one reading to the next."""


def past_runs() -> list[PastRun]:
    return msgspec.json.decode(lzma.decompress(DATA.read_bytes()), type=list[PastRun])


def fill_records(store: Store, now_s: float) -> None:
    runs = past_runs()
    first_s = now_s - _DAY_S * (len(runs) // _RUNS_A_DAY + 1)
    certified = utc(first_s).date() - timedelta(60)
    bomb = Bomb(serial=BOMB, volume_ml=350, certified_on=certified, proof_tested_on=certified)
    store.add_bomb(bomb, first_s)
    calibrated = False
    for index, past in enumerate(runs):
        day, slot = divmod(index, _RUNS_A_DAY)
        start_s = first_s + day * _DAY_S + slot * _BETWEEN_RUNS_S
        if not calibrated and past.sample.kind is not RunKind.CALIBRATION:
            calibrated = True
            laboratory = Laboratory(store, lambda: INSTRUMENT, start_s.__float__, True)
            laboratory.adopt(Adopt(from_run=1))
        with store.transaction():
            _add_run(store, past, start_s)
    store.enqueue(*_QUEUED_SAMPLES)


def _add_run(store: Store, past: PastRun, start_s: float) -> None:
    prepared = prepare(store, INSTRUMENT, past.sample, utc(start_s), simulated=True)
    run, calibration = store.add_run(prepared.run), prepared.calibration
    columns = [
        [n * step for n in accumulate(c)] for c, step in zip(past.changes, STEPS, strict=True)
    ]
    store.add_readings(
        (Reading(run.number, time_s, phase, *values), start_s + time_s)
        for phase, time_s, *values in zip(past.phases, *columns, strict=True)
    )
    for time_s, code, text in past.events:
        store.add_event(LogEvent(run.number, time_s, code, text), start_s + time_s)
    store.add_ending(run.number, past.ending)
    if past.ending.marks.fired_at_s is not None:
        store.add_firing(run.number)
    if past.periods is not None and past.findings is not None:
        trace, model = stored_trace(store, run.number), calibration.model if calibration else None
        measurement = measure(run, past.ending, trace, past.periods, model)
        made = utc(start_s + _BETWEEN_RUNS_S / 2)
        store.add_result(
            make_result(run, past.ending, measurement, calibration, past.findings, made)
        )
