"""The bar that shows a run's current phase, its progress and the time left."""

from __future__ import annotations

from firmware.control.transitions import BEFORE_FIRING, Phase
from firmware.panel.formatting import minutes_seconds
from firmware.panel.widgets.plain_text import MUTED, Part, PlainText
from firmware.service.status import State

_STAGES = ("fill", "settle", "fore", "ready", "fire", "main", "after", "vent")
_TIME_COLUMNS = 15


class PhaseBar(PlainText):
    def show(self, state: State | None) -> None:
        fired = state is not None and state.phase in (Phase.FIRING, Phase.LOCKOUT)
        now = "fire" if fired else state.phase if state else ""
        reached = _STAGES.index(now) if now in _STAGES else -1
        parts: list[Part] = [
            (f" {name.upper()} ", "bold reverse $primary")
            if index == reached
            else (f" {name} ", "$primary" if index < reached else MUTED)
            for index, name in enumerate(_STAGES)
        ]
        if state is not None and state.progress is not None:
            used = sum(len(part[0]) for part in parts) + _TIME_COLUMNS + 1
            width = max(self.size.width - used, 0)
            done = round(width * state.progress)
            parts += [(" " + "━" * done, "$primary"), ("┄" * (width - done), MUTED)]
            parts.append(_time_left(state).rjust(_TIME_COLUMNS))
        self.update(*parts)


def _time_left(state: State) -> str:
    if state.time_left_s is None:
        return "action needed"
    if state.phase in BEFORE_FIRING:
        return f"{minutes_seconds(state.time_left_s)} to ready"
    may_end_early = state.predicted_theta_k is not None and state.main_end_s is None
    return f"{'≤ ' * may_end_early}{minutes_seconds(state.time_left_s)} left"
