import json
import os
import pty
import select
import signal
import subprocess
import sys
import time
from contextlib import closing
from datetime import UTC, datetime

import psutil
import pytest

from firmware.calorimetry.energy import BENZOIC_ACID_J_PER_G
from firmware.panel.tour import Tour
from firmware.records.store import Store
from firmware.simulation.demo import demo_service
from firmware.simulation.demo_history import INSTRUMENT, fill_records, past_runs
from firmware.simulation.rig import Rig
from tests.panel.driver import TIMEOUT_S, running_panel
from tests.panel.stepped_service import stepped

DEMO = [sys.executable, "-m", "firmware", "demo"]
OUTDATED = "The demo's data no longer fit the simulator. Run `make demo-data`."


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    return tmp_path


def test_the_history_is_right_and_in_date_whenever_the_demo_is_run(tmp_path):
    now_s, records = datetime(2041, 3, 1, tzinfo=UTC).timestamp(), tmp_path / "simulated.db"
    with closing(Store(records, durable=False)) as store:
        fill_records(store, now_s)
        rows = store.rows()[::-1]
    for row, past in zip(rows, past_runs(), strict=True):
        assert row.started_utc.timestamp() < now_s
        if row.gross_j_per_g is not None:
            assert row.gross_j_per_g == pytest.approx(past.true_j_per_g, rel=0.001), OUTDATED
    assert {row.kind for row in rows} == {"calibration", "check", "sample"}
    assert [row.fault for row in rows if row.fault] == ["misfire_no_rise"]

    with Rig(INSTRUMENT, records=records, start_utc_s=now_s) as rig:
        record = rig.run(kind="check")
    assert record.row.gross_j_per_g == pytest.approx(BENZOIC_ACID_J_PER_G, rel=0.001), OUTDATED
    assert record.result.measurement.evaluation.kind == "dynamic", OUTDATED
    unmet = [check.what for check in record.result.checks if not check.met]
    assert unmet == ["Steady fore-period", "Evaluation of the rise"]
    assert not record.result.warnings


def test_with_no_terminal_it_prints_one_result_and_leaves_nothing(scratch, private_home):
    done = subprocess.run([*DEMO, "--json"], capture_output=True, text=True, check=True)
    result = json.loads(done.stdout)
    assert (result["simulated"], result["status"]) == (True, "final")
    assert 0.97 * 32000 < result["gross_j_per_g"] < 32000  # where the simulator puts a coal
    assert "SIMULATED" in done.stderr
    assert not [*scratch.iterdir(), *private_home.iterdir()]


@pytest.mark.parametrize("ending", [signal.SIGHUP, signal.SIGKILL])
def test_the_demo_removes_its_service_and_records_when_it_is_killed(scratch, ending):
    far, near = pty.openpty()
    process = subprocess.Popen(DEMO, stdin=near, stdout=near, stderr=near)
    deadline, shown = time.monotonic() + TIMEOUT_S, b""
    while b"ABORT" not in shown:
        assert process.poll() is None and time.monotonic() < deadline, shown
        if select.select([far], [], [], 0.1)[0]:
            shown += os.read(far, 65536)
    (service,) = psutil.Process(process.pid).children()
    assert list(scratch.iterdir())
    process.send_signal(ending)
    process.wait(TIMEOUT_S)
    while list(scratch.iterdir()) or (service.is_running() and service.status() != "zombie"):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    os.close(far)
    os.close(near)


async def test_the_tour_plays_a_run_and_guides_the_user_through_its_duplicate(scratch):
    with demo_service() as socket:
        async with running_panel(Tour(socket(), speed=300), (120, 40)) as operator:
            await operator.sees("FINAL · DEMO-COAL")
            await operator.sees("press n, then Enter")
            await operator.opens("n", "New run")
            await operator.press("enter")
            await operator.sees("Press f")
            await operator.press("f")
            await operator.sees("press i")
            await operator.opens("i", "Inspect run")
            await operator.press("c")
            await operator.saves()
            await operator.sees(r"✓ Duplicates differ by \d+ J/g; ≤ 120 J/g: met")
            await operator.sees("The determination is complete")


async def test_the_predicted_rise_is_shown_as_its_interval_narrows(lab):
    async def shown_as_it_is():
        def value_text():
            state = rig.status()
            return f"{state.predicted_theta_k:.4f} ± {1.96 * state.predicted_theta_u_k:.4f} K"

        await operator.until(lambda: f"Predicted rise {value_text()}" in operator.text)
        return rig.status().predicted_theta_u_k

    lab.laboratory.save_bomb({"serial": "B1", "retired": True}, new=False)
    fill_records(lab.store, lab.now.timestamp())
    lab.instrument = INSTRUMENT
    async with stepped(lab) as (operator, service):
        rig = service.rig
        rig.start()
        rig.until_phase("main")
        assert rig.until(lambda: rig.status().predicted_theta_k is not None)
        wide_k = await shown_as_it_is()
        assert rig.until(lambda: rig.status().predicted_theta_u_k < wide_k / 4)
        assert await shown_as_it_is() < wide_k / 4


def test_the_panel_without_a_terminal_says_so(bombcal):
    done = bombcal("panel")
    assert done.status == 1
    assert "needs a terminal" in done.err
