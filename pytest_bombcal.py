"""The `bombcal_rig` fixture.

pytest loads this module in every project, which may have its own `firmware` or `hal` package.
So neither is imported until a test uses the fixture.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from firmware.testing import Rig


@pytest.fixture
def bombcal_rig() -> Iterator[Callable[..., "Rig"]]:
    """Call it with the arguments of `Rig`. The instrument is closed after the test."""
    _require_ours("firmware", "simulation/rig.py")
    _require_ours("hal", "sim/world.py")
    from firmware.testing import Rig

    with ExitStack() as rigs:
        yield lambda *arguments, **options: rigs.enter_context(Rig(*arguments, **options))


def _require_ours(package: str, known_file: str) -> None:
    """Fail if `package` is something else with the same name. Nothing is imported."""
    spec = sys.modules[package].__spec__ if package in sys.modules else find_spec(package)
    folders = list(spec.submodule_search_locations or ()) if spec else []
    if not any(Path(folder, known_file).exists() for folder in folders):
        found = ", ".join(folders) or (spec and spec.origin) or "a module with no file"
        pytest.fail(
            f"bombcal_rig needs bombcal's package `{package}`, but that name refers to {found}. "
            "Rename that package or module, or run these tests without it on sys.path.",
            pytrace=False,
        )
