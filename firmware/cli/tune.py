"""`tune` measures the settings of the jacket's temperature control."""

from msgspec.structs import asdict

from firmware.cli.hardware import Sim, Write, instrument_to_use, open_installation, written_line
from firmware.cli.output import show_result, tell
from firmware.cli.parser import AsJson, Commands
from firmware.home import Home

commands = Commands()


@commands.add("tune", "tune --no-write", "tune --sim")
def tune(sim: Sim = False, write: Write = None, as_json: AsJson = False) -> None:
    """Measure the jacket's heater and the bucket's heat leak. This takes 15 min."""
    from firmware.commissioning import tuning
    from firmware.commissioning.hardware_access import workbench
    from firmware.instrument.writer import change_settings

    writes = not sim if write is None else write
    with open_installation(instrument_to_use(sim, writes), sim) as installation:
        with workbench(installation) as bench:
            found = tuning.tune(bench)
        if writes:
            change_settings(Home.find().instrument_file, "jacket", found.settings())
    tell(*found.warnings)
    lines = ["[jacket]", *(f"{key} = {value}" for key, value in found.settings().items())]
    if not found.too_weak_for_adiabatic:
        needed = f"{found.needed_k_per_min:.2f} K/min"
        lines.append(f"Adiabatic work needs {needed}, so the heater is strong enough.")
    keys = {"simulated": sim, "written": writes} | asdict(found)
    show_result(as_json, keys, *lines, written_line(sim, writes))
