"""A service in the test's own thread. The test advances its time and can delay its replies."""

import asyncio
import json
from concurrent.futures import Future
from contextlib import asynccontextmanager
from unittest.mock import patch

from firmware.panel.app import PanelApp
from firmware.service.client import Client, NoService
from firmware.service.operations import answer, station_operations
from firmware.simulation.controls import Simulate, SimulatorState
from firmware.simulation.rig import Rig
from hal.sim.world import FUSE_J
from tests.panel.driver import running_panel


class SteppedService:
    def __init__(self, rig):
        self.rig = rig
        self.asked = []
        """The operations, in the order in which they were carried out."""
        self.held = {}
        """For each operation that is held back, the answers that wait."""
        self._operations = station_operations(rig.station, lambda: rig.laboratory)
        self._operations["simulate"] = (Simulate, self._simulate)
        self._loop = asyncio.get_running_loop()
        self._closed = False

    def hold(self, op):
        """The operation is still carried out. Its connection waits, as on a slow disk."""
        self.held[op] = []

    def release(self, op):
        for future, reply in self.held.pop(op):
            future.set_result(reply)

    def exchange(self, request):
        future = Future()
        self._loop.call_soon_threadsafe(self._serve, request, future)
        return future.result()

    def close(self):
        self._closed = True
        for op in list(self.held):
            self.release(op)

    def _serve(self, request, future):
        if self._closed:
            future.set_exception(NoService("The test is over."))
            return
        op = json.loads(request)["op"]
        if op == "status":  # one tick, or the panel would report a stopped loop
            self.rig.advance(self.rig.station.tick_s)
        self.asked.append(op)
        reply = answer(self._operations, request)
        if op in self.held:
            self.held[op].append((future, reply))
        else:
            future.set_result(reply)

    def _simulate(self, asked):
        world = self.rig.world
        if asked.begin is not None:
            world.begin(asked.begin)
            if asked.for_s is not None:
                world.at(world.time_s + asked.for_s, lambda: world.end(asked.begin))
        if asked.end is not None:
            world.clear(asked.end)
        presses = self.rig.operator.presses
        return SimulatorState(tuple(world.events), 1.0, presses, FUSE_J, world.truth.nitric_j)


@asynccontextmanager
async def stepped(lab, size=(80, 24)):
    """Run the real panel on the laboratory's records. Yield its operator and the service."""
    with Rig(lab.instrument, records=lab.store.path, start_utc_s=lab.now.timestamp()) as rig:
        service = SteppedService(rig)
        with patch.object(Client, "_exchange", service.exchange):
            try:
                async with running_panel(PanelApp(), size) as operator:
                    yield operator, service
            finally:
                service.close()
