"""The `bombcal` command."""

from __future__ import annotations

import atexit
import gc
import io
import os
import sys

from firmware.cli.output import tell
from firmware.errors import BombcalError
from hal.ports import HardwareError


def main(arguments: list[str] | None = None) -> None:
    # The matrices are small, and a second thread would only take a core from the control loop.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # θ and °C must not fail in an ASCII locale
            stream.reconfigure(encoding="utf-8", errors="replace")
    if arguments is None:
        arguments = sys.argv[1:]
        _postpone_collections(arguments)
    try:
        _run(arguments)
    except (BombcalError, HardwareError) as error:
        tell(f"bombcal: {error}")
        sys.exit(error.exit_status if isinstance(error, BombcalError) else 1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)


def _postpone_collections(arguments: list[str]) -> None:
    """Collecting garbage during the imports and at the exit takes a fifth of a short command."""
    atexit.register(gc.freeze)
    if arguments[:1] in (["runs"], ["report"], ["sample"], ["day"], ["finish"], ["export"]):
        gc.set_threshold(200_000)


def _run(arguments: list[str]) -> None:
    command, *options = arguments or [""]
    # These two commands must be quick, and loading the parser would take most of their time.
    if command in ("status", "abort") and options in ([], ["--json"]):
        from firmware.cli import status

        (status.show_status if command == "status" else status.send_abort)(bool(options))
        sys.exit(0)
    from firmware.cli.application import application

    application(command)(arguments, prog_name="bombcal")
