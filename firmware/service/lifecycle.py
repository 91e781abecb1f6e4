"""Running a station as the service, from its first tick to its last."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import closing

from firmware.home import Home
from firmware.service.loop import favour_this_thread, run_loop, stopping_on_signals
from firmware.service.operations import Operation
from firmware.service.server import serving
from firmware.service.station import Station


def serve(station: Station, home: Home, extras: Mapping[str, Operation], urgent: bool) -> None:
    """Call it on the main thread, holding the lock. It ends on a signal, with the outputs low.

    An `urgent` loop asks for real-time priority, which one that never sleeps must not have.
    """
    with (
        closing(station),
        stopping_on_signals(station.board.pins),
        serving(station, home.socket, extras),
    ):
        favour_this_thread(urgent)
        run_loop(station)
