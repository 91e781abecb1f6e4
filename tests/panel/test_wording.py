"""The panel's words: keys in place of commands, the longest unit and the longest verdict."""

import re

from firmware.calorimetry.conformity import Check
from firmware.control.faults import FAULTS
from firmware.panel.formatting import conformity_summary
from firmware.panel.guidance import in_panel_words
from tests.panel.stepped_service import stepped


def test_no_fault_text_names_a_command_for_which_the_panel_has_a_key():
    texts = " ".join(in_panel_words(entry.text) for entry in FAULTS.values())
    assert not re.findall(r"bombcal (?:ack|vent|filled|emptied|bomb)", texts)


def test_a_requirement_with_no_measurement_is_not_demonstrated():
    check = Check("8.2", "Steady fore-period", "≤ 1 mK/min", "not measured", None)
    assert conformity_summary([check]) == (None, "Not demonstrated: steady fore-period")


async def test_a_five_digit_value_in_kcal_per_kg_is_not_cut_off(lab):
    lab.run(0.6, 46000, sample_id="DIESEL")  # 46000 J/g is about 10990 kcal/kg
    async with stepped(lab, (120, 40)) as (operator, _):
        await operator.sees(r"DIESEL \d+ J/g")
        await operator.press(*"uuuu")
        await operator.sees(r"DIESEL 1\d{4} kcal/kg")
        await operator.opens("3", r"DIESEL 1\d{4} kcal/kg final")
