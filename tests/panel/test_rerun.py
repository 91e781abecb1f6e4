"""Running the sample of a stopped run again."""

from msgspec.structs import replace

from firmware.calorimetry.findings import Findings
from firmware.records.sample import Origin, Sample
from tests.panel.stepped_service import stepped

# The form has no field for the ash, and usually none for an expected value beside a fuel.
SAMPLE = {
    "sample_id": "[b]A",
    "fuel": "coal",
    "expected_j_per_g": 21000.0,
    "aid_g": 0.1,
    "aid_j_per_g": 26000.0,
    "origin": Origin(source="Seam 4"),
    "findings": Findings(ash_pct=12.0, moisture_pct=2.0),
}


async def test_a_queued_sample_is_offered_again_after_an_abort(lab):
    lab.laboratory.enqueue([sample := Sample(mass_g=0.8312, **SAMPLE)])
    async with stepped(lab) as (operator, _):
        await operator.opens("r", "Run from the queue")
        await operator.saves()
        await operator.press("f9")
        await operator.sees("Press m to run its sample again")
        await operator.sees("Run again")
        await operator.opens("m", "Run 1 was not fired, so the same portion and mass are used")
        await operator.sees(r"Mass 0\.8312")
        await operator.saves()
        assert lab.laboratory.record(2).sample == sample


async def test_a_portion_that_is_burned_while_the_form_is_open_is_not_run(lab):
    lab.abort(sample_id="A")
    async with stepped(lab) as (operator, service):
        await operator.opens("m", "Run 1 was not fired")
        lab.run(sample_id="A")
        await operator.press("f2")
        await operator.sees("has changed since")
        assert "start" not in service.asked


async def test_a_burned_portion_is_weighed_again_from_the_history(lab):
    first = lab.run(0.8312, **SAMPLE).sample
    lab.abort(sample_id="B")
    async with stepped(lab) as (operator, _):
        await operator.opens("3", "2 runs")
        await operator.sees("Run again")
        await operator.press("down")
        await operator.sees("Amend")
        await operator.opens("m", "The portion of run 1 burned. Weigh a new one")
        await operator.press("f2")
        await operator.sees("Mass is missing")
        await operator.type("0,9\n\n")
        await operator.sees("Combustion aid is missing")
        await operator.type("0,2")
        await operator.saves()
        assert lab.laboratory.record(3).sample == replace(first, mass_g=0.9, aid_g=0.2)
