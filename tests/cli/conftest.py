import shlex
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import pytest

from firmware.service.client import Client
from firmware.service.operations import answer, station_operations
from firmware.simulation.rig import Rig
from tests.laboratory.lab import CAPACITY, Lab


@pytest.fixture
def lab(private_home):
    """Recent records with a manually entered heat capacity. No service is running."""
    started = datetime.now(UTC).replace(hour=1) - timedelta(days=2)
    lab = Lab(private_home / "records.db", started, heat_capacity_j_per_k=CAPACITY)
    yield lab
    lab.store.close()


@pytest.fixture
def command(bombcal):
    """Run a command that is written as it would be in a shell."""
    return lambda line: bombcal(*shlex.split(line))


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
