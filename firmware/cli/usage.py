"""What every command's usage has: --json, and examples."""

from typing import Annotated

import typer

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object, unrounded.")]


def examples(*commands: str) -> str:
    """An epilog for --help, in which each example keeps its own line."""
    return "\b\nExamples:\n" + "\n".join(f"  bombcal {command}" for command in commands)
