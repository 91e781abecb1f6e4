"""What a form is about: read when the form opens, and compared again when it is confirmed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, TypeVar

from firmware.errors import Refused
from firmware.panel.link import Link
from firmware.service.client import Client

T = TypeVar("T")


class Subject(Generic[T]):
    def __init__(self, link: Link, name: str, read: Callable[[Client], T], shown: T) -> None:
        self.shown = shown
        self._link, self._name, self._read = link, name, read

    async def require_unchanged(self) -> None:
        if await self._link.run(self._read) != self.shown:
            raise Refused(
                f"{self._name} has changed since this form opened, so nothing is saved. "
                "Press Esc and look at it again."
            )


async def read_subject(link: Link, name: str, read: Callable[[Client], T]) -> Subject[T]:
    """`name` begins a sentence, such as "Bomb 4711"."""
    return Subject(link, name, read, await link.run(read))
