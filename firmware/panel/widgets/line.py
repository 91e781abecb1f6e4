"""Text that is never read as markup, and is drawn again only when it has changed."""

from __future__ import annotations

from collections.abc import Iterable

from textual.content import Content
from textual.widget import Widget

from firmware.calorimetry.conformity import Check
from firmware.text import printable

Part = str | tuple[str, str]
"""Text, or text and its style."""
MUTED = "$muted"
_VERDICTS = {True: ("✓", "$success"), False: ("✗", "bold $error"), None: ("?", "$warning")}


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
        styled = ((part, "") if isinstance(part, str) else part for part in self._parts)
        return Content.assemble(*((printable(text), style) for text, style in styled))


def verdict(met: bool | None, text: str) -> Part:
    sign, style = _VERDICTS[met]
    return f"{sign} {text}", style


def reveal(widget: Widget, shown: bool) -> None:
    """Setting `display` lays the whole screen out again, even to the value it has."""
    if (widget.styles.display != "none") != shown:
        widget.display = shown


def check_lines(checks: Iterable[Check]) -> list[Part]:
    parts: list[Part] = []
    for each in checks:
        parts += [verdict(each.met, ""), f"{each.what}: {each.measured}"]
        parts.append((f" ({each.limit}; {each.clause})\n", MUTED))
    return parts
