"""The real service. It signals itself one second into a phase, and prints each change of a pin.

Usage: python -m tests.service.observed PHASE SIGNAL
"""

import json
import os
import signal
import sys
import threading
from functools import partial

from firmware.cli.main import main
from firmware.simulation import service
from firmware.simulation.live import LiveWorld
from firmware.simulation.operator import inject
from hal.sim.events import Event

PHASE, SIGNAL = sys.argv[1], signal.Signals[sys.argv[2]]


def report(name, value):
    os.write(1, f"{json.dumps([name, value])}\n".encode())


class Observed(LiveWorld):
    waiting = True

    def attach(self, station):
        self.sequence = station.controller.sequence
        self.circuit.listeners.append(lambda _, name, level: self.waiting or report(name, level))
        if PHASE == "stopped":
            station.on_start.append(lambda _: inject(self, Event.OVERFILL, self.time_s + 5, 1))
        return super().attach(station)

    def sleep_until(self, time_s):
        if self.waiting and self.sequence.phase == PHASE and self.time_s > 5:
            self.waiting, self.speed = False, 1.01  # real time, but a busy computer is no stall
            for name, level in self.circuit.levels.items():
                report(name, level)
            self.at(self.time_s + 1, threading.Thread(target=partial(end, self)).start)
        super().sleep_until(time_s)


def end(world):
    report("phase", world.sequence.phase)
    report("time_s", world.sequence.time_s)
    report("high", [name for name, level in world.circuit.levels.items() if level])
    os.kill(os.getpid(), SIGNAL)


service.LiveWorld = Observed
main(["serve", "--sim", "--seed", "1", "--speed", "1000"])
