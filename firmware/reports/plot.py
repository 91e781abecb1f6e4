"""A run's curve as SVG, with its periods and fitted lines, in black and white."""

from __future__ import annotations

from dataclasses import dataclass
from math import ceil, floor, log10

import numpy as np

from firmware.calorimetry.evaluation import Evaluation
from firmware.calorimetry.fitting import Line, fit_line
from firmware.calorimetry.rise import Periods
from firmware.calorimetry.trace import Array, Trace

_WIDTH, _HEIGHT = 720, 560
_MOST_POINTS, _MOST_DOTS = 900, 100
_DASHED, _DOTTED = 'stroke-dasharray="7 4"', 'stroke-dasharray="1.5 3"'


@dataclass(frozen=True)
class _Panel:
    """A rectangle of the drawing, and the times and temperatures at its edges."""

    left: float
    top: float
    width: float
    height: float
    span_s: tuple[float, float]
    span_c: tuple[float, float]

    def x(self, time_s: float) -> float:
        return self.left + self.width * float(np.interp(time_s, self.span_s, (0, 1)))

    def y(self, celsius: float) -> float:
        return self.top + self.height * float(np.interp(celsius, self.span_c, (1, 0)))


def curve_svg(trace: Trace, evaluation: Evaluation | None) -> str:
    """The whole run above, and its rating periods enlarged below. With no evaluation, as for an
    aborted run, there is only the curve. It holds no user's text, so it is safe to embed."""
    height = _HEIGHT if evaluation else 370
    parts = _whole_run(trace, evaluation) if len(trace) > 1 else []
    if evaluation:
        for left, (name, start_s, end_s) in zip((70, 425), _ratings(evaluation), strict=False):
            parts += _enlarged(trace.between(start_s, end_s), name, left)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {height}" '
        f'width="{_WIDTH}" height="{height}" style="max-width:100%;height:auto" role="img" '
        'font-family="sans-serif" font-size="12"><title>Temperature against time</title>\n'
        f'<rect width="{_WIDTH}" height="{height}" fill="white"/>\n'
        + "\n".join(parts)
        + "\n</svg>\n"
    )


def around_run(trace: Trace, periods: Periods) -> Trace:
    """The part of a log that is worth drawing."""
    margin_s = (periods.end_s - periods.fore_start_s) / 4
    return trace.between(periods.fore_start_s - margin_s, periods.end_s + margin_s)


def _whole_run(trace: Trace, evaluation: Evaluation | None) -> list[str]:
    if evaluation:
        trace = around_run(trace, evaluation.periods)
    shown = [trace.bucket_c] if trace.jacket_c is None else [trace.bucket_c, trace.jacket_c]
    panel = _panel(70, 46, 630, 280, trace.time_s, np.concatenate(shown))
    parts = _periods(panel, evaluation) if evaluation else []
    parts += [*_axes(panel, 8), _curve(panel, trace.time_s, trace.bucket_c)]
    keys = [("bucket", "")]
    if trace.jacket_c is not None:
        parts.append(_path(panel, trace.time_s, trace.jacket_c, _DOTTED))
        keys.append(("jacket", _DOTTED))
    if evaluation:
        periods = evaluation.periods
        fore = fit_line(trace.between(periods.fore_start_s, periods.fired_at_s))
        parts.append(_fitted(panel, fore, periods.fore_start_s, periods.fired_at_s + 150))
        if rise := evaluation.textbook:
            parts.append(_fitted(panel, rise.after, periods.fired_at_s, periods.end_s))
        keys.append(("fitted drift", _DASHED))
        result = f"θ = {evaluation.theta_k:.4f} K ({evaluation.kind.label})"
        parts.append(_text(panel.left, 16, result, "start"))
    for index, (name, style) in enumerate(reversed(keys)):
        x = 605 - 90 * index
        parts += [_stroke(x, 12, x + 26, 12, style), _text(x + 31, 16, name, "start")]
    return parts


def _ratings(evaluation: Evaluation) -> list[tuple[str, float, float]]:
    periods = evaluation.periods
    fore = ("fore-period", periods.fore_start_s, periods.fired_at_s)
    if periods.main_end_s is None:
        return [fore]
    return [fore, ("after-period", periods.main_end_s, periods.end_s)]


def _periods(panel: _Panel, evaluation: Evaluation) -> list[str]:
    periods, parts = evaluation.periods, []
    main_name = "main period" if evaluation.complete else "main period, unfinished"
    main = (main_name, periods.fired_at_s, periods.main_end_s or periods.end_s)
    for name, start_s, end_s in (*_ratings(evaluation), main):
        left, right = panel.x(start_s), panel.x(end_s)
        fill = "none" if name == main_name else "#eee"
        parts.append(_box(left, panel.top, right - left, panel.height, fill, "#888"))
        label = name if right - left > 6 * len(name) else name.split("-")[0]
        parts.append(_text((left + right) / 2, panel.top - 6, label))
    return parts


def _enlarged(period: Trace, name: str, left: float) -> list[str]:
    if len(period) < 2:
        return []
    line = fit_line(period)
    start_s, end_s = period.time_s[[0, -1]].tolist()
    levels_c = np.append(period.bucket_c, [line.at(start_s), line.at(end_s)])
    panel = _panel(left, 392, 275, 125, period.time_s, levels_c)
    return [
        *_axes(panel, 4),
        _curve(panel, period.time_s, period.bucket_c, "#777"),
        _fitted(panel, line, start_s, end_s),
        _text(left, 385, f"{name}: {line.drift_k_per_min:+.5f} K/min", "start"),
    ]


def _panel(
    left: float, top: float, width: float, height: float, time_s: Array, celsius: Array
) -> _Panel:
    low_c, high_c = float(celsius.min()), float(celsius.max())
    margin_k = max(0.08 * (high_c - low_c), 0.001)
    span_s = float(time_s[0]), float(time_s[-1])
    return _Panel(left, top, width, height, span_s, (low_c - margin_k, high_c + margin_k))


def _axes(panel: _Panel, count: int) -> list[str]:
    left, bottom = panel.left, panel.top + panel.height
    parts = [_box(left, panel.top, panel.width, panel.height, "none", "black")]
    for time_s, label in _ticks(*panel.span_s, count):
        x = panel.x(time_s)
        parts += [_stroke(x, bottom, x, bottom + 4), _text(x, bottom + 17, label)]
    for celsius, label in _ticks(*panel.span_c, count):
        y = panel.y(celsius)
        parts += [_stroke(left - 4, y, left, y), _text(left - 7, y + 4, label, "end")]
    parts.append(_text(left + panel.width / 2, bottom + 33, "time, s"))
    return [*parts, _text(left - 7, panel.top - 7, "°C", "end")]


def _ticks(low: float, high: float, most: int) -> list[tuple[float, str]]:
    decade = 10.0 ** floor(log10((high - low) / most))
    step = next(decade * n for n in (1, 2, 5, 10) if (high - low) / (decade * n) <= most + 1)
    decimals = max(0, -floor(log10(step) + 1e-9))
    numbers = range(ceil(low / step), floor(high / step) + 1)
    return [(n * step, f"{n * step:.{decimals}f}") for n in numbers]


def _curve(panel: _Panel, time_s: Array, celsius: Array, colour: str = "black") -> str:
    dots = zip(time_s, celsius, strict=True) if len(time_s) <= _MOST_DOTS else ()
    return _path(panel, time_s, celsius, colour=colour) + "".join(
        f'<circle cx="{panel.x(t):.1f}" cy="{panel.y(c):.1f}" r="1.7"/>' for t, c in dots
    )


def _path(
    panel: _Panel, time_s: Array, celsius: Array, style: str = "", colour: str = "black"
) -> str:
    rows = list(range(len(time_s)))
    if len(rows) > _MOST_POINTS:  # the extremes of each stretch, so that no spike is hidden
        groups = np.array_split(rows, _MOST_POINTS // 2)
        rows = sorted({g[i] for g in groups for i in (celsius[g].argmin(), celsius[g].argmax())})
    points = " ".join(f"{panel.x(time_s[i]):.1f},{panel.y(celsius[i]):.1f}" for i in rows)
    return f'<polyline points="{points}" fill="none" stroke="{colour}" {style}/>'


def _fitted(panel: _Panel, line: Line, start_s: float, end_s: float) -> str:
    ends_s = np.clip([start_s, end_s], *panel.span_s)
    return _path(panel, ends_s, np.array([line.at(end) for end in ends_s]), _DASHED)


def _stroke(x1: float, y1: float, x2: float, y2: float, style: str = "") -> str:
    return f'<path d="M{x1:.1f} {y1:.1f}L{x2:.1f} {y2:.1f}" stroke="black" {style}/>'


def _box(x: float, y: float, width: float, height: float, fill: str, stroke: str) -> str:
    size = f'x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}"'
    return f'<rect {size} fill="{fill}" stroke="{stroke}"/>'


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{text}</text>'
