"""Each standard, from oxygen to report, on the simulated instrument."""

from contextlib import closing

import pytest
from pytest import approx

from firmware.control.transitions import Phase
from firmware.home import Home
from firmware.records.store import Store
from firmware.reports.files import write_export
from firmware.service.offline import records_client
from firmware.simulation.reference import reference_instrument
from firmware.simulation.rig import Rig
from tests.laboratory.lab import CAPACITY, verdicts


@pytest.mark.parametrize(
    ("standard", "method", "oxygen_mpa", "settle_s", "unit"),
    [
        ("iso1928", "regnault-pfaundler", (2.8, 3.2), 0, "J/g"),
        ("astm-d5865", "regnault-pfaundler", (2.0, 3.0), 0, "J/g"),
        ("astm-e711", "dickinson", (2.03, 3.04), 300, "J/g"),
        ("is1350", "regnault-pfaundler", (2.5, 3.2), 600, "cal/g"),
    ],
)
def test_a_live_run_keeps_to_the_standard_chosen_for_it(
    private_home, tmp_path, bombcal, standard, method, oxygen_mpa, settle_s, unit
):
    home = Home(private_home)
    instrument = reference_instrument("ads122c04", "ads122c04", heat_capacity_j_per_k=CAPACITY)
    with Rig(instrument, records=home.records(True)) as rig:
        rig.start(1.0, 25000, sulfur_pct=1.0, standard=standard)
        rig.until_phase(Phase.MAIN)
        with records_client(home) as client:
            write_export(client.records_file(), tmp_path / "during.db", "backup")
        rig.until(lambda: rig.station.controller.sequence.plan is None)
        record, readings = rig.finish(), rig.laboratory.store.readings(1)
    assert (record.row.standard, record.run.setup.method) == (standard, method)
    assert record.row.gross_j_per_g == approx(25000, rel=0.002)
    assert oxygen_mpa[0] <= record.ending.marks.oxygen_mpa <= oxygen_mpa[1]
    assert record.ending.marks.fore_at_s > settle_s
    assert verdicts(record.checks)["Oxygen pressure"] is True
    headline = next(line for line in bombcal("report").out.splitlines() if "Gross" in line)
    assert f" {unit} (95 %)" in headline

    bombcal("export", "trace", "-o", tmp_path / "trace.csv")
    again = bombcal("analyse", tmp_path / "trace.csv", "--json").json
    assert again["theta_k"] == approx(record.row.theta_k, abs=1e-9)
    assert (again["standard"], again["simulated"]) == (standard, True)

    with closing(Store(tmp_path / "during.db")) as backup:
        copied = backup.readings(1)
        assert copied == readings[: len(copied)] and copied[-1].phase in (Phase.LOCKOUT, Phase.MAIN)
        assert (backup.unfinished_runs(), backup.firings(record.row.bomb)) == ([1], 1)
