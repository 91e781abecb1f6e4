"""Working the real panel through Textual's pilot, and reading what is on its screen."""

import asyncio
import re
import time
from contextlib import asynccontextmanager

from textual import events

from firmware.panel.forms.form import Form
from firmware.panel.widgets.buttons import Button

PATIENCE_S = 60
# Above real time the simulator waits for a busy computer, so no test sees a stalled loop.
SLOW, FAST = 2, 1000


class Operator:
    def __init__(self, app, pilot):
        self.app, self.pilot = app, pilot

    @property
    def lines(self):
        return [strip.text for strip in self.app.screen._compositor.render_strips()]

    @property
    def text(self):
        return "\n".join(self.lines)

    async def until(self, happened):
        deadline = time.monotonic() + PATIENCE_S
        while not (found := happened()):
            assert self.app.is_running, "the panel has ended"
            assert time.monotonic() < deadline, f"It never happened:\n{self.text}"
            await asyncio.sleep(0.1)
        return found

    async def sees(self, pattern):
        """Wait for a pattern, in which a space also stands for the end of a line."""
        return await self.until(lambda: re.search(pattern.replace(" ", r"[\s│]+"), self.text))

    async def hurries_to(self, pattern):
        """Let simulated time fly until the screen shows this."""
        self.app.simulate(speed=FAST)
        found = await self.sees(pattern)
        self.app.simulate(speed=SLOW)
        return found

    async def saves(self):
        form = self.app.screen
        await self.press("f2")
        await self.until(lambda: self.app.screen is not form)

    async def press(self, *keys):
        """All at once, as a scanner sends them."""
        for key in keys:
            self.app.post_message(events.Key(key, key if len(key) == 1 else None))
        await self.pilot.pause(0)

    async def type(self, text):
        await self.press(*("enter" if character == "\n" else character for character in text))

    async def opens(self, key, heading):
        await self.press(key)
        await self.sees(heading)
        if isinstance(form := self.app.screen, Form) and form.query("FieldRow"):
            await self.until(lambda: form.focused)

    async def touches(self, label):
        def find():
            buttons = self.app.screen.query(Button)
            found = (b for b in buttons if b.binding and b.binding.description == label)
            return next((button for button in found if button.region.area), None)

        await self.pilot.click(await self.until(find))


@asynccontextmanager
async def working(app, size=(80, 24)):
    async with app.run_test(size=size) as pilot:
        operator = Operator(app, pilot)
        await operator.until(lambda: app.feed.papers.instrument or app.feed.trouble)
        yield operator
