"""The top line of every screen: the instrument's name and its current activity."""

from __future__ import annotations

from math import ceil

from textual.app import ComposeResult
from textual.containers import Horizontal

from firmware.control.transitions import Phase
from firmware.panel.feed import Feed
from firmware.panel.widgets.line import Line, Part

_DOING = {
    Phase.FILL: "filling",
    Phase.SETTLE: "settling",
    Phase.FORE: "fore-period",
    Phase.MAIN: "main period",
    Phase.AFTER: "after-period",
    Phase.VENT: "venting",
}


class Heading(Horizontal):
    def compose(self) -> ComposeResult:
        yield Line(id="instrument")
        yield Line(id="doing")

    def show(self, feed: Feed) -> None:
        seen, state, bench = feed.seen, feed.state, feed.bench
        name: list[Part] = [(seen.name if seen else "bombcal", "bold")]
        if seen is not None and seen.simulated:
            speed = f" ×{bench.speed:g}" if bench and bench.speed != 1 else ""
            name[:0] = [(f" SIMULATED{speed} ", "bold reverse $accent"), " "]
        self.query_one("#instrument", Line).say(*name)
        doing = self.query_one("#doing", Line)
        if state is None:
            doing.say((" STALE: NO READINGS ", "bold reverse $warning"))
            return
        sample = state.sample_id or ""
        sample = f"{sample[:13]}…" if len(sample) > 14 else sample
        run = f"Run {state.run} {sample}".rstrip() + " · " if state.run else ""
        # A static jacket has no target, and is never warmed.
        warming = state.warm_left_s > 0 and state.jacket_target_c is not None
        warm = f"Warming, {ceil(state.warm_left_s / 60)} min left · " * warming
        doing.say(warm, run, (_DOING.get(state.phase, state.phase), "bold"))
