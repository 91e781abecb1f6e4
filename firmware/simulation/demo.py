"""The client side of the demo. It starts a service in a temporary folder, and makes one run."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from firmware.calorimetry.findings import Findings
from firmware.control.faults import NOT_RECORDING
from firmware.control.transitions import Phase
from firmware.errors import Refused
from firmware.home import Home
from firmware.records.entries import Run
from firmware.records.sample import Fuel, Sample
from firmware.records.views import Record
from firmware.service.client import Client, NoService
from firmware.simulation.controls import SimulatorState

SAMPLE = Sample(
    sample_id="DEMO-COAL",
    mass_g=0.8312,
    fuel=Fuel.COAL,
    findings=Findings(
        sulfur_pct=0.8, moisture_pct=2.1, total_moisture_pct=8.5, hydrogen_pct=4.9, oxygen_pct=7.6
    ),
)
RESTING_SPEED = 2.0
"""At speed 1, a busy computer would cause a loop-stall fault, as on a real instrument."""
_FULL_SPEED = 1000
_POLL_S = 0.05


@contextmanager
def demo_service() -> Iterator[Callable[[], Path]]:
    """Start the service. Yield a function that waits until it is ready and returns its socket.

    The service deletes its folder when its standard input closes, however this process ends. It
    runs in its own session, so that a hang-up signal does not stop it before then.
    """
    command = [sys.executable, "-P", "-m", "firmware.simulation.demo_service"]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True) as process:
        yield lambda: _socket_of(process)


def play_headless(socket: Path, progress: Callable[[Phase], None]) -> Record:
    with Client(socket) as client:
        client.call("simulate", speed=_FULL_SPEED)
        run, phase = start_run(client), None
        while (state := client.status()).last is None:
            if state.run and state.phase is not phase:
                progress(phase := state.phase)
            time.sleep(_POLL_S)
        return finish_run(client, run)


def start_run(client: Client) -> int:
    return client.call("start", Run, sample=SAMPLE).number


def finish_run(client: Client, run: int) -> Record:
    """Wait until the run is stored, and then enter the findings from the simulated bomb."""
    while (record := client.call("record", Record, run=run)).ending is None:
        for each in client.status().blockers:
            if each.code in NOT_RECORDING:
                raise Refused(f"The demo cannot store its records. {each.text}")
        time.sleep(_POLL_S)
    if not record.results:
        return record
    simulator = client.call("simulate", SimulatorState)
    found = Findings(complete_combustion=True, fuse_j=simulator.fuse_j, nitric_j=simulator.nitric_j)
    return client.call("finish", Record, run=run, findings=found)


def _socket_of(process: subprocess.Popen[bytes]) -> Path:
    assert process.stdout is not None
    socket = Home(Path(process.stdout.readline().decode().removesuffix("\n"))).socket
    with Client(socket) as client:
        while process.poll() is None:
            try:
                if socket.is_absolute() and client.status().bucket_c is not None:
                    return socket
            except NoService:
                pass
            time.sleep(_POLL_S)
    raise Refused("The demo's service did not start. Check that the temporary folder has space.")
