"""When a widget may be drawn on. An answer or a callback can come before or after that time."""

from __future__ import annotations

from collections.abc import Callable

from textual.widget import Widget


def is_live(widget: Widget) -> bool:
    """Textual removes a widget's children before it cancels the widget's workers.

    At the panel's end it also removes the widgets of hidden pages in no fixed order.
    """
    return widget.is_mounted and widget.is_running and widget.app.is_running


def after_layout(widget: Widget, draw: Callable[[], None]) -> None:
    """Call `draw` once the widget has its size, unless it has been removed by then."""

    def draw_if_live() -> None:
        if is_live(widget):
            draw()

    widget.call_after_refresh(draw_if_live)
