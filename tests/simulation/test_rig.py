"""The Python API, and cases that a scenario cannot describe."""

import pytest

from firmware.control.faults import Blocked, Fault
from firmware.errors import Refused
from firmware.records.damage import DiskFull
from firmware.records.store import Store
from firmware.testing import Event, Phase, Plant, replay
from tests.safety.builds import quick
from tests.safety.referee import Referee


def fault_of(rig):
    return rig.status().fault and rig.status().fault.code


def test_an_open_lid_cuts_the_igniter(bombcal_rig):
    rig = bombcal_rig()
    rig.start(mass_g=1.0)
    rig.until_phase(Phase.FIRING)
    assert rig.pins["ignition"]
    rig.inject(Event.LID_OPEN)
    rig.advance(0.02)
    assert not rig.pins["ignition"]
    assert rig.status().fault.code == "lid_opened"


def test_a_bomb_overfilled_before_its_run_is_never_fired(bombcal_rig):
    rig = bombcal_rig(quick("hand-filled", standard="iso1928"))
    rig.inject(Event.OVERFILL, for_s=1)
    rig.advance(20)
    assert rig.status().pressure_mpa == pytest.approx(3.1, abs=0.01)
    rig.start(reload=False)
    rig.advance(1)
    assert fault_of(rig) is Fault.OVERFILL
    rig.ack()
    rig.restart()
    rig.advance(2)
    rig.ack()
    rig.advance(1)
    with pytest.raises(Blocked) as blocked:
        rig.start(reload=False)
    assert blocked.value.fault is Fault.BOMB_NOT_EMPTY


def test_an_entered_gauge_reading_meets_the_same_limits(bombcal_rig):
    rig = bombcal_rig(quick("bare", standard="iso1928"))
    confirm = rig.station.controller.sequence.confirm_filled
    with pytest.raises(Refused, match="No run is waiting"):
        confirm(3.0)
    rig.start()
    for mpa, expected in ((None, "--gauge-mpa"), (2.79, "2.8 to 3.2"), (3.21, "2.8 to 3.2")):
        with pytest.raises(Refused, match=expected):
            confirm(mpa)
    assert rig.phase is Phase.FILL
    with pytest.raises(Refused, match="never be fired"):
        confirm(3.31)
    assert fault_of(rig) is Fault.OVERFILL


def test_a_sample_far_hotter_than_expected_trips_the_pressure_limit(bombcal_rig):
    rig = bombcal_rig(quick())
    Referee(rig)
    record = rig.run(3.0, 45000, expected_j_per_g=5000)
    assert (record.row.fault, record.results) == (Fault.OVERPRESSURE, ())


def test_a_misfire_is_recognised_in_a_leaky_bucket_with_a_noisy_probe(bombcal_rig):
    plant = Plant(leak_per_min=0.02, rtd_noise_lsb=10)
    rig = bombcal_rig(quick(bucket_probe="max31865"), plant)
    rig.inject(Event.NO_BURN)
    assert rig.run().row.fault is Fault.NO_RISE


@pytest.mark.parametrize("probe", ["max31865", "ads122c04"])
@pytest.mark.parametrize("after_s", [0.0, 0.04])
def test_a_slow_start_latches_no_fault(bombcal_rig, probe, after_s):
    rig = bombcal_rig(quick(bucket_probe=probe))
    rig.restart()
    rig.inject(Event.LOOP_STALL, for_s=3.0, after_s=after_s)
    rig.advance(5)
    assert (rig.phase, fault_of(rig)) == (Phase.IDLE, None)


def test_a_restart_on_a_full_disk_still_holds_the_lid_and_records_later(bombcal_rig, monkeypatch):
    def full(*_):
        raise DiskFull("The disk is full.")

    rig = bombcal_rig(quick())
    Referee(rig)
    rig.start()
    rig.until_phase(Phase.FIRING)
    with monkeypatch.context() as patch:
        patch.setattr(Store, "add_safety_state", full)
        rig.restart()
        rig.advance(5)
        assert (fault_of(rig), rig.pins["lid_lock"]) == (Fault.INTERRUPTED, True)
        assert rig.record().ending is None
    rig.advance(2)
    assert rig.record().row.fault is Fault.INTERRUPTED


# The references are Regnault-Pfaundler evaluations with fixed windows. The live sequence chooses
# its own, which by itself moves θ by up to 0.3 %.
WINDOWS_SHARE = 0.003


@pytest.mark.parametrize(
    ("name", "theta_k", "share"),
    [
        ("static-10s/BA1.csv", 2.722, 0.004),
        ("static-10s/CP1.csv", 1.825, 0.004),
        ("gbk-1s/naphthalene.txt", 1.664, 0.005),
        ("irregular/benzoic_acid.csv", 1.574, 0.015),
    ],
)
def test_the_live_sequence_measures_a_real_curve(bombcal_rig, traces, name, theta_k, share):
    rig = bombcal_rig(quick(standard="iso1928", jacket="static"))
    rig.start()
    replay(rig.world, traces / name)
    rig.until_phase(Phase.VENT)
    assert rig.record().row.theta_k == pytest.approx(theta_k, rel=share + WINDOWS_SHARE)
