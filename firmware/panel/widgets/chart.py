"""A control chart: the deviation of each run, and the control limits."""

from __future__ import annotations

from collections.abc import Sequence

from textual.app import ComposeResult
from textual.containers import Vertical

from firmware.panel.widgets.axes import Axes
from firmware.panel.widgets.lifetime import after_layout
from firmware.panel.widgets.line import MUTED, Line, reveal

_DASHES = 80


class ControlChart(Vertical):
    _misses: Sequence[float] = ()
    _limit: float | None = None

    def compose(self) -> ComposeResult:
        yield Line().add_class("caption")
        yield Axes()

    def on_resize(self) -> None:
        after_layout(self, self._draw)

    def show(self, caption: str, misses: Sequence[float], limit: float | None) -> None:
        self._misses, self._limit = misses, limit
        self.query_one(Line).say((caption, MUTED))
        reveal(self.query_one(Axes), bool(misses))
        after_layout(self, self._draw)

    def _draw(self) -> None:
        axes, misses, limit = self.query_one(Axes), self._misses, self._limit
        if not misses or axes.columns < 10 or axes.lines < 2:
            return
        reach = 1.05 * max(limit or 0.0, *map(abs, misses), 1.0)
        end = max(len(misses), 5) + 0.5
        line = axes.frame(0.5, end, -reach, reach)
        across = [0.5 + (end - 0.5) * (index + 0.5) / _DASHES for index in range(_DASHES)]
        axes.scatter(across, [0.0] * _DASHES, "┄", axes.colour("secondary"))
        for level in (limit, -limit) if limit else ():
            on_line = round(level / line) * line
            axes.scatter(across, [on_line] * _DASHES, "─", axes.colour("warning"))
        for number, miss in enumerate(misses, 1):
            outside = limit is not None and abs(miss) > limit
            marker, colour = ("✗", "error") if outside else ("●", "primary")
            axes.scatter([number], [miss], marker, axes.colour(colour))
