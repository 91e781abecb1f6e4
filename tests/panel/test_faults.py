"""The real panel against a real service, when things go wrong."""

import re
import signal
import threading

import pytest

from firmware.panel.app import PanelApp
from firmware.panel.keys import PAGES
from hal.sim.events import Event
from tests.panel.driver import running_panel
from tests.panel.stepped_service import stepped
from tests.safety.builds import BUILDS, QUICK

COAL = {"mass_g": 0.8, "fuel": "coal", "sample_id": "C1"}
A_READING = re.compile(r"\d\.\d{2,} (°C|MPa|K/min)")


async def test_an_overfill_is_explained_and_cleared_from_the_panel(lab):
    async with stepped(lab) as (operator, service):
        rig = service.rig
        rig.start()
        await operator.opens("s", "overfill")
        await operator.press(*["down"] * (1 + list(Event).index(Event.OVERFILL)), "space")
        await operator.until(lambda: Event.OVERFILL in rig.world.events)
        rig.until_phase("stopped")
        await operator.sees("press Esc and a")
        await operator.goes_back()
        await operator.sees("The bomb was overfilled, and this charge must never be fired")
        rig.advance(30)
        await operator.sees(r"Pressure 3\.1")
        await operator.sees("Details")  # the last button to appear
        await operator.touches("Acknowledge")
        await operator.sees("BLOCKED")
        await operator.touches("Vent")
        await operator.until(lambda: rig.phase == "vent")
        rig.until_phase("idle")
        await operator.sees("Run 1 gave no result")
        assert lab.laboratory.record().row.fault == "overfill"


async def test_the_simulator_lists_every_event_and_can_begin_the_last(lab):
    async with stepped(lab, (80, len(Event) + 14)) as (operator, service):
        await operator.opens("s", r".*\n.*".join(event.replace("_", " ") for event in Event))
        await operator.press(*["down"] * len(Event), "space")
        await operator.until(lambda: list(Event)[-1] in service.rig.world.events)


async def test_an_overfilled_bomb_with_no_transducer_is_confirmed_empty(lab):
    lab.set_up(BUILDS["bare"])
    async with stepped(lab) as (operator, service):
        await operator.press("y")
        await operator.sees("No overfilled bomb")
        service.rig.start()
        await operator.opens("o", "Confirm the oxygen fill")
        await operator.type("3,4\n")
        await operator.sees("FAULT")
        await operator.goes_back()
        await operator.touches("Acknowledge")
        await operator.sees("press y to confirm")
        await operator.sees("Emptied")
        await operator.opens("y", "Has the overfilled bomb been vented")
        assert service.rig.status().awaits_emptied
        await operator.saves()
        assert not service.rig.status().awaits_emptied


async def test_the_diagnostics_show_every_input_in_the_smallest_window(lab):
    async with stepped(lab) as (operator, service):
        await operator.opens("6", "1 master at rest")
        for name in ("button", "stop pressed", "relays at rest", "current", "lid lock", "beacon"):
            assert re.search(f"[01] {name}", operator.text), operator.text
        await operator.sees("tachometer pulses")
        service.rig.start()
        await operator.sees("0 master at rest")


async def test_a_misfire_holds_a_countdown_that_nothing_shortens(lab):
    lab.set_up(**QUICK)
    async with stepped(lab) as (operator, service):
        rig = service.rig
        rig.operator.presses = False
        rig.start(sample_id="C1")
        rig.inject("fuse_open")
        await operator.press("k")
        await operator.until(lambda: Event.KEY_OFF in rig.world.events)
        rig.until_phase("ready")
        await operator.sees("BLOCKED")
        await operator.sees("The arm key is off. Turn it on.")
        await operator.press("k")
        await operator.until(lambda: Event.KEY_OFF not in rig.world.events)
        rig.advance(2)
        await operator.sees("hold the fire button")
        await operator.touches("Fire")
        await operator.until(lambda: Event.PRESS in rig.world.events)
        rig.until_phase("stopped")
        await operator.sees(r"STAND BACK for \d+ s. Misfire")
        await operator.until(lambda: sum("██" in line for line in operator.lines) == 10)
        ends_s = rig.now_s + rig.status().lockout_s

        await operator.press("f9")
        await operator.sees("Aborted")
        await operator.press("a")
        await operator.until(lambda: rig.status().fault is None)
        await operator.opens("m", "Run 1 misfired, so the same portion")
        await operator.sees("Queue the sample of run 1 again")
        await operator.sees("STAND BACK for")
        assert rig.now_s + rig.status().lockout_s == pytest.approx(ends_s)
        await operator.goes_back()
        rig.until_phase("idle")
        await operator.sees("Vent it")
        await operator.opens("3", "C1 misfire")


async def test_a_lost_service_shows_no_numbers_and_is_found_again(build, client):
    process = build()
    client.call("start", sample=COAL)
    async with running_panel(PanelApp()) as operator:
        await operator.until(lambda: A_READING.search(operator.text))
        await operator.sees("Run 1 C1")
        process.send_signal(signal.SIGKILL)
        process.wait()
        await operator.sees("STALE: NO READINGS")
        await operator.sees("Treat the bomb as full")
        await operator.until(lambda: not A_READING.search(operator.text))
        assert operator.app.screen.query_one("#bucket").text == "--.---"
        await operator.press("f9")
        await operator.sees("Press the instrument's STOP button")
        build()
        await operator.sees("The service stopped during a run")
        await operator.until(lambda: A_READING.search(operator.text))

        client.call("simulate", begin="loop_stall")
        await operator.sees("STALE: NO READINGS")
        await operator.until(lambda: not A_READING.search(operator.text))


async def test_a_panel_that_starts_before_its_service_says_how_to_start_it(build):
    async with running_panel(PanelApp(), served=False) as operator:
        await operator.sees("bombcal serve")
        for key in ("n", "r", "o", "i", "d", "u", "f", "s", "2", "n", "4", "n", "t", "1"):
            await operator.press(key)
            await operator.pilot.pause()
        build()
        await operator.sees("press n for a new run")


async def test_abort_is_one_key_everywhere_and_waits_behind_nothing(build, client):
    build()
    async with running_panel(PanelApp()) as operator:
        app = operator.app
        pages = ["question_mark" if key == "?" else key for key in PAGES.values()]
        for key in [*pages[1:], pages[0], "s", "n"]:
            await operator.opens(key, "ABORT")
            assert "ABORT" in operator.lines[-2]
            await operator.press("f9")
            await operator.until(
                lambda: app.panel.notice and app.panel.notice.text.startswith("Aborted")
            )
            if key == "s":
                await operator.goes_back()

        released = threading.Event()
        app.panel.run_task(app.panel.service.run(lambda client: released.wait()))
        client.call("start", sample=COAL)
        await operator.sees("Run 1 C1")
        await operator.pilot.click("#abort")
        await operator.until(lambda: client.call("runs")[0]["fault"] == "aborted")
        released.set()


async def test_an_interrupted_run_is_offered_for_recovery(lab):
    lab.set_up(**QUICK, heat_capacity_j_per_k=10131)
    async with stepped(lab) as (operator, service):
        rig = service.rig
        rig.start(1.0, 25000)
        rig.until_phase("after")
        rig.advance(rig.status().time_left_s - 20)
        rig.inject("loop_stall", for_s=3)
        rig.until_phase("stopped")
        await operator.sees("Press c to recover it")
        await operator.opens("c", "Recover run 1")
        await operator.type("The computer was busy\n")
        await operator.sees("Run 1 is recovered")
        assert lab.laboratory.record().row.recovered and not rig.status().recoverable
