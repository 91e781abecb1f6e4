"""`status`, `abort`, `ack`, `filled`, `emptied`, `vent` and `warm`. Each sends one request."""

from __future__ import annotations

from typing import Annotated

from msgspec import Meta

from firmware.cli.parser import AsJson, Commands, group, takes
from firmware.cli.status import send, send_abort, show_status
from firmware.errors import BadInput
from firmware.service.protocol import LONGEST_WARM_S, Filled, Warm

commands = Commands()
Minutes = Annotated[int, Meta(ge=1, le=LONGEST_WARM_S // 60)]
GAUGE = group(
    "Options",
    Filled,
    gauge_mpa="The oxygen pressure on the gauge, in MPa, if the instrument has no transducer.",
)


@commands.add("status", "status --json")
def status(as_json: AsJson = False) -> None:
    """Show what the instrument is doing, and what to do next."""
    show_status(as_json)


@commands.add("abort")
def abort(as_json: AsJson = False) -> None:
    """End the run and switch the heater and valves off. This never shortens a lockout."""
    send_abort(as_json)


@commands.add("ack")
def ack(as_json: AsJson = False) -> None:
    """Acknowledge a fault after its cause is removed. This never shortens a lockout."""
    send("ack", "No fault is latched now.", as_json)


@commands.add("filled", "filled --gauge-mpa 3.0")
@takes(GAUGE)
def filled(as_json: AsJson = False, **gauge: float | None) -> None:
    """Confirm that the bomb is filled and closed. Use this if the bomb has no transducer."""
    send("filled", "The bomb is recorded as filled.", as_json, **gauge)


@commands.add("emptied")
def emptied(as_json: AsJson = False) -> None:
    """Confirm that an overfilled bomb is vented and reloaded. Use this if it has no transducer."""
    send("emptied", "The bomb is recorded as vented and reloaded.", as_json)


@commands.add("vent")
def vent(as_json: AsJson = False) -> None:
    """Open the vent valve, if the instrument has one."""
    send("vent", "Venting.", as_json)


@commands.add("warm", "warm --minutes 90", "warm --off")
def warm(
    minutes: Annotated[Minutes | None, "Stay warm for 1 to 120 min. The default is 60."] = None,
    off: Annotated[bool, "Switch the jacket's heater off now."] = False,
    as_json: AsJson = False,
) -> None:
    """Warm the jacket before the first run. The heater switches off when the time has passed."""
    if off and minutes is not None:
        raise BadInput("Give either --minutes or --off, not both.")
    for_s = 0.0 if off else Warm().for_s if minutes is None else 60.0 * minutes
    done = "The jacket is off." if off else f"The jacket is kept warm for {for_s / 60:.0f} min."
    send("warm", done, as_json, for_s=for_s)
