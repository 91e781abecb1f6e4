"""A text widget that never interprets markup, and is redrawn only when its text changes."""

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


class PlainText(Widget):
    def __init__(self, *parts: Part, id: str | None = None) -> None:
        super().__init__(id=id)
        self._parts = parts

    def update(self, *parts: Part) -> None:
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


def set_visible(widget: Widget, shown: bool) -> None:
    """Set `display` only if it changes, because each assignment lays out the whole screen."""
    if (widget.styles.display != "none") != shown:
        widget.display = shown


def check_lines(checks: Iterable[Check]) -> list[Part]:
    parts: list[Part] = []
    for each in checks:
        parts += [verdict(each.met, ""), f"{each.what}: {each.measured}"]
        parts.append((f" ({each.limit}; {each.clause})\n", MUTED))
    return parts
