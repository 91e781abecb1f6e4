"""The `bombcal_rig` fixture. pytest loads this at every start, so the rest is imported late."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from firmware.testing import Rig


@pytest.fixture
def bombcal_rig() -> Iterator[Callable[..., Rig]]:
    """Call it, with the arguments of `Rig`, for an instrument that is closed after the test."""
    from firmware.testing import Rig

    with ExitStack() as rigs:

        def make(*arguments: Any, **options: Any) -> Rig:
            return rigs.enter_context(Rig(*arguments, **options))

        yield make
