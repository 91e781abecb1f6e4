"""`vent`, `filled` and `emptied`, in virtual time: a live simulator soon does them itself."""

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


def test_an_overfilled_bomb_blocks_the_next_run_until_it_is_confirmed_empty(stepped, bombcal):
    stepped(quick("bare")).start()
    assert bombcal("filled", "--gauge-mpa", 3.4).status == 1
    bombcal("ack")
    assert "`bombcal emptied`" in bombcal("run", "--again", "--detach").err
    assert bombcal("emptied", "--json").json["awaits_emptied"] is False
    assert bombcal("run", "--again", "--detach").status == 0
