"""The bucket and the jacket against time, with the periods marked."""

from __future__ import annotations

from math import ceil, floor
from statistics import fmean

from textual.app import ComposeResult
from textual.containers import Vertical

from firmware.panel.curve import Curve
from firmware.panel.widgets.axes import DOTS, LEFT_MARGIN, Axes
from firmware.panel.widgets.line import MUTED, Line

_SPAN_STEP_MIN, _RANGE_STEP_K = 2, 0.25
_JACKET_EVERY = 4


class Plot(Vertical):
    def __init__(self) -> None:
        super().__init__()
        self._curve = Curve()
        self._drawn: object = None

    def compose(self) -> ComposeResult:
        yield Line(id="periods")
        yield Axes()

    def on_resize(self) -> None:
        self.call_after_refresh(lambda: self.show(self._curve))

    def show(self, curve: Curve) -> None:
        self._curve, axes = curve, self.query_one(Axes)
        columns = axes.size.width - LEFT_MARGIN - 2
        if columns < 10 or not curve.points:
            return
        start_min = floor(curve.points[0][0] / 60) if curve.run is None else 0
        end_s = max(curve.points[-1][0], curve.until_s, 60 * start_min + 1)
        end_min = start_min + _SPAN_STEP_MIN * ceil((end_s / 60 - start_min) / _SPAN_STEP_MIN)
        dot_s = 60 * (end_min - start_min) / (2 * columns)
        # Drawing is the panel's largest cost, so it waits until the curve has grown by a dot.
        picture = (curve, curve.points[-1][0] // dot_s, end_min, curve.marks, axes.size)
        if picture != self._drawn:
            self._drawn = picture
            self._draw(axes, start_min, end_min, dot_s)
            self._name_periods(columns, start_min, end_min)

    def _draw(self, axes: Axes, start_min: int, end_min: int, dot_s: float) -> None:
        points = self._curve.points
        bucket = _means([(time_s, value) for time_s, value, _ in points], dot_s)
        jackets = [(time_s, value) for time_s, _, value in points if value is not None]
        jacket = _means(jackets, _JACKET_EVERY * dot_s)
        levels = [value / _RANGE_STEP_K for value in (*bucket[1], *jacket[1])]
        low_c, high_c = floor(min(levels) - 0.2), ceil(max(levels) + 0.2)
        axes.frame((start_min, end_min), (low_c * _RANGE_STEP_K, high_c * _RANGE_STEP_K), 1)
        for time_s, _ in self._curve.marks:
            axes.add_v_line(time_s / 60, axes.colour("secondary"))
        axes.scatter(*jacket, marker="·", marker_style=axes.colour("warning"))
        axes.plot(*bucket, line_style=axes.colour("primary"), hires_mode=DOTS)

    def _name_periods(self, columns: int, start_min: int, end_min: int) -> None:
        ruler = "°C".rjust(LEFT_MARGIN - 1)
        for time_s, name in self._curve.marks:
            share = (time_s / 60 - start_min) / (end_min - start_min)
            column = LEFT_MARGIN + 1 + floor(share * columns)
            ruler = f"{ruler:<{column}.{column}}{name}"
        self.query_one("#periods", Line).say((ruler, MUTED))


def _means(points: list[tuple[float, float]], step_s: float) -> tuple[list[float], list[float]]:
    """Minutes and temperatures, one for each step."""
    steps: dict[float, list[tuple[float, float]]] = {}
    for point in points:
        steps.setdefault(point[0] // step_s, []).append(point)
    return (
        [fmean([time_s for time_s, _ in step]) / 60 for step in steps.values()],
        [fmean([value for _, value in step]) for step in steps.values()],
    )
