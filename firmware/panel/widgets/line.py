"""Text that is never read as markup, and is drawn again only when it has changed."""

from __future__ import annotations

from collections.abc import Iterable

from textual.content import Content
from textual.widget import Widget

from firmware.calorimetry.conformity import Check
from firmware.panel.figures import SIGNS
from firmware.text import printable

Part = str | tuple[str, str]
"""Text, or text and its style."""
MUTED = "$muted"
VERDICT_STYLES = {True: "$success", False: "bold $error", None: "$warning"}


class Line(Widget):
    """One line or several."""

    def __init__(self, *parts: Part, id: str | None = None) -> None:
        super().__init__(id=id)
        self._parts = parts

    def say(self, *parts: Part) -> None:
        if parts != self._parts:
            self._parts = parts
            height = self.styles.height
            self.refresh(layout=height is not None and height.is_auto)

    def render(self) -> Content:
        return Content.assemble(
            *(
                printable(part) if isinstance(part, str) else (printable(part[0]), part[1])
                for part in self._parts
            )
        )


def verdict(met: bool | None, text: str) -> Part:
    return f"{SIGNS[met]} {text}", VERDICT_STYLES[met]


def reveal(widget: Widget, shown: bool) -> None:
    """Setting `display` lays the whole screen out again, even to the value it has."""
    if (widget.styles.display != "none") != shown:
        widget.display = shown


def check_lines(checks: Iterable[Check]) -> list[Part]:
    return [
        part
        for each in checks
        for part in (
            verdict(each.met, ""),
            f"{each.what}: {each.measured}",
            (f" ({each.limit}; {each.clause})\n", MUTED),
        )
    ]
