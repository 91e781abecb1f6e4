"""No date check is passed because the clock is behind what the records prove."""

from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from firmware.calorimetry.standards import StandardId
from firmware.commissioning.doctor.checks import run_checks
from firmware.commissioning.doctor.parts import Part
from firmware.commissioning.hardware_access import Installation
from firmware.commissioning.simulated import SimulatedBuilder
from firmware.control.faults import Blocked, Fault
from firmware.control.messages import LogEvent, Reading
from firmware.control.transitions import Phase
from firmware.home import Home
from firmware.laboratory.clock import confirm_clock
from firmware.records.store import Store
from firmware.testing import Plant, reference_instrument
from hal.sim.events import Event
from hal.sim.world import World

IDLE = Reading(None, 0.0, Phase.IDLE, 21.0, 21.0, None, 0.0)
RECORDINGS = {
    "reading": lambda lab: lab.store.add_reading(IDLE, lab.now.timestamp()),
    "event": lambda lab: lab.store.add_event(LogEvent(None, 0.0, "idle", ""), lab.now.timestamp()),
    "bomb": lambda lab: lab.laboratory.save_bomb({"serial": "B1", "note": "Seen."}, new=False),
    "exclusion": lambda lab: lab.exclude(1, "Spilt."),
    "result": lambda lab: lab.finish(complete_combustion=True),
}


def refusal(lab):
    with pytest.raises(Blocked) as found:
        lab.start()
    return found.value.fault


@pytest.mark.parametrize("kind", RECORDINGS)
def test_any_record_from_after_the_certificate_ran_out_keeps_the_bomb_from_running(
    calibrated, kind
):
    calibrated.burn()
    calibrated.wait(days=400)
    RECORDINGS[kind](calibrated)
    calibrated.wait(days=-390)
    assert refusal(calibrated) is Fault.CLOCK_BEHIND


def test_what_is_logged_under_the_wrong_clock_does_not_bury_the_proof(lab):
    with lab.store.transaction():
        for count, days in ((300, 400), (10_000, 10)):
            for _ in range(count):
                lab.store.add_reading(IDLE, (lab.now + timedelta(days)).timestamp())
    lab.wait(days=10)
    assert refusal(lab) is Fault.CLOCK_BEHIND


def test_a_small_step_back_refuses_nothing_and_takes_no_day_off_a_date(lab):
    lab.wait(days=365, hours=14)  # 23:00 on the certificate's last day
    lab.abort()
    lab.wait(hours=-23)
    lab.abort()
    lab.wait(hours=24, minutes=30)
    RECORDINGS["reading"](lab)
    lab.wait(hours=-1)
    assert refusal(lab) is Fault.BOMB_OVERDUE


def test_runs_go_on_after_the_simulators_clock_jump(bombcal_rig):
    rig = bombcal_rig()
    rig.advance(10)
    rig.inject(Event.CLOCK_JUMP)
    assert rig.start() == 1


def test_a_calibration_does_not_become_young_again(lab):
    lab.set_up(standard=StandardId.IS_1350)
    lab.calibrate()
    lab.wait(days=200)
    RECORDINGS["reading"](lab)
    lab.wait(hours=-20)
    assert any("200 days old" in each for each in lab.start()[0].warnings)


def test_confirming_the_clock_sets_aside_records_from_the_future_and_no_later_ones(lab):
    lab.wait(days=300)
    lab.calibrate()
    lab.wait(days=-299)
    with pytest.raises(Blocked, match="--confirm-clock"):
        lab.start()
    confirm_clock(lab.store, lab.now)
    assert any("dated in the future" in each for each in lab.start()[0].warnings)
    lab.wait(days=20)
    lab.abort()
    lab.wait(days=-10)
    assert refusal(lab) is Fault.CLOCK_BEHIND


def test_doctor_finds_the_clock_behind_until_it_is_confirmed(private_home):
    world = World(instrument := reference_instrument(), Plant(), seed=1)
    installation = Installation(
        instrument, world, SimulatedBuilder(world, print), private_home / "records.db"
    )

    def finding():
        found = []
        run_checks(installation, [Part.HOST], found.append)
        return found[-1].code

    with closing(Store(installation.records)) as store:
        store.add_reading(IDLE, 4e9)  # the year 2096
        assert finding() == "clock_wrong"
        confirm_clock(store, datetime.fromtimestamp(world.utc_s(), UTC))
        assert finding() == "ok"


def test_a_rehearsal_goes_on_from_the_simulators_date_and_can_confirm_it(bombcal):
    with closing(Store(Home.find().records(True))) as store:
        store.add_reading(IDLE, 4e9)
        assert bombcal("doctor", "host", "--sim").status == 0
        assert bombcal("doctor", "host", "--sim", "--confirm-clock").status == 0
        assert [event.code for event in store.events()] == ["clock_confirmed"]
