"""The phases of a run, and all the transitions between them."""

from enum import StrEnum


class Phase(StrEnum):
    IDLE = "idle"
    FILL = "fill"
    SETTLE = "settle"
    FORE = "fore"
    READY = "ready"
    FIRING = "firing"
    LOCKOUT = "lockout"
    MAIN = "main"
    AFTER = "after"
    VENT = "vent"
    STOPPED = "stopped"


class Trigger(StrEnum):
    START = "start"
    FILLED = "filled"
    SETTLED = "settled"
    COOLED = "oxygen is low"
    DISTURBED = "lid opened"
    STEADY = "steady"
    PRESSED = "button pressed"
    CURRENT_OFF = "current off"
    BURNING = "burn seen, hold over"
    EVEN = "heat is even"
    MEASURED = "rise is known"
    VENT = "vent asked"
    VENTED = "vented"
    FAULT = "fault or abort"
    CLEARED = "acknowledged, hold over"


BEFORE_FIRING = frozenset((Phase.FILL, Phase.SETTLE, Phase.FORE, Phase.READY))
AFTER_FIRING = frozenset((Phase.FIRING, Phase.LOCKOUT, Phase.MAIN, Phase.AFTER))
RUNNING = BEFORE_FIRING | AFTER_FIRING

TRANSITIONS: dict[tuple[Phase, Trigger], Phase] = {
    (Phase.IDLE, Trigger.START): Phase.FILL,
    (Phase.IDLE, Trigger.VENT): Phase.VENT,
    (Phase.FILL, Trigger.FILLED): Phase.SETTLE,
    (Phase.SETTLE, Trigger.COOLED): Phase.FILL,
    (Phase.SETTLE, Trigger.SETTLED): Phase.FORE,
    (Phase.FORE, Trigger.DISTURBED): Phase.SETTLE,
    (Phase.FORE, Trigger.STEADY): Phase.READY,
    (Phase.READY, Trigger.PRESSED): Phase.FIRING,
    (Phase.FIRING, Trigger.CURRENT_OFF): Phase.LOCKOUT,
    (Phase.LOCKOUT, Trigger.BURNING): Phase.MAIN,
    (Phase.MAIN, Trigger.EVEN): Phase.AFTER,
    (Phase.MAIN, Trigger.MEASURED): Phase.VENT,
    (Phase.AFTER, Trigger.MEASURED): Phase.VENT,
    (Phase.VENT, Trigger.VENTED): Phase.IDLE,
    (Phase.STOPPED, Trigger.CLEARED): Phase.IDLE,
    **{(phase, Trigger.FAULT): Phase.STOPPED for phase in Phase},
}
