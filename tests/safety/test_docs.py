import re

from firmware.control.faults import FAULTS, Fault
from firmware.simulation.scenario import ScenarioRun
from firmware.simulation.scenario_runner import ScenarioRunResult, Truth
from firmware.testing import Event, Plant
from tests.safety.tables import PAGE, page


def test_the_fault_table_is_complete_and_its_page_is_current():
    assert set(FAULTS) == set(Fault)
    assert PAGE.read_text(encoding="utf-8") == page(), "run `make docs`"


def test_every_test_that_the_page_cites_exists():
    sources = "".join(path.read_text() for path in (PAGE.parents[1] / "tests").rglob("test_*.py"))
    cited = re.findall(r"`(test_\w+)`", page())
    assert cited
    assert [name for name in cited if f"def {name}(" not in sources] == []


def test_the_simulators_page_names_every_event_and_key():
    text = PAGE.with_name("simulator.md").read_text(encoding="utf-8")
    keys = [
        key
        for kind in (Plant, ScenarioRun, ScenarioRunResult, Truth)
        for key in kind.__struct_fields__
    ]
    assert [name for name in (*Event, *keys) if f"`{name}`" not in text] == []
