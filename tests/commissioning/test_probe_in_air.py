"""With the jacket's probe out of the water, the water stays under its limit of 40 °C."""

import pytest

from firmware.commissioning.doctor.checks import run_checks
from firmware.commissioning.doctor.parts import Part
from firmware.commissioning.hardware_access import workbench
from firmware.commissioning.tuning import tune
from firmware.control.faults import Fault
from firmware.errors import Refused
from firmware.testing import Phase, Plant, reference_instrument
from hal.sim.events import Event

UNCOOLED = {"cooling_w_per_k": 0, "heater_w": 1300}


@pytest.mark.parametrize(("out_at_s", "heater_w"), [(0, 4500), (520, 1300)])
def test_tune_stops(installation, out_at_s, heater_w):
    """4500 W give 30 K/min, the most that the instrument file allows."""
    build = installation("adiabatic", cooling_w_per_k=0, heater_w=heater_w)
    world = build.platform
    world.at(out_at_s, lambda: world.begin(Event.JACKET_RTD_IN_AIR, 21.0))
    with pytest.raises(Refused, match="probe is in the water"), workbench(build) as bench:
        tune(bench)
    assert world.truth.jacket_max_c < 40


def test_doctor_stops(installation):
    build, found = installation("isoperibol", **UNCOOLED), []
    build.platform.begin(Event.JACKET_RTD_IN_AIR, 25.05)
    run_checks(build, [Part.HEATER], found.append)
    assert found[-1].code == "heater_dead"
    assert "probe is in the water" in found[-1].remedy
    assert build.platform.truth.jacket_max_c < 40


@pytest.mark.parametrize(("jacket", "air_c"), [("isoperibol", 25.05), ("adiabatic", 21.0)])
def test_a_run_stops_however_often_it_is_started_again(bombcal_rig, jacket, air_c):
    rig = bombcal_rig(reference_instrument(jacket=jacket), Plant(**UNCOOLED))
    rig.operator.presses = False
    rig.world.begin(Event.JACKET_RTD_IN_AIR, air_c)
    rig.advance(30)
    for _ in range(4):
        rig.start()
        assert rig.until(lambda: rig.phase is Phase.STOPPED, 900)
        assert rig.status().fault.code == Fault.HEATER_DEAD
        rig.advance(3)
        rig.ack()
        rig.advance(1)
    rig.advance(60)
    assert rig.world.thermal.jacket_c < 40
