"""Replies that arrive late, and records that change between showing and confirming."""

import threading

import pytest
from textual.widget import Widget
from textual.worker import WorkerState

from firmware.panel.forms import sample
from firmware.panel.forms.form import Form
from firmware.panel.widgets.result_card import ResultCard
from firmware.records.sample import Sample
from hal.sim.world import FUSE_J
from tests.panel.stepped_service import stepped
from tests.safety.builds import BUILDS

WIDE = (120, 40)


async def test_an_inspection_has_its_values_before_the_live_data_show_the_run_end(lab):
    async with stepped(lab) as (operator, service):
        service.hold("queue")
        operator.app.panel.live.records_changed()
        await operator.until(lambda: service.held["queue"])
        lab.burn()
        service.rig.world.truth.nitric_j = 38.5
        await operator.opens("3", "preliminary")
        await operator.opens("i", "Inspect run 1")
        await operator.press("c")
        await operator.saves()
        result = lab.laboratory.record(1).result
        assert (result.status, result.findings.fuse_j) == ("final", FUSE_J)
        assert result.findings.nitric_j == 38.5


async def test_a_preview_that_arrives_while_its_page_is_removed_is_dropped(lab):
    class LastToGo(Widget):
        """A page cancels its workers only after all its children have gone."""

        async def on_unmount(self):
            previews.extend(w for w in self.workers if w.group == "preview" and not w.is_cancelled)
            await operator.until(lambda: not page.query(ResultCard), running=False)
            service.release("record")
            await operator.until(lambda: previews[0].is_finished, running=False)

    previews = []
    lab.run()
    async with stepped(lab, WIDE) as (operator, service):
        service.hold("record")
        await operator.opens("3", "1 run")
        page = operator.app.screen
        await page.mount(LastToGo())
        await operator.until(lambda: service.held["record"])
    assert [each.state for each in previews] == [WorkerState.SUCCESS]


async def test_the_heat_capacity_that_is_offered_is_the_one_that_is_adopted(lab):
    def current():
        return f"{lab.overview().candidate.capacity.mean_j_per_k:.1f}"

    lab.series()
    async with stepped(lab) as (operator, service):
        await operator.opens("4", f"This series gives {current()}")
        service.hold("queue")  # the page does not receive the amendment
        lab.finish(2, "Mistyped", fuse_j=160)
        await operator.opens("t", f"Adopt {current()} J/K")

        lab.finish(3, "Mistyped", fuse_j=110)
        await operator.press("f2")
        await operator.sees("not the one that was shown")
        assert lab.overview().adopted == ()

        await operator.goes_back()
        offered = await operator.opens("t", r"Adopt ([\d.]+) J/K")
        await operator.saves()
        assert f"{lab.overview().adopted[0].capacity.mean_j_per_k:.1f}" == offered[1]


def amend(lab):
    lab.finish(1, "Another client", moisture_pct=3)


def derate(lab):
    lab.laboratory.save_bomb({"serial": "B1", "rating_j": 20000}, new=False)


@pytest.mark.parametrize(
    ("page", "key", "heading", "typing", "change"),
    [
        (("3", "1 run"), "i", "Amend run 1", ["up", "A"], amend),
        (("3", "1 run"), "x", "Exclude run 1", ["A"], amend),
        (("5", "Bomb B1"), "e", "Certified on", [], derate),
        (("5", "Bomb B1"), "i", "Record an inspection", [], derate),
    ],
    ids=["amend", "exclude", "edit bomb", "inspect bomb"],
)
async def test_a_form_whose_record_has_changed_saves_nothing(
    lab, page, key, heading, typing, change
):
    lab.run()
    async with stepped(lab) as (operator, _):
        await operator.opens(*page)
        await operator.opens(key, heading)
        change(lab)
        before = lab.laboratory.record(1), lab.store.bomb_entries("B1")
        await operator.press(*typing, "f2")
        await operator.sees("has changed since")
        assert (lab.laboratory.record(1), lab.store.bomb_entries("B1")) == before


async def test_a_queue_entry_that_has_gone_is_not_replaced_by_the_next(lab):
    lab.laboratory.enqueue([Sample(sample_id=name, mass_g=0.8, fuel="coal") for name in "ABC"])
    async with stepped(lab) as (operator, service):
        service.hold("instrument")  # the live data still list A first
        lab.laboratory.dequeue(1)
        await operator.opens("r", "Is B, ")
        lab.laboratory.dequeue(2)
        await operator.press("f2")
        await operator.sees("has no entry 2")
        assert (lab.store.last_run(), len(lab.store.queue())) == (0, 1)


async def test_a_gauge_reading_is_not_given_to_a_later_run(lab):
    lab.set_up(BUILDS["bare"])
    async with stepped(lab) as (operator, service):
        rig = service.rig
        rig.start()
        await operator.opens("o", "Confirm the oxygen fill for run 1")
        rig.abort()
        rig.until_phase("idle")
        rig.start()
        await operator.type("2,85\n")
        await operator.sees("The run has changed since")
        assert "filled" not in service.asked


async def test_a_fault_that_has_not_been_shown_is_not_acknowledged(lab):
    async with stepped(lab) as (operator, service):
        service.hold("status")
        await operator.until(lambda: service.held["status"])
        service.rig.inject("stop", for_s=1)
        service.rig.advance(2)
        await operator.press("a")
        await operator.until(lambda: len(service.held["status"]) == 2)
        service.release("status")
        await operator.sees("There is a new fault")
        await operator.sees("FAULT")
        assert service.rig.status().fault.code == "stop_pressed"
        await operator.press("a")
        await operator.until(lambda: service.rig.status().fault is None)


async def test_a_form_that_is_late_does_not_open_once_the_operator_has_moved_on(lab):
    lab.run()
    async with stepped(lab) as (operator, service):
        await operator.opens("3", "1 run")
        history = operator.app.screen
        service.hold("record")
        await operator.press("x")
        await operator.until(lambda: service.held["record"])
        await operator.opens("5", "Bomb B1")
        await operator.opens("3", "1 run")
        service.release("record")
        await operator.app.panel.service.run(lambda client: None)  # its answers come in order
        assert operator.app.screen is history


async def test_a_slow_save_is_made_once_and_closes_no_other_form(lab):
    async with stepped(lab) as (operator, service):
        service.hold("start")
        await operator.opens("n", "Sample name")
        await operator.type("A\nc\n0,8\n\n\n")
        await operator.until(lambda: service.held["start"])
        await operator.goes_back()
        await operator.opens("n", "Sample name")
        await operator.type("B")
        service.release("start")
        await operator.app.panel.service.run(lambda client: None)
        assert isinstance(operator.app.screen, Form)
        assert service.asked.count("start") == 1
        assert operator.app.panel.next_sample["fuel"] == "coal"


async def test_a_late_reading_of_the_balance_does_not_replace_a_typed_mass(lab, monkeypatch):
    steady = threading.Event()
    monkeypatch.setattr(sample, "weigh", lambda *_, **__: steady.wait() and 0.9123)
    lab.set_up({"balance": {"port": "unused", "family": "mt-sics"}})
    async with stepped(lab) as (operator, _):
        try:
            await operator.opens("n", "Sample name")
            await operator.press("f4")
            await operator.sees("Reading the balance")
            await operator.type("0.8")
            await operator.sees(r"Mass 0\.8")
        finally:
            steady.set()
        await operator.sees(r"The balance reads 0\.9123 g")
        assert operator.app.screen.texts["mass_g"] == "0.8"


async def test_two_quick_presses_open_the_simulated_lid_and_close_it(lab):
    async with stepped(lab) as (operator, service):
        await operator.until(lambda: operator.app.panel.live.simulator)
        await operator.press("l", "l", "k")
        await operator.until(lambda: "key_off" in service.rig.world.events)
        assert "lid_open" not in service.rig.world.events
