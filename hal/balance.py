"""Reads one new, stable mass from a balance on a serial port."""

from __future__ import annotations

import errno
import math
import os
import re
import termios
import time
from typing import TYPE_CHECKING

from hal.balance_protocols import FAMILIES, BalanceError, garbled, mass_g

if TYPE_CHECKING:
    from serial import Serial

__all__ = ["FAMILIES", "BalanceError", "weigh"]

# This is longer than a USB adapter's 16 ms delay, and longer than one character at 300 baud.
_QUIET_S = 0.05
_MAX_DRAIN_S = 0.5
_MAX_LINE_BYTES = 80
_LINE_ENDS = (b"\r", b"\n")
_ACKNOWLEDGE_AND_FLOW = b"\x06\x11\x13"


def weigh(
    port: str,
    family: str,
    *,
    baud: int | None = None,
    framing: str | None = None,
    timeout_s: float = 3.0,
) -> float:
    """Return the mass in grams. `baud` and `framing` ("8N1") default to the family's own."""
    if family not in FAMILIES:
        raise BalanceError(f"Unknown balance family {family!r}. Use one of {', '.join(FAMILIES)}.")
    if not (math.isfinite(timeout_s) and timeout_s > 0):
        raise BalanceError("The balance's timeout must be above zero. Try 3 s.")
    protocol = FAMILIES[family]
    baud = protocol.baud if baud is None else baud
    with _open(port, baud, framing or protocol.framing, timeout_s) as link:
        try:
            old = _discard_old(link)
            link.write(protocol.request)
            return mass_g(_fresh_line(link, old, timeout_s), protocol)
        except OSError as error:
            raise BalanceError(
                f"Lost the connection to the balance on {port!r}. Check its cable and power."
            ) from error


def _open(port: str, baud: int, framing: str, timeout_s: float) -> Serial:
    import serial

    frame = re.fullmatch(r"([78])([NEOMS])([12])", framing.upper())
    if not frame:
        raise BalanceError(f"Unknown framing {framing!r}. Write it like 8N1 or 7E1.")
    if not 300 <= baud <= 1_000_000:
        raise BalanceError(f"{baud} is not a valid baud rate. Use the one in the balance's menu.")
    try:
        return serial.Serial(
            port,
            baud,
            bytesize=int(frame[1]),
            parity=frame[2],
            stopbits=int(frame[3]),
            timeout=_QUIET_S,
            write_timeout=timeout_s,
            exclusive=True,
        )
    except (OSError, ValueError, termios.error) as error:
        code = error.args[0] if error.args else None
        if code == errno.EINVAL and frame[0] != "8N1":
            # A virtual port has no parity bit. It ignores the request once, and then refuses it.
            return _open(port, baud, "8N1", timeout_s)
        reason = os.strerror(code) if isinstance(code, int) else "it is not a serial port"
        raise BalanceError(
            f"Cannot open the balance's port {port!r}: {reason}. Check the name and the cable, "
            "that you are in the dialout group, and that no other program has it open."
        ) from error


def _discard_old(link: Serial) -> bytes:
    """Discard earlier lines, which may belong to the previous sample, and return the last byte.

    There is a time limit, because a balance that prints continuously never stops sending.
    """
    last = b""
    deadline = time.monotonic() + _MAX_DRAIN_S
    while time.monotonic() < deadline and (chunk := link.read(max(link.in_waiting, 1))):
        last = chunk[-1:]
    return last


def _fresh_line(link: Serial, last_old: bytes, timeout_s: float) -> bytes:
    # The end of a partly discarded line can look complete, such as "0023 g" from "1.0023 g".
    cut = b" " <= last_old <= b"~"
    line = b""
    deadline = time.monotonic() + timeout_s
    while time.monotonic() < deadline and len(line) < _MAX_LINE_BYTES:
        byte = link.read(1)
        if byte not in _LINE_ENDS:
            line += byte.strip(_ACKNOWLEDGE_AND_FLOW)
        elif line.strip() and not cut:
            return line
        else:
            line, cut = b"", False
    if line:
        raise garbled(line)
    raise BalanceError(
        f"The balance did not answer within {timeout_s:g} s, and any earlier reading is "
        "stale. Check its power and cable, and the family, baud and framing."
    )
