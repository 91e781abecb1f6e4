"""The Python API, as docs/simulator.md describes it."""

import os
import re
from operator import attrgetter
from pathlib import Path

import pytest

from firmware.errors import BadInput
from firmware.instrument.writer import example
from firmware.testing import Rig, load_instrument, replay
from tests.calorimetry.curves import ISO
from tests.safety.builds import quick

PAGE = (Path(__file__).parents[2] / "docs/simulator.md").read_text(encoding="utf-8")
SECTION = PAGE.partition("### The record of a run")[2].partition("\n### ")[0]


class OtherPath:
    def __init__(self, path):
        self._path = path

    def __fspath__(self):
        return self._path


@pytest.mark.parametrize(
    "kind",
    [str, Path, lambda path: OtherPath(str(path)), lambda path: OtherPath(os.fsencode(path))],
    ids=["str", "Path", "PathLike[str]", "PathLike[bytes]"],
)
def test_every_path_may_be_a_string_or_any_path_like_object(tmp_path, kind):
    (tmp_path / "i.toml").write_text(example("static"), encoding="utf-8")
    rows = (f"{time_s},{c}\n" for time_s, c in zip(ISO.time_s, ISO.bucket_c, strict=True))
    (tmp_path / "trace.csv").write_text("time_s,temperature_c\n" + "".join(rows))
    with Rig(load_instrument(kind(tmp_path / "i.toml")), records=kind(tmp_path / "r.db")) as rig:
        rig.start()
        replay(rig.world, kind(tmp_path / "trace.csv"))
        assert rig.world.thermal.script is not None
        rig.restart()
        with pytest.raises(BadInput, match=r"absent\.csv"):
            replay(rig.world, kind(tmp_path / "absent.csv"))
    assert (tmp_path / "r.db").exists()
    with pytest.raises(BadInput, match=r"absent\.toml"):
        load_instrument(kind(tmp_path / "absent.toml"))


@pytest.fixture(scope="module")
def records():
    """The second of two duplicate runs, and then an aborted run."""
    with Rig(quick()) as rig:
        _, completed = (rig.run(1.0, 25000, sample_id="A") for _ in range(2))
        rig.until_phase("idle")
        rig.inject("stop", after_s=10)
        return completed, rig.run(1.0, 25000, sample_id="A")


def test_every_documented_attribute_of_a_record_exists(records):
    rows = re.findall(r"^\| `(\w+)` \|.*?\|(.*?)\|", SECTION, re.MULTILINE)
    assert len(rows) == 10
    for name, fields in rows:
        value = getattr(records[0], name)
        item = value[0] if isinstance(value, tuple) else value
        for field in re.findall(r"`([\w.]+)`", fields):
            attrgetter(field)(item)


def test_an_aborted_run_has_no_result(records):
    record = records[1]
    row = record.row
    assert (record.result, record.duplicate, record.results, record.checks) == (None, None, (), ())
    assert {row.status, row.theta_k, row.gross_j_per_g, row.gross_u_j_per_g, row.conforms} == {None}
    assert row.heat_capacity_j_per_k is None
    assert (record.ending.outcome, record.ending.fault) == ("aborted", "stop_pressed")
    assert record.ending.marks.fired_at_s is None
    assert record.calibration.number == 0 and record.events


def test_the_example_runs():
    exec(re.search(r"```python\n(.*?)```", SECTION, re.DOTALL)[1], {})
