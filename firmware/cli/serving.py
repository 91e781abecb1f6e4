"""`serve`: the one process that owns the hardware. Real or simulated is chosen here, once."""

from __future__ import annotations

from enum import StrEnum
from typing import Annotated

import typer

from firmware.cli.output import tell
from firmware.cli.usage import examples
from firmware.errors import BadInput, Refused
from firmware.home import Home

commands = typer.Typer()


class Presence(StrEnum):
    PRESENT = "present"
    ABSENT = "absent"


@commands.command(epilog=examples("serve", "serve --sim --speed 20"))
def serve(
    sim: Annotated[bool, typer.Option("--sim", help="Run on the simulator, not a Pi.")] = False,
    speed: Annotated[
        float | None, typer.Option(metavar="N", help="The simulator's speed, 0.1 to 1000.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The simulator's seed.")] = None,
    operator: Annotated[
        Presence | None,
        typer.Option(help="Whether a simulated operator presses the button. Default: present."),
    ] = None,
) -> None:
    """Run the service, which owns the hardware and the records."""
    import logging

    logging.basicConfig(format="%(message)s")
    home = Home.find()
    if speed is not None and not 0.1 <= speed <= 1000:
        raise BadInput(f"--speed {speed:g} is out of range. Give 0.1 to 1000.")
    if sim:
        from firmware.simulation.service import serve_simulated

        tell(f"Starting a SIMULATED instrument at {home.socket}")
        serve_simulated(home, speed or 1.0, seed, presses=operator is not Presence.ABSENT)
    elif (speed, seed, operator) != (None, None, None):
        raise BadInput("--speed, --seed and --operator are the simulator's. Add --sim.")
    else:
        _serve_pi(home)


def _serve_pi(home: Home) -> None:
    from firmware.instrument.loader import load_instrument
    from firmware.service.lifecycle import serve
    from firmware.service.lock import exclusive
    from firmware.service.station import Station
    from hal.pi import Pi, missing_devices
    from hal.ports import HardwareError

    file = home.instrument_file
    instrument = load_instrument(file) if file.exists() else None
    missing = missing_devices(instrument)
    if instrument is None:
        missing.append(f"{file} is missing: write it with `bombcal init`")
    if missing or instrument is None:
        lines = ["The instrument cannot start:", *missing]
        raise Refused("\n  ".join(lines) + "\nFor the simulator, add --sim.")
    with exclusive(home):
        try:
            station = Station(instrument, Pi(), home.records(False), simulated=False)
        except HardwareError as error:
            raise Refused(str(error)) from error
        tell(f"Serving {instrument.instrument.name} at {home.socket}")
        serve(station, home, {}, urgent=True)
