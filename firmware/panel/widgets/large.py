"""Figures that can be read from across the room."""

from __future__ import annotations

from textual.content import Content
from textual.geometry import Size
from textual.widget import Widget

_FONT = {
    "0": "### #.# #.# #.# ###",
    "1": ".#. ##. .#. .#. ###",
    "2": "### ..# ### #.. ###",
    "3": "### ..# ### ..# ###",
    "4": "#.# #.# ### ..# ..#",
    "5": "### #.. ### ..# ###",
    "6": "### #.. ### #.# ###",
    "7": "### ..# ..# ..# ..#",
    "8": "### #.# ### #.# ###",
    "9": "### #.# ### ..# ###",
    "-": "... ... ### ... ...",
    ".": ". . . . #",
    " ": ". . . . .",
    "A": ".#. #.# ### #.# #.#",
    "B": "##. #.# ##. #.# ##.",
    "C": ".## #.. #.. #.. .##",
    "D": "##. #.# #.# #.# ##.",
    "K": "#.# #.# ##. #.# #.#",
    "N": "#..# ##.# #.## #..# #..#",
    "S": ".## #.. .#. ..# ##.",
    "T": "### .#. .#. .#. .#.",
}
_HALVES = {"..": " ", "#.": "▀", ".#": "▄", "##": "█"}


class Large(Widget):
    """Three lines high, or twice that size where its style gives it five."""

    def __init__(self, text: str = "", id: str | None = None) -> None:
        super().__init__(id=id)
        self.text = text

    def say(self, text: str) -> None:
        if text != self.text:
            resized, self.text = len(text) != len(self.text), text
            self.refresh(layout=resized)

    def get_content_width(self, container: Size, viewport: Size) -> int:
        return len(self._lines()[0])

    def render(self) -> Content:
        return Content("\n".join(self._lines()))

    def _lines(self) -> list[str]:
        glyphs = [_FONT.get(character, _FONT["-"]).split() for character in self.text]
        rows = [".".join(glyph[row] for glyph in glyphs) for row in range(5)]
        if self.styles.height is not None and self.styles.height.value >= 5:
            return [row.replace(".", "  ").replace("#", "██") for row in rows]
        rows.insert(0, "." * len(rows[0]))
        return [
            "".join(_HALVES[upper + lower] for upper, lower in zip(*pair, strict=True))
            for pair in zip(rows[::2], rows[1::2], strict=True)
        ]
