"""Plays a scenario on a rig, and reports the pin levels, the results and the true values."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from firmware.calorimetry.standards import JacketMode
from firmware.control.faults import Blocked, Fault
from firmware.control.transitions import Phase
from firmware.errors import Refused
from firmware.instrument.settings import Instrument
from firmware.laboratory.requests import Adopt
from firmware.records.entries import Outcome
from firmware.records.sample import RunKind
from firmware.simulation.replay import replay
from firmware.simulation.rig import Rig
from firmware.simulation.scenario import Scenario, ScenarioEvent, ScenarioRun
from hal.sim import world as physics
from hal.sim.events import Event

_AFTER_END_S, _LONGEST_S, _BETWEEN_RUNS_S = 30.0, 3600.0, 1800.0
_PINS = ("ignition", "heater", "fill", "lid_lock", "arm", "vent", "beacon")


class Truth(Struct, frozen=True):
    theta_k: float | None
    burned: bool
    ignition_current_s: float
    jacket_max_c: float
    jacket_error_k: float | None


class ScenarioRunResult(Struct, frozen=True, kw_only=True):
    """Times are in seconds from the run's start."""

    run: int | None
    kind: RunKind
    outcome: Outcome
    fault: Fault | None
    theta_k: float | None = None
    theta_u_k: float | None = None
    textbook_theta_k: float | None = None
    evaluation: str | None = None
    heat_capacity_j_per_k: float | None = None
    gross_j_per_g: float | None = None
    gross_u_j_per_g: float | None = None
    ready_at_s: float | None
    fired_at_s: float | None
    result_at_s: float | None
    events: list[tuple[float, str]] = []
    pins: dict[str, list[tuple[float, int]]]
    truth: Truth


def play(
    scenario: Scenario, instrument: Instrument, progress: Callable[[], None] = lambda: None
) -> list[ScenarioRunResult]:
    with Rig(instrument, scenario.plant, seed=scenario.seed) as rig:
        return play_on(rig, scenario.runs, progress)


def play_on(
    rig: Rig, runs: Sequence[ScenarioRun], progress: Callable[[], None] = lambda: None
) -> list[ScenarioRunResult]:
    """Results are read last, because adopting a series evaluates its first runs again."""
    played, unadopted = [], False
    for run in runs:
        for _ in range(run.repeat):
            if unadopted and run.kind is not RunKind.CALIBRATION:
                _adopt(rig)
                unadopted = False
            played.append(_RunPlayer(rig, run).play())
            unadopted |= run.kind is RunKind.CALIBRATION and played[-1].result_at_s is not None
            progress()
    if unadopted:
        _adopt(rig)
    return [_with_results(rig, each) for each in played]


def _adopt(rig: Rig) -> None:
    reason = "Adopted by the simulated operator."
    rig.laboratory.adopt(Adopt(from_run=1, reason=reason, operator=rig.operator_name))


def _with_results(rig: Rig, played: ScenarioRunResult) -> ScenarioRunResult:
    if played.run is None:
        return played
    record = rig.record(played.run)
    played = replace(played, events=[(event.time_s, event.code) for event in record.events])
    if not record.results:
        return played
    result = record.results[-1]
    evaluation = result.measurement.evaluation
    return replace(
        played,
        theta_k=result.theta_k,
        theta_u_k=evaluation.theta_u_k,
        textbook_theta_k=evaluation.textbook.theta_k if evaluation.textbook else None,
        evaluation=evaluation.kind,
        heat_capacity_j_per_k=result.heat_capacity_j_per_k,
        gross_j_per_g=result.gross_j_per_g,
        gross_u_j_per_g=result.gross_u_j_per_g,
    )


def _edges(rig: Rig, name: str, start_s: float, began_high: bool) -> list[tuple[float, int]]:
    """An instant restart makes a pin low for zero time. Such a pulse is left out."""
    edges = [(0.0, 1)] if began_high else []
    for time_s, output, level in rig.edges:
        if output == name:
            at_s = round(time_s - start_s, 6)
            if level and edges[-1:] == [(at_s, 0)]:
                edges.pop()
            else:
                edges.append((at_s, int(level)))
    return edges


class _RunPlayer:
    """One run of a scenario."""

    def __init__(self, rig: Rig, run: ScenarioRun) -> None:
        self._rig, self._run = rig, run
        self._anchors: dict[str, float] = {}
        self._ended_s: float | None = None
        self._last_event_s = 0.0
        self._over = False
        self._jacket_error_k: float | None = None

    def play(self) -> ScenarioRunResult:
        rig, run, world = self._rig, self._run, self._rig.world
        rig.operator.presses = run.operator == "present"
        world.truth, world.thermal.script = physics.Truth(), None
        number, refusal = None, None
        sample: dict[str, Any] = {"kind": run.kind, "sample_id": run.sample_id}
        if run.expected_j_per_g:
            sample["expected_j_per_g"] = run.expected_j_per_g
        try:
            number = rig.start(run.mass_g, run.heat_j_per_g, sulfur_pct=run.sulfur_pct, **sample)
        except Blocked as error:
            refusal = error.fault
        if run.replay is not None:
            replay(world, run.replay)
        rig.edges.clear()
        start_s, levels = rig.now_s, rig.pins
        self._reach("start")
        world.after_step.append(self._track_jacket_error)
        rig.until(self._is_over, _LONGEST_S)
        world.after_step.remove(self._track_jacket_error)

        pins = {name: _edges(rig, name, start_s, levels[name]) for name in _PINS}
        end, error_k = world.truth, self._jacket_error_k
        truth = Truth(end.theta_k, end.burned, end.ignition_current_s, end.jacket_max_c, error_k)
        self._reset_instrument()
        row = rig.record(number).row if number is not None else None
        completed = row is not None and row.outcome is Outcome.COMPLETED
        if completed:
            rig.finish()
        times_s = {name: round(at_s - start_s, 6) for name, at_s in self._anchors.items()}
        return ScenarioRunResult(
            run=number,
            kind=run.kind,
            outcome=(row.outcome or Outcome.ABORTED) if row else Outcome.REFUSED,
            fault=row.fault if row else refusal,
            ready_at_s=times_s.get("ready"),
            fired_at_s=times_s.get("fired"),
            result_at_s=round(self._ended_s - start_s, 6) if completed and self._ended_s else None,
            pins=pins,
            truth=truth,
        )

    def _is_over(self) -> bool:
        """This is called at every tick, so it also records the times that events count from."""
        rig = self._rig
        if self._ended_s is None:
            sequence = rig.station.controller.sequence
            if rig.world.circuit.levels["ignition"]:
                self._reach("fired")
            elif sequence.phase is Phase.READY:
                self._reach("ready")
            elif sequence.phase is Phase.SETTLE:
                self._reach("filled")
            if sequence.plan is not None:
                return False
            self._ended_s = rig.now_s
        return rig.now_s >= max(self._ended_s, self._last_event_s) + _AFTER_END_S

    def _reach(self, anchor: str) -> None:
        if anchor in self._anchors:
            return
        world = self._rig.world
        self._anchors[anchor] = world.time_s
        for event in self._run.events:
            if event.when[0] == anchor:
                at_s = world.time_s + event.when[1]
                self._last_event_s = max(self._last_event_s, at_s + (event.for_s or 0.0))
                world.at(at_s, partial(self._begin, event))

    def _begin(self, event: ScenarioEvent) -> None:
        rig, world = self._rig, self._rig.world
        if self._over:
            return
        if event.do == "abort":
            rig.abort()
        elif event.do == "restart":
            rig.kill()
            world.at(world.time_s + (event.for_s or 0.0), rig.boot)
        else:
            world.begin(Event(event.do), event.size)
            if event.for_s is not None:
                world.at(world.time_s + event.for_s, partial(self._end, Event(event.do)))

    def _end(self, event: Event) -> None:
        if not self._over:
            self._rig.world.end(event)

    def _track_jacket_error(self) -> None:
        rig, thermal = self._rig, self._rig.world.thermal
        mode = rig.instrument.mode
        if "fired" in self._anchors and self._ended_s is None and mode is not JacketMode.STATIC:
            follows = mode is JacketMode.ADIABATIC
            target_c = thermal.bucket_c if follows else rig.instrument.jacket.setpoint_c
            self._jacket_error_k = max(self._jacket_error_k or 0, abs(thermal.jacket_c - target_c))

    def _reset_instrument(self) -> None:
        """End all events, wait for any hold to end, vent by hand and acknowledge."""
        rig, self._over = self._rig, True
        for event in list(rig.world.events):
            rig.clear(event)
        rig.boot()
        rig.advance(rig.station.tick_s)  # lets a loop that was still stalled detect the stall
        if rig.station.controller.sequence.plan is not None:
            rig.abort()
        rig.advance(1.5)
        rig.until(lambda: rig.station.controller.gate.hold_s(rig.now_s) == 0)
        rig.world.oxygen.empty()
        for _ in range(int(_BETWEEN_RUNS_S)):
            rig.advance(1.0)
            with suppress(Refused):
                rig.ack()
            if rig.phase is Phase.IDLE:
                return
