"""An on-screen keypad of digits and letters, for a touch screen that has no keyboard."""

from __future__ import annotations

from textual import events
from textual.content import Content
from textual.widget import Widget

_DIGITS = ("7 8 9 del", "4 5 6 -", "1 2 3 ABC", "0 . / next")
_LETTERS = ("A B C D E F", "G H I J K L", "M N O P Q R", "S T U V W X", "Y Z ␣ - del 123")
_KEYS = {"del": ("backspace", None), "next": ("down", None), "␣": ("space", " ")}
_TALLEST_KEY = 4


class Keypad(Widget):
    """The keypad cannot be focused. It types into the field that has the focus."""

    _rows: tuple[str, ...] = _DIGITS

    def use_letters(self, letters: bool) -> None:
        self._rows = _LETTERS if letters else _DIGITS
        self.refresh()

    def render(self) -> Content:
        width, height = self._key_size()
        count, style = len(self._rows[0].split()), "$secondary"

        def rule(ends: str) -> tuple[str, str]:
            return ends[0] + ends[1].join(["─" * (width - 1)] * count) + ends[2] + "\n", style

        parts: list[str | tuple[str, str]] = []
        for index, row in enumerate(self._rows):
            parts.append(rule("├┼┤" if index else "╭┬╮"))
            for line in range(height - 1):
                for key in row.split():
                    parts += [("│", style), (key * (line == (height - 2) // 2)).center(width - 1)]
                parts.append(("│\n", style))
        return Content.assemble(*parts, rule("╰┴╯"))

    def on_click(self, event: events.Click) -> None:
        width, height = self._key_size()
        try:
            key = self._rows[event.y // height].split()[event.x // width]
        except IndexError:
            return
        if key in ("ABC", "123"):
            self.use_letters(key == "ABC")
        else:
            self.app.post_message(events.Key(*_KEYS.get(key, (key, key))))

    def _key_size(self) -> tuple[int, int]:
        width = (self.size.width - 1) // len(self._rows[0].split())
        return max(width, 2), min(max((self.size.height - 1) // len(self._rows), 2), _TALLEST_KEY)
