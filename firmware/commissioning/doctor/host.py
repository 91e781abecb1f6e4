"""Checks the computer: its buses, permissions, output levels at boot, disk and clock."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryFile

from firmware.commissioning.boot import CONFIG, not_held_low
from firmware.commissioning.doctor.findings import Defect, Finding, ok_finding
from firmware.commissioning.hardware_access import Installation
from firmware.errors import Refused
from firmware.instrument.settings import Instrument
from firmware.laboratory.clock import HOW_TO_CONFIRM, clock_problem, confirm_clock, proven_time
from firmware.records.store import Store, utc
from firmware.service.recorder import ROOM_TO_FIRE_BYTES
from hal.pi import missing_devices

# The true date cannot be earlier than this program.
_EARLIEST = datetime(2026, 1, 1, tzinfo=UTC)
_SYNCHRONISED = "run/systemd/timesync/synchronized"
_SLOW_WRITE_S, _WRITES = 0.5, 5


def check_system(instrument: Instrument, root: Path = Path("/")) -> Iterator[Finding]:
    """The checks that apply only to a real Pi. No pin is driven."""
    problems = missing_devices(instrument)
    yield from (Defect.DEVICE("buses", f"{problem}.") for problem in problems)
    if not problems:
        yield ok_finding("buses", "The pins and buses are present, and this user can open them.")
    try:
        config = (root / CONFIG).read_text(errors="replace")
    except OSError:
        config = ""
    if not_low := not_held_low(instrument.pins, config):
        pins = ", ".join(map(str, not_low))
        yield Defect.BOOT_LEVELS("boot", f"/{CONFIG} does not hold GPIO {pins} low.")
    else:
        yield ok_finding("boot", "Every output is held low while the Pi boots.")
    if not (root / _SYNCHRONISED).exists():
        yield Defect.CLOCK_UNSET("clock", "The clock has not been set from the network since boot.")


def check_records(installation: Installation) -> Iterator[Finding]:
    folder = installation.records.parent
    paths = folder, installation.records
    denied = [each for each in paths if each.exists() and not os.access(each, os.W_OK)]
    if denied:
        yield Defect.HOME_CLOSED("disk", f"You have no permission to write to {denied[0]}.")
        return
    yield _check_disk(installation, folder)
    yield _check_clock(installation)


def _check_disk(installation: Installation, folder: Path) -> Finding:
    free_bytes = installation.platform.free_bytes(folder)
    free = f"{free_bytes / 1e6:.0f} MB are free"
    if free_bytes < ROOM_TO_FIRE_BYTES:
        return Defect.DISK_FULL("disk", f"Only {free}.", free_bytes=free_bytes)
    try:
        write_s = max(_write_s(folder) for _ in range(_WRITES))
    except OSError as error:
        return Defect.HOME_CLOSED("disk", f"A write to {folder} failed: {error.strerror}.")
    report = Defect.DISK_SLOW if write_s > _SLOW_WRITE_S else ok_finding
    text = f"{free}, and a write takes up to {1e3 * write_s:.0f} ms."
    return report("disk", text, free_bytes=free_bytes, write_s=write_s)


def _write_s(folder: Path) -> float:
    began_s = time.monotonic()
    with TemporaryFile(dir=folder, buffering=0) as file:
        file.write(bytes(4096))
        os.fsync(file.fileno())
    return time.monotonic() - began_s


def confirm_host_clock(installation: Installation) -> None:
    now = utc(installation.platform.utc_s())
    if now < _EARLIEST:
        raise Refused(f"The clock reads {now:%Y-%m-%d}, which cannot be right. Set it first.")
    with closing(Store(installation.records)) as store:
        confirm_clock(store, now)


def _check_clock(installation: Installation) -> Finding:
    now = utc(installation.platform.utc_s())
    text = f"The clock reads {now:%Y-%m-%d %H:%M} UTC"
    if now < _EARLIEST:
        return Defect.CLOCK_WRONG("clock", f"{text}, but the year must be {_EARLIEST:%Y} or later.")
    with closing(Store(installation.records, create=False)) as store:
        if problem := clock_problem(now, proven_time(store, now)):
            return Defect.CLOCK_WRONG("clock", f"{problem} {HOW_TO_CONFIRM}")
    return ok_finding("clock", f"{text}.")
