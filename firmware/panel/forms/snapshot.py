"""The data that a form shows. It is read again before saving, to detect changes by others."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from firmware.errors import Refused
from firmware.panel.connection import Connection
from firmware.service.client import Client

T = TypeVar("T")


@dataclass(frozen=True)
class Snapshot(Generic[T]):
    service: Connection
    name: str
    read: Callable[[Client], T]
    value: T

    async def require_unchanged(self) -> None:
        if await self.service.run(self.read) != self.value:
            raise Refused(
                f"{self.name} has changed since this form opened, so nothing is saved. "
                "Press Esc and check it again."
            )


async def take_snapshot(service: Connection, name: str, read: Callable[[Client], T]) -> Snapshot[T]:
    """`name`, such as "Bomb 4711", is the start of the message if the data change."""
    return Snapshot(service, name, read, await service.run(read))
