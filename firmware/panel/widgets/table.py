"""A table of plain text. The cursor stays on the selected entry when the rows change."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Generic, TypeVar

from rich.text import Text
from textual.widgets import DataTable

from firmware.text import printable

K = TypeVar("K", bound=Hashable)


class Table(DataTable[Text], Generic[K]):
    def __init__(self, columns: Mapping[str, int | None]) -> None:
        """`columns` maps headings to widths. A width of None takes the remaining space."""
        super().__init__(cursor_type="row")
        self._widths = columns
        self._entries: Mapping[K, Sequence[str]] = {}
        self._laid_out = 0

    @property
    def chosen(self) -> K | None:
        keys = list(self._entries)
        return keys[self.cursor_row] if 0 <= self.cursor_row < len(keys) else None

    def show(self, entries: Mapping[K, Sequence[str]]) -> None:
        if entries == self._entries and self._laid_out == self.size.width:
            return
        # A cursor on the first line stays there, so that it always selects the newest entry.
        chosen = self.chosen if self.cursor_row else None
        self._entries, self._laid_out = entries, self.size.width
        fixed = sum((width or 0) + 2 * self.cell_padding for width in self._widths.values())
        spare = max(self.size.width - fixed - self.styles.scrollbar_size_vertical, 8)
        self.clear(columns=True)
        for heading, width in self._widths.items():
            self.add_column(heading, width=width or spare)
        for cells in entries.values():
            self.add_row(*(Text(printable(c), no_wrap=True, overflow="ellipsis") for c in cells))
        if chosen is not None and chosen in entries:
            self.move_cursor(row=list(entries).index(chosen))

    def on_resize(self) -> None:
        self.show(self._entries)
