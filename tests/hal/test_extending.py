"""The examples in docs/extending.md work as written, in a copy of the source."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from firmware.instrument.loader import parse_instrument
from firmware.instrument.writer import example
from firmware.simulation.reference import reference_instrument
from hal.chips import CHIPS
from hal.sim.emulator import emulator_for
from hal.sim.events import Event
from hal.sim.plant import Plant
from hal.sim.world import World

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/extending.md").read_text(encoding="utf-8")
BLOCKS = dict(re.findall(r"```\w+\n# (\S+)\n(.*?)```", PAGE, re.DOTALL))
CHIP = ("hal/chips/ratio24.py", "hal/chips/__init__.py")


class Checkout:
    def __init__(self, folder):
        self.folder = folder
        for package in ("firmware", "hal"):
            shutil.copytree(ROOT / package, folder / package)

    def add(self, *paths):
        """Write a new file, or add each "+" line of a diff after the line that precedes it."""
        for path in paths:
            file, block = self.folder / path, BLOCKS[path]
            if file.exists():
                text = file.read_text(encoding="utf-8")
                for context, added in re.findall(r"^ (.*\n)\+(.*\n)", block, re.MULTILINE):
                    assert text.count(context) == 1
                    text = text.replace(context, context + added)
                block = text
            file.write_text(block, encoding="utf-8")

    def python(self, *arguments):
        environment = os.environ | {"PYTHONPATH": str(self.folder)}
        command = [sys.executable, *arguments]
        return subprocess.run(
            command, cwd=self.folder, env=environment, capture_output=True, text=True
        )

    def bombcal(self, *arguments):
        return self.python("-m", "firmware", *arguments, "--json")

    def simulate(self, scenario):
        (self.folder / "scenario.toml").write_text(scenario)
        return self.bombcal("simulate", "scenario.toml")


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path)


def write_instrument(home, probe):
    text = example("static")
    start, end = text.index("[bucket_probe]"), text.index("[pressure]")
    text = f'{text[:start]}[bucket_probe]\nchip = "ratio24"\n{probe}\n{text[end:]}'
    (home / "instrument.toml").write_text(text, encoding="utf-8")


ON_A_PI = """
import sys
from firmware.instrument.loader import load_instrument
from hal import pi
pi.DEV = pi.Path(sys.argv[1])
instrument = load_instrument(pi.DEV / "instrument.toml")
print(instrument.bucket_probe.board_reference_ohm, pi.missing_devices(instrument)[1:])
assert "hal.sim" not in sys.modules
"""


def test_a_chip_needs_one_file_and_one_row(checkout, private_home):
    checkout.add(*CHIP)
    write_instrument(private_home, "i2c_address = 0x28")
    done = checkout.python("-c", ON_A_PI, private_home)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("1000.0") and "i2c-1" in done.stdout and "spi" not in done.stdout

    write_instrument(private_home, "wires = 3")
    errors = checkout.python("-c", ON_A_PI, private_home).stderr
    assert "i2c_address: must be from 0x28 to 0x29" in errors
    assert "the RATIO24 cannot read a 3-wire platinum probe" in errors

    done = checkout.simulate('[instrument]\nbucket_probe = "ratio24"\n[[runs]]')
    assert done.returncode == 1 and "Add hal/sim/ratio24.py" in done.stderr
    assert "Traceback" not in done.stderr


def test_one_more_file_lets_the_simulator_and_doctor_use_the_chip(checkout, private_home):
    checkout.add(*CHIP, "hal/sim/ratio24.py")
    done = checkout.simulate("""
        [instrument]
        standard = "astm-d5865"
        bucket_probe = "ratio24"
        jacket_probe = "ratio24"
        heat_capacity_j_per_k = 10131
        [[runs]]
        [[runs]]
        events = [{ at = "start+5", do = "bucket_rtd_open" }]
    """)
    healthy, broken = json.loads(done.stdout)["runs"]
    assert healthy["gross_j_per_g"] == pytest.approx(25000, rel=0.002)
    assert broken["fault"] == "bucket_rtd_open"

    write_instrument(private_home, "i2c_address = 0x28")
    done = checkout.bombcal("doctor", "probes", "--sim")
    assert json.loads(done.stdout)["passed"] and "mK of noise" in done.stdout


DRAUGHT = """
from firmware.testing import Event, Rig
for sizes in ([], [None], [0.6]):
    with Rig() as rig:
        for size in sizes:
            rig.inject(Event.DRAUGHT, for_s=10, size=size)
        rig.advance(20)
        print(rig.world.thermal.bucket_c)
"""


def test_a_fault_needs_one_file_and_one_row(checkout):
    checkout.add("hal/sim/draught.py", "hal/sim/events.py")
    done = checkout.python("-c", DRAUGHT)
    assert done.returncode == 0, done.stderr
    without_c, default_c, large_c = map(float, done.stdout.split())
    assert without_c - default_c == pytest.approx(0.01 / 6, rel=0.02)
    assert without_c - large_c == pytest.approx(0.6 / 6, rel=0.02)
    done = checkout.simulate('[[runs]]\nevents = [{ at = "start", do = "draught", size = 2 }]')
    assert "is the cooling rate in K/min, and must be from 0 to 1" in done.stderr


@pytest.mark.parametrize("chip", CHIPS)
def test_every_chip_in_the_table_has_an_emulator(chip):
    assert emulator_for(chip)


def test_the_tables_load_no_driver_and_no_heavy_library():
    heavy = "numpy", "smbus2", "gpiozero", "hal.chips.max31865", "hal.chips.ads122c04"
    code = f"import sys, hal.wiring, hal.sim.events; print(set({heavy}) & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "set()\n"


def test_the_latest_size_applies_until_the_last_overlapping_event_ends():
    world = World(reference_instrument(), Plant(), seed=1)
    element = world.bucket_chip.element
    world.begin(Event.BUCKET_RTD_STEP)
    world.begin(Event("bucket_rtd_step"), -0.5)
    world.end(Event.BUCKET_RTD_STEP)
    assert element.error_k == -0.5
    world.end(Event.BUCKET_RTD_STEP)
    assert element.error_k == 0


def test_an_event_on_a_part_that_is_not_fitted_does_nothing():
    world = World(parse_instrument(tomllib.loads(example("static")), "file"), Plant(), seed=1)
    for event in (Event.JACKET_RTD_OPEN, Event.PRESSURE_SPIKE, Event.HEATER_STUCK_ON):
        world.begin(event)
    world.circuit.on_output(world.wiring.pins.heartbeat, True)
    assert world.circuit.master and not world.circuit.heating
    world.clear(Event.JACKET_RTD_OPEN)
