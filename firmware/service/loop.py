"""The control loop of the service: its timing, its signals and its watchdog."""

from __future__ import annotations

import gc
import os
import signal
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

from firmware.service.station import Station
from hal.pins import PinBank

_ENDING_SIGNALS = ("TERM", "HUP", "INT", "QUIT", "ABRT", "USR1", "USR2", "ALRM", "XCPU", "PWR")
# Ctrl-Z, or a background job's use of its terminal, would freeze the loop with its outputs high.
_FREEZING_SIGNALS = (signal.SIGTSTP, signal.SIGTTIN, signal.SIGTTOU)
_FEED_EVERY_S = 1.0
_PRIORITY = 10


def run_loop(station: Station) -> None:
    """A missed tick is skipped and not made up later, so a debounce always spans real time."""
    platform, tick_s = station.platform, station.tick_s
    due_s = feed_at_s = platform.now_s()
    try:
        station.tick()
        notify("READY=1")
        while True:
            due_s = max(due_s + tick_s, platform.now_s() + tick_s / 4)
            platform.sleep_until(due_s)
            station.tick()
            if due_s >= feed_at_s:
                feed_at_s = due_s + _FEED_EVERY_S
                notify("WATCHDOG=1")
    finally:
        station.board.pins.all_off()
        notify("STOPPING=1")


@contextmanager
def stopping_on_signals(pins: PinBank) -> Iterator[None]:
    """The handler itself switches the outputs off, in case the loop has hung."""

    def end(number: int, frame: FrameType | None) -> None:
        for each in before:
            signal.signal(each, signal.SIG_IGN)
        pins.all_off()
        raise SystemExit(0 if number in (signal.SIGTERM, signal.SIGINT) else 128 + number)

    numbers = [signal.Signals[f"SIG{name}"] for name in _ENDING_SIGNALS]
    before = {number: signal.getsignal(number) for number in (*numbers, *_FREEZING_SIGNALS)}
    for number in before:
        signal.signal(number, end if number in numbers else signal.SIG_IGN)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def prioritise_this_thread(urgent: bool) -> None:
    """Call it last, so that the threads that were started earlier keep their normal priority."""
    sys.setswitchinterval(0.001)
    gc.collect()
    gc.freeze()
    if urgent:
        ask_for_real_time()


def ask_for_real_time() -> None:
    """The systemd unit permits real-time priority. The loop also runs without it."""
    with suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(_PRIORITY))


def notify(message: str) -> None:
    """Send a notification to systemd, as one datagram."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            target = "\0" + address[1:] if address.startswith("@") else address
            channel.sendto(message.encode(), socket.MSG_DONTWAIT, target)
