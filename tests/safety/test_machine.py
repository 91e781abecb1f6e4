"""Random actions, faults and restarts, with the referee checking the safety rules."""

import os
from contextlib import suppress

from hypothesis import HealthCheck, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from firmware.errors import Refused
from firmware.testing import Event, Phase, Plant, Rig
from tests.safety.builds import BUILDS, quick
from tests.safety.referee import HAZARDOUS, Referee

EXAMPLES = 200 if os.environ.get("BOMBCAL_SOAK") else 12
LENGTHS_S = st.sampled_from((0.01, 0.06, 0.15, 0.4, 1.0, 2.0, 7.0, 30.0))
FAULTS = st.sampled_from([event for event in Event if event is not Event.DISK_STALL])


class InstrumentMachine(RuleBasedStateMachine):
    firings = 0
    rig = None

    @initialize(
        build=st.sampled_from(list(BUILDS)),
        jacket=st.sampled_from(("isoperibol", "adiabatic", "static")),
        probe=st.sampled_from(("ads122c04", "max31865")),
        phase=st.sampled_from(("firing", "ready", "ready", "fore", "fill")),
        preset=st.sampled_from(("field", "reference")),
    )
    def begin_a_run(self, build, jacket, probe, phase, preset):
        self.rig = Rig(quick(build, jacket=jacket, jacket_probe=probe), Plant(preset=preset))
        self.referee = Referee(self.rig)
        self.rig.start()
        self.rig.until_phase(phase)

    def teardown(self):
        if self.rig is not None:
            InstrumentMachine.firings += self.referee.firings
            self.rig.close()

    @rule(seconds=LENGTHS_S)
    def wait(self, seconds):
        self.rig.advance(seconds)

    @rule(for_s=LENGTHS_S, then_s=LENGTHS_S)
    def press(self, for_s, then_s):
        self.rig.press(for_s)
        self.rig.advance(then_s)

    @rule(event=FAULTS, for_s=st.none() | LENGTHS_S, then_s=LENGTHS_S)
    def break_something(self, event, for_s, then_s):
        self.rig.inject(event, for_s)
        self.rig.advance(then_s)

    @rule()
    def repair_everything(self):
        for event in list(self.rig.world.events):
            self.rig.clear(event)
        self.rig.advance(1.0)

    @rule(name=st.sampled_from(("abort", "ack", "vent")))
    def command(self, name):
        with suppress(Refused):
            getattr(self.rig.station.controller.sequence if name == "vent" else self.rig, name)()
        self.rig.advance(0.1)

    @precondition(lambda self: self.rig.looping)
    @rule(reload=st.booleans())
    def start(self, reload):
        held = self.referee.holds()
        with suppress(Refused):
            self.rig.ack()
            self.rig.advance(0.1)
            # With no transducer on it, the firmware cannot know that a bomb was not reloaded.
            self.rig.start(reload=reload or self.rig.instrument.pressure.source != "bomb")
            assert not (held and self.referee.holds()), "a run began in a lockout"

    @precondition(lambda self: not self.rig.world.events and self.rig.status().run)
    @rule()
    def let_it_get_ready(self):
        before = (Phase.FILL, Phase.SETTLE, Phase.FORE)
        self.rig.until(lambda: self.rig.phase not in before, 300)

    @rule(down_s=st.sampled_from((0.0, 0.3, 5.0)))
    def restart(self, down_s):
        rig = self.rig
        interrupted = rig.status().run
        rig.restart(down_s)
        for _ in range(25):
            assert not any(rig.pins[name] for name in HAZARDOUS), "something resumed"
            rig.advance(0.02)
        if interrupted:
            assert rig.record(interrupted).row.outcome == "aborted"


def test_no_sequence_of_actions_faults_and_restarts_breaks_a_safety_rule():
    chosen = settings(
        max_examples=EXAMPLES,
        stateful_step_count=25,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(seed(1928)(InstrumentMachine), settings=chosen)
    assert InstrumentMachine.firings > 0
