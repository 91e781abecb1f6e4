"""The register of materials, and the runs that take their values from it."""

from datetime import date

import pytest
from pytest import approx

from firmware.errors import BadInput, Refused
from firmware.records.sample import AidPortion, RunKind
from tests.laboratory.lab import CAPACITY, FOUND, SIDE_J, verdicts

LOT = {"j_per_g": 26434, "interval_j_per_g": 10, "lot": "39j", "certificate": "C-1"}


def test_the_one_lot_in_use_gives_its_value_and_its_uncertainty_to_the_calibration(lab):
    lab.add_material("BA", "calibrant", **LOT)
    for _ in range(5):
        record = lab.run(1.0, 26434, kind=RunKind.CALIBRATION)
    assert {term.name: term.u for term in record.result.budget}["calibrant"] == approx(
        5 / 2.62, abs=0.01
    )
    adopted = lab.adopt()
    assert adopted.capacity.mean_j_per_k == approx(CAPACITY, abs=1)
    assert adopted.calibrants == ("BA, lot 39j, certificate C-1, 26434 ± 10 J/g",)
    assert lab.run().result.heat_capacity_u_j_per_k > CAPACITY * 5 / 26454
    lab.laboratory.save_material({"name": "BA", "j_per_g": 26500}, new=False)
    assert lab.finish(1, "Fuse measured again", fuse_j=61).result.calibrant_j_per_g == 26434


def test_a_lot_is_warned_of_before_its_expiry_and_refused_after_it(lab):
    lab.add_material("BA", "calibrant", expires_on=date(2026, 3, 3), **LOT)
    lab.wait(days=1)
    assert lab.start(kind=RunKind.CALIBRATION)[0].warnings == ("BA expires on 2026-03-03.",)
    lab.wait(days=1)
    for named in ({}, {"material": "BA"}):
        with pytest.raises(Refused, match="BA expired on 2026-03-03"):
            lab.start(kind=RunKind.CHECK, **named)
    assert lab.start(kind=RunKind.CONDITIONING, material="BA")[0].material.name == "BA"
    lab.add_material("new", "calibrant", **LOT)
    assert lab.start(kind=RunKind.CALIBRATION)[0].material.name == "new"


def test_a_wrong_or_ambiguous_material_is_refused(lab):
    lab.add_material("one", "calibrant", **LOT)
    lab.add_material("two", "calibrant", **LOT)
    lab.add_material("oil", "aid")
    for sample, message in [
        ({}, "takes one of one, two"),
        ({"material": "oil"}, "No calibrant in use is called oil. Choose from one, two"),
        ({"material": "one", "calibrant_j_per_g": 26454}, "The register gives the value"),
    ]:
        with pytest.raises(BadInput, match=message):
            lab.start(kind=RunKind.CALIBRATION, **sample)
    with pytest.raises(Refused, match="oil has no calorific value yet"):
        lab.start(aids=(AidPortion(name="oil", mass_g=0.1),))


@pytest.mark.parametrize(("found_j_per_g", "met"), [(28560, True), (28300, False)])
def test_a_reference_coal_is_compared_at_its_own_moisture(calibrated, found_j_per_g, met):
    """30000 J/g of the dry coal is 28500 J/g at 5 % moisture."""
    calibrated.add_material("CRM", "reference", j_per_g=30000, interval_j_per_g=60)
    calibrated.burn(
        0.9, found_j_per_g, side_j=SIDE_J + 0.9 * 94.1, kind=RunKind.CHECK, material="CRM"
    )
    assert calibrated.finish(**FOUND | {"sulfur_pct": 1.0}).result.missing == ("moisture",)
    record = calibrated.finish(moisture_pct=5.0)
    assert verdicts(record.checks)["Deviation from certified value"] is met
    chart = calibrated.overview().chart
    assert chart.points[0].miss_j_per_g == approx(found_j_per_g - 28500, abs=3)
    assert chart.checks == (), "the mean of ISO 1928 C.2 is of benzoic acid only"
    assert calibrated.run().result.repeats == ()


def test_an_aid_is_determined_by_its_own_runs_and_several_share_a_charge(calibrated):
    lab = calibrated
    lab.add_material("oil", "aid")
    lab.add_material("bag", "aid", j_per_g=46400, interval_j_per_g=40)
    for j_per_g in (45960, 46000):
        with pytest.raises(Refused, match="needs 2 final runs"):
            lab.laboratory.determine_aid("oil")
        lab.burn(0.56, j_per_g, kind=RunKind.AID, material="oil", expected_j_per_g=46000)
        assert lab.finish(complete_combustion=True, fuse_j=60, nitric_j=40).row.status == "final"
    oil = lab.laboratory.determine_aid("oil")[0].material
    assert (oil.j_per_g, oil.determined_by) == (approx(45980, abs=4), (1, 2))

    aids = AidPortion(name="oil", mass_g=0.1), AidPortion(name="bag", mass_g=0.12)
    aid_j = 0.1 * 45980 + 0.12 * 46400 + 0.05 * 26454
    more = {"aid_g": 0.05, "aid_j_per_g": 26454, "expected_j_per_g": 15000}
    record = lab.run(1.0, 15000, side_j=SIDE_J + aid_j, aids=aids, **more)
    assert record.row.gross_j_per_g == approx(15000, abs=3)
    budget = {term.name: term.u for term in record.result.budget}
    assert budget["corrections"] > 0.1 * oil.interval_j_per_g / 2
    lighter = {"aids": (AidPortion(name="oil", mass_g=0.09), aids[1])}
    assert lab.finish(3, "Mistyped", restated=lighter).row.gross_j_per_g == approx(15460, abs=3)


def test_registered_aids_count_towards_the_bombs_limit_at_the_registers_value(calibrated):
    calibrated.add_material("oil", "aid", j_per_g=46000)
    with pytest.raises(Refused, match=r"36.5 kJ is expected"):
        calibrated.start(aids=(AidPortion(name="oil", mass_g=0.25, j_per_g=500),))
    with pytest.raises(Refused, match=r"46.0 kJ is expected"):
        calibrated.start(kind=RunKind.AID, material="oil", expected_j_per_g=20000)


def test_the_register_on_the_command_line(calibrated, bombcal):
    calibrated.run()
    add = "material", "add", "oil", "--kind", "aid", "--j-per-g", 46000, "--operator", "AB"
    assert bombcal(*add, "--json").json["materials"][0]["status"] == "in date"
    assert bombcal(*add).status == 1
    assert "give --j-per-g" in bombcal("material", "add", "BA", "--kind", "calibrant").err
    queue = "queue", "add", "--mass-g", 0.5, "--fuel", "coke", "--aid"
    queued = bombcal(*queue, "oil=0,2", "--json").json["queue"][0]
    assert queued["sample"]["aids"][0]["mass_g"] == 0.2
    assert "as in oil=0.2" in bombcal(*queue, "oil").err
    assert "retired" in bombcal("material", "retire", "oil").out
    assert "No aid or calibrant in use is called oil" in bombcal(*queue, "oil=0.2").err
    history = bombcal("material", "history", "oil", "--json").json["history"]
    assert [(each["operator"], each["material"]["retired"]) for each in history] == [
        ("AB", False),
        ("", True),
    ]


def test_runs_of_an_aid_that_disagree_give_it_no_value(calibrated):
    calibrated.add_material("oil", "aid")
    for j_per_g in (46000, 45700):
        calibrated.run(0.56, j_per_g, kind=RunKind.AID, material="oil", expected_j_per_g=46000)
    with pytest.raises(Refused, match=r"differ by (299|30\d) J/g"):
        calibrated.laboratory.determine_aid("oil")
