"""Guards for replies and callbacks that arrive before a widget is built or after its removal."""

from __future__ import annotations

from collections.abc import Callable

from textual.widget import Widget


def is_live(widget: Widget) -> bool:
    """Textual removes a widget's children before it cancels the widget's workers.

    When the panel quits, it also removes the widgets of hidden pages in no fixed order.
    """
    return widget.is_mounted and widget.is_running and widget.app.is_running


def after_layout(widget: Widget, draw: Callable[[], None]) -> None:
    """Call `draw` once the widget has its size, unless it has been removed by then."""

    def draw_if_live() -> None:
        if is_live(widget):
            draw()

    widget.call_after_refresh(draw_if_live)
