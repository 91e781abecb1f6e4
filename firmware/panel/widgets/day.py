"""The box beside the curve in a wide window. It lists the queue and the latest results."""

from __future__ import annotations

from rich.cells import set_cell_size

from firmware.panel.feed import Papers
from firmware.panel.figures import View, standing, title
from firmware.panel.widgets.line import MUTED, Line, Part
from firmware.records.entries import Status

_QUEUED = 5
_SETTLED = (Status.FINAL, Status.AMENDED)


class Day(Line):
    _shown: tuple[Papers, View] | None = None

    def show(self, papers: Papers, view: View) -> None:
        if self._shown is not None and self._shown[0] is papers and self._shown[1] == view:
            return
        self._shown = papers, view
        parts: list[Part] = [(f"Queue: {len(papers.queue) or 'empty'}\n", "bold")]
        for place, entry in enumerate(papers.queue[:_QUEUED], 1):
            sample = entry.sample
            parts += _line(place, sample.sample_id or sample.kind, f"{sample.mass_g:.4f} g")
        parts.append(("\nLatest runs\n", "bold"))
        for row in papers.recent:
            settled = row.status in _SETTLED and not row.excluded
            figure = view.of_row(row) if settled else standing(row)
            parts += _line(row.run, title(row), figure)
        self.say(*parts)


def _line(number: int, name: str, figure: str) -> list[Part]:
    return [(f"{number:>4} ", MUTED), f"{set_cell_size(name, 15)} {figure:>13.13}\n"]
