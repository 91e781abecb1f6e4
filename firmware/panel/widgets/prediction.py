"""The predicted rise under dynamic timing, with a bar that compares its interval to the goal."""

from __future__ import annotations

from math import log10

from firmware.calorimetry.uncertainty import COVERAGE_FACTOR
from firmware.panel.widgets.plain_text import MUTED, PlainText

_TOLERANCE_COLUMNS = 2
_DECADES = 2


class Prediction(PlainText):
    def show(self, theta_k: float, theta_u_k: float, tolerance_k: float) -> None:
        spread_k = COVERAGE_FACTOR * theta_u_k
        rise = f"{theta_k:.4f} ± {spread_k:.4f} K"
        goal = f"goal ± {tolerance_k:g}"
        room = max((self.size.width - len(rise) - len(goal) - 21) // 2 - _TOLERANCE_COLUMNS, 0)
        # The interval shrinks a hundredfold, so it is drawn to a logarithmic scale.
        over = min(round(room * log10(max(spread_k / tolerance_k, 1)) / _DECADES), room)
        inner, gap = "━" * _TOLERANCE_COLUMNS, "┄" * (room - over)
        self.update(
            (" Predicted rise ", MUTED),
            (f"{rise} ", "bold"),
            (gap, MUTED),
            ("━" * over, "$warning"),
            (f"[{inner}●{inner}]", "$success"),
            ("━" * over, "$warning"),
            (f"{gap} {goal}", MUTED),
        )
