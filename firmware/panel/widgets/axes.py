"""A plot with thin margins and round ticks, for a screen that has few lines to spare."""

from __future__ import annotations

import os
from collections.abc import Sequence
from math import ceil, floor, log10

from textual_plot import HiResMode, NumericAxisFormatter, PlotWidget

# The Linux console's fonts have no braille.
DOTS = HiResMode.HALFBLOCK if os.environ.get("TERM") == "linux" else HiResMode.BRAILLE
LEFT_MARGIN = 6


class _Labels(NumericAxisFormatter):
    def get_labels_for_ticks(self, ticks: Sequence[float]) -> list[str]:
        return [f"{tick:zg}" for tick in ticks]


class Axes(PlotWidget, can_focus=False, inherit_bindings=False):
    def __init__(self) -> None:
        super().__init__(allow_pan_and_zoom=False)
        self.set_x_formatter(_Labels())
        self.set_y_formatter(_Labels())

    def on_mount(self) -> None:
        self.margin_top, self.margin_bottom, self.margin_left = 0, 1, LEFT_MARGIN

    def colour(self, name: str) -> str:
        return self.app.theme_variables[name]

    def frame(self, x: tuple[float, float], y: tuple[float, float], least_x_step: float) -> None:
        """Empty the plot, and set its limits."""
        self.clear()
        self.set_xlimits(*x)
        self.set_ylimits(*y)
        self.set_xticks(_ticks(*x, self.size.width // 8, least_x_step))
        self.set_yticks(_ticks(*y, self.size.height // 2, 0.0))


def _ticks(low: float, high: float, most: int, least_step: float) -> list[float]:
    rough = max((high - low) / max(most, 2), least_step)
    decade = 10.0 ** floor(log10(rough))
    step = next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= rough)
    return [round(index * step, 6) for index in range(ceil(low / step), floor(high / step) + 1)]
