"""`vent` and `filled`, in virtual time: a live simulator soon vents and fills by itself."""

from tests.safety.builds import quick


def test_the_vent_valve_opens_and_an_abort_shuts_it(stepped, bombcal):
    rig = stepped(quick())
    rig.start()
    rig.until_phase("settle")
    bombcal("abort")
    assert bombcal("vent", "--json").json["phase"] == "vent"
    assert rig.until(lambda: rig.pins["vent"], within_s=1)
    assert bombcal("abort").out == "Aborted.\n"
    assert not bombcal("status", "--json").json["outputs"]["vent"]


def test_a_gauge_is_typed_in_and_a_build_with_no_valve_is_vented_by_hand(stepped, bombcal):
    rig = stepped(quick("bare"))
    assert "no vent valve" in bombcal("vent").err
    rig.start()
    assert "--gauge-mpa" in bombcal("status").out
    assert bombcal("filled", "--gauge-mpa", "nan").status == 2
    assert "1.50 MPa, not 2 to 3 MPa" in bombcal("filled", "--gauge-mpa", 1.5).err
    assert bombcal("filled", "--gauge-mpa", 2.9).status == 0
    assert rig.until(lambda: rig.phase == "settle", within_s=1)
