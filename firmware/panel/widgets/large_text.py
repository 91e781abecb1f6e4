"""Large digits and letters that can be read from across the room."""

from __future__ import annotations

from textual.app import RenderResult
from textual.content import Content
from textual.geometry import Size
from textual.renderables.digits import Digits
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


class LargeText(Widget):
    """The text is drawn in thin lines if its style is 3 rows high, and in solid blocks if 5."""

    def __init__(self, text: str = "", id: str | None = None) -> None:
        super().__init__(id=id)
        self.text = text

    def update(self, text: str) -> None:
        if text != self.text:
            resized, self.text = len(text) != len(self.text), text
            self.refresh(layout=resized)

    def get_content_width(self, container: Size, viewport: Size) -> int:
        return len(self._blocks()[0]) if self._solid else Digits.get_width(self.text)

    def render(self) -> RenderResult:
        return Content("\n".join(self._blocks())) if self._solid else Digits(self.text, "bold")

    @property
    def _solid(self) -> bool:
        return self.styles.height is not None and self.styles.height.value >= 5

    def _blocks(self) -> list[str]:
        glyphs = [_FONT.get(character, _FONT["-"]).split() for character in self.text]
        rows = (".".join(glyph[row] for glyph in glyphs) for row in range(5))
        return [row.replace(".", "  ").replace("#", "██") for row in rows]
