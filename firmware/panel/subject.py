"""The data that a form shows. It is read again before saving, to detect changes by others."""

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
                "Press Esc and check it again."
            )


async def read_subject(link: Link, name: str, read: Callable[[Client], T]) -> Subject[T]:
    """`name`, such as "Bomb 4711", is the start of the message if the data change."""
    return Subject(link, name, read, await link.run(read))
