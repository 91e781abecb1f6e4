"""Runs a station as the service: the socket, the signal handlers and the control loop."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import closing, nullcontext, suppress

from firmware.home import Home
from firmware.service.backups import DailyBackups, backing_up
from firmware.service.loop import prioritise_this_thread, run_loop, stopping_on_signals
from firmware.service.operations import Operation
from firmware.service.server import serving
from firmware.service.station import Station


def serve(station: Station, home: Home, extras: Mapping[str, Operation], urgent: bool) -> None:
    """Call it on the main thread, holding the lock. It ends on a signal, with the outputs off.

    `urgent` requests real-time priority. Do not set it for a loop that never sleeps.
    """
    settings, health = station.instrument.backup, station.health
    backups = DailyBackups(station.records, home.folder / settings.folder, settings.keep, health)
    with suppress(OSError):
        home.simulator_mark.touch() if station.simulated else home.simulator_mark.unlink()
    with (
        closing(station),
        stopping_on_signals(station.board.pins),
        serving(station, home.socket, extras),
        backing_up(backups, health) if settings.keep else nullcontext(),
    ):
        prioritise_this_thread(urgent)
        run_loop(station)
