from contextlib import ExitStack

import pytest

from firmware.service.client import Client
from firmware.service.operations import answer, station_operations
from firmware.simulation.rig import Rig


@pytest.fixture
def stepped(monkeypatch):
    """Serve an instrument in this thread. Each request moves its time on by `step_s`."""
    with ExitStack() as stack:

        def serve(instrument, step_s=0.02):
            rig = stack.enter_context(Rig(instrument))
            operations = station_operations(rig.station, lambda: rig.laboratory)

            def exchange(_, request):
                rig.advance(step_s)
                return answer(operations, request)

            monkeypatch.setattr(Client, "_exchange", exchange)
            monkeypatch.setattr(Client, "connect", lambda _: None)
            return rig

        yield serve
