"""The builder at a terminal. Questions go to standard error, so that --json stays clean."""

from __future__ import annotations

import sys
import termios
from contextlib import suppress

from firmware.cli.output import tell
from firmware.commissioning.builder import NoAnswer, Step


class TerminalBuilder:
    def tell(self, text: str) -> None:
        tell(text)

    def ask(self, step: Step) -> None:
        tell(f">> {step}")

    def prepare(self, step: Step) -> None:
        _answer(f"{step} Then press Enter.")

    def saw_master_relay(self) -> bool:
        while True:
            answer = _answer("Did its lamp come on, and then go out? Type yes or no.").lower()
            if answer in ("y", "yes", "n", "no"):
                return answer.startswith("y")

    def read_reference_c(self) -> float:
        while True:
            answer = _answer("What does the reference thermometer read now, in °C?")
            with suppress(ValueError):
                if -5 <= (celsius := float(answer.replace(",", "."))) <= 80:
                    return celsius
            tell("Type a number from -5 to 80.")


def _answer(question: str) -> str:
    # A stray Enter from the last ten minutes must not vouch that the jacket has water in it.
    with suppress(termios.error, OSError, ValueError, TypeError):
        termios.tcflush(sys.stdin, termios.TCIFLUSH)
    tell(f">> {question}")
    line = ""
    with suppress(OSError, UnicodeDecodeError):
        line = sys.stdin.readline() if sys.stdin else ""
    if not line:
        raise NoAnswer("This needs someone at the instrument. Use a terminal.")
    return line.strip()
