"""Measures the time from a changed input to its output going low, on the running service.

This process is the service, on the simulated instrument. The panel is attached in a
pseudo-terminal, and each core has a busy process. Each input changes at a random instant of real
time, and the same clock times the fall of its output's mock pin. Between trials the load is paused
and the simulator runs fast. In about half of the trials the recorder's thread is stalled for 5 s. A
host sometimes pauses its virtual machine, so a real-time process on each core records the pauses,
and the trials with no pause are also counted separately.

Usage: python -m tests.benchmarks.latency [TRIALS [FLOODING_CLIENTS]]
"""

import os
import pty
import signal
import subprocess
import sys
import threading
import time
from collections import defaultdict
from contextlib import ExitStack, closing, suppress
from random import Random
from tempfile import TemporaryDirectory, TemporaryFile

import numpy as np

from firmware.errors import Refused
from firmware.home import Home
from firmware.records.sample import Sample
from firmware.records.store import Store
from firmware.service.lifecycle import serve
from firmware.service.loop import ask_for_real_time
from firmware.service.station import Station
from firmware.simulation.live import LiveWorld
from firmware.simulation.operator import register_bomb
from firmware.testing import Event, Phase, Plant
from tests.safety.builds import build

LIMIT_MS, SHARE, STALL_S, FAST = 50.0, 0.999, 5.0, 1000.0
FILLS_A_FIRING = 8
FLOOD = """
import sys, threading
from firmware.service.client import Client
def flood():
    with Client() as client:
        while True:
            client.call("readings", after=-5000)
for _ in range(int(sys.argv[1])):
    threading.Thread(target=flood).start()
"""
WITNESS = """
import os, sys, time
os.sched_setaffinity(0, {int(sys.argv[1])})
os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(20))
while True:
    from_s = time.monotonic()
    time.sleep(0.005)
    if time.monotonic() - from_s > 0.02:
        os.write(1, f"{from_s} {time.monotonic()}\\n".encode())
"""


class Bench(LiveWorld):
    """Its script is a generator, which advances one step before each tick of the loop."""

    def prepare(self, station, store, trials, company):
        self.station, self.sequence, self.store = station, station.controller.sequence, store
        self.company, self.random, self.script = company, Random(1), self.play(trials)
        self.latencies_ms, self.fell_at_s, self.real_time = defaultdict(list), {}, False
        self.spans_s = []
        self.circuit.listeners.append(self.note_edge)
        self.operator.presses = False
        return self.attach(station)

    def sleep_until(self, time_s):
        next(self.script)
        super().sleep_until(time_s)

    def note_edge(self, _, name, level):
        if not level:
            self.fell_at_s.setdefault(name, time.monotonic())

    def play(self, trials):
        yield from self.go_fast()
        yield from self.until(lambda: self.time_s > 5)
        self.speed = 1.01
        yield from self.until(self.company.attached)
        stalls = False
        while sum(map(len, self.latencies_ms.values())) < trials:
            stalls = not stalls
            yield from self.firing(stalls)
            for _ in range(FILLS_A_FIRING // 2):
                yield from self.filling("stop pressed", lambda: self.begin(Event.STOP))
                yield from self.filling("overpressure", self.overfill)
        raise SystemExit

    def firing(self, stalls):
        # A stalled disk correctly blocks a firing.
        yield from self.until(lambda: Event.DISK_STALL not in self.events)
        yield from self.start()
        yield from self.until(lambda: self.sequence.phase is Phase.READY)
        yield from self.until(lambda: self.station.controller.gate.awaits_press)
        self.begin(Event.PRESS)
        yield from self.until(lambda: self.truth.burned)
        if stalls:
            self.begin(Event.DISK_STALL)
            self.station.recorder.flush()
            threading.Timer(STALL_S, self.end_stall).start()
        yield from self.trial("button released", "ignition", lambda: self.clear(Event.PRESS))
        yield from self.until(lambda: self.sequence.phase in (Phase.MAIN, Phase.STOPPED))
        self.sequence.abort()

    def end_stall(self):
        self.at(self.time_s, lambda: self.end(Event.DISK_STALL))

    def filling(self, name, change):
        yield from self.start()
        yield from self.until(lambda: self.circuit.levels["fill"])
        yield from self.trial(name, "fill", change)
        # The output falls on the first reading, and the run ends once more readings confirm it.
        yield from self.until(lambda: self.sequence.phase is Phase.STOPPED)
        self.clear(Event.STOP)

    def overfill(self):
        self.oxygen.cold_mpa = 3.4

    def trial(self, name, pin, change):
        self.company.tell_load(signal.SIGCONT)
        self.speed, self._wall_s = 1.0, time.monotonic()
        ask_for_real_time()
        self.real_time = os.sched_getscheduler(0) & os.SCHED_FIFO == os.SCHED_FIFO
        after_s = self.random.uniform(0.06, 0.12)
        changed_at_s = self._wall_s + after_s
        self.at(self.time_s + after_s, change)
        self.fell_at_s.clear()
        yield from self.until(lambda: pin in self.fell_at_s)
        disk = "stalled" if Event.DISK_STALL in self.events else "normal"
        latency_ms = 1000 * (self.fell_at_s[pin] - changed_at_s)
        assert latency_ms > -2, f"{pin} fell before its input changed: {self.sequence.latched}"
        self.latencies_ms[name, disk].append(latency_ms)
        self.spans_s.append((changed_at_s, self.fell_at_s[pin]))
        yield from self.go_fast()

    def go_fast(self):
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
        self.company.tell_load(signal.SIGSTOP)
        self.speed = FAST
        yield

    def start(self):
        yield from self.go_fast()
        self.oxygen.empty()
        while True:
            with suppress(Refused):
                with self.station.commanding():
                    self.sequence.acknowledge()
                self.station.start(self.store, Sample(mass_g=1.0, expected_j_per_g=26000.0))
                return
            yield

    def until(self, done):
        began_s = time.monotonic()
        while not done():
            waited_s = time.monotonic() - began_s
            assert waited_s < 60, f"stuck in {self.sequence.phase}: {self.sequence.latched}"
            yield


def main(trials=100, flooders=0):
    with ExitStack() as stack:
        os.environ["BOMBCAL_HOME"] = stack.enter_context(TemporaryDirectory())
        home, instrument = Home.find(), build(standard="astm-d5865", bucket_probe="ads122c04")
        world = Bench(instrument, Plant(), 1, FAST)
        store = stack.enter_context(closing(Store(home.records(True))))
        register_bomb(store, world.utc_s())
        station = Station(instrument, world, home.records(True), simulated=True)
        company = Company(stack, flooders)
        with suppress(SystemExit):
            serve(station, home, world.prepare(station, store, trials, company), False)
        assert company.panel.poll() is None, "the panel exited"
        print(f"Real-time priority: {world.real_time}. Load: {os.getloadavg()[0]:.1f}.")
        missed = report(world.latencies_ms)
        report_unpaused(world.spans_s, company.pauses_s())
    return missed


class Company:
    """The panel and the load. They start once the socket is there."""

    def __init__(self, stack, flooders):
        self._stack, self._flooders, self.panel = stack, flooders, None
        self._drawn, self._load = threading.Event(), []
        self._noted = stack.enter_context(TemporaryFile("a+"))  # noqa: SIM115
        for core in os.sched_getaffinity(0):
            self._spawn("-c", WITNESS, str(core), stdout=self._noted, stderr=subprocess.DEVNULL)

    def pauses_s(self):
        self._noted.seek(0)
        return [tuple(map(float, line.split())) for line in self._noted]

    def attached(self):
        if self.panel is None:
            screen, terminal = pty.openpty()
            streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
            env = os.environ | {"TERM": "xterm-256color", "COLUMNS": "120", "LINES": "40"}
            self.panel = self._spawn("-m", "firmware", "panel", env=env, **streams)
            threading.Thread(target=self._watch, args=(screen,), daemon=True).start()
            self._load = [self._spawn("-c", "while True: pass") for _ in os.sched_getaffinity(0)]
            if self._flooders:
                flood = "-c", FLOOD, str(self._flooders)
                self._load.append(self._spawn(*flood, stderr=subprocess.DEVNULL))
        assert self.panel.poll() is None, "the panel did not start"
        return self._drawn.is_set()

    def tell_load(self, number):
        for process in self._load:
            process.send_signal(number)

    def _spawn(self, *arguments, **options):
        process = self._stack.enter_context(
            subprocess.Popen([sys.executable, *arguments], **options)
        )
        self._stack.callback(process.kill)
        return process

    def _watch(self, screen):
        while shown := os.read(screen, 1 << 16):
            if b"SIMULATED" in shown:
                self._drawn.set()


def report(latencies_ms):
    everything = np.concatenate(list(latencies_ms.values()))
    print(f"{'input':17}{'disk':9}{'trials':>7}{'median':>8}{'99 %':>7}{'max':>7}  (ms)")
    for (name, disk), each in [*sorted(latencies_ms.items()), (("all", ""), everything)]:
        median, high, most = np.percentile(each, (50, 99, 100))
        print(f"{name:17}{disk:9}{len(each):7}{median:8.1f}{high:7.1f}{most:7.1f}")
    share = np.mean(everything <= LIMIT_MS)
    print(f"Within {LIMIT_MS:g} ms: {share:.2%}")
    return bool(share < SHARE)


def report_unpaused(spans_s, pauses_s):
    clear_ms = [
        1000 * (fell_s - changed_s)
        for changed_s, fell_s in spans_s
        if not any(from_s < fell_s and changed_s < to_s for from_s, to_s in pauses_s)
    ]
    share = np.mean(np.array(clear_ms) <= LIMIT_MS)
    print(f"With no pause: {len(clear_ms)} trials, {share:.2%} within, max {max(clear_ms):.1f} ms")


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
