"""The README's picture: the demo's panel as its first result arrives."""

import asyncio
import re
import sys
from pathlib import Path

from firmware.panel.tour import Tour
from firmware.simulation.demo import demo_service
from tests.panel.driver import running_panel


async def picture(socket):
    async with running_panel(Tour(socket, speed=200), (120, 40)) as operator:
        await operator.sees("FINAL · DEMO-COAL")
        await asyncio.sleep(2)
        svg = operator.app.export_screenshot(title="bombcal demo")
    # The picture must not fetch fonts from elsewhere.
    svg = re.sub(r"@font-face \{.*?\}", "", svg, flags=re.DOTALL)
    return svg.replace("Fira Code,", "DejaVu Sans Mono, Menlo, Consolas,")


if __name__ == "__main__":
    with demo_service() as socket:
        Path(sys.argv[1]).write_text(asyncio.run(picture(socket())), encoding="utf-8")
