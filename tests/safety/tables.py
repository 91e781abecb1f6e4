"""Write the state diagram and the fault table into docs/safety.md, from the code's own tables."""

from pathlib import Path

from firmware.control.faults import FAULTS
from firmware.control.transitions import TRANSITIONS, Phase, Trigger

PAGE = Path(__file__).parents[2] / "docs" / "safety.md"
MARK = "<!-- `make docs` writes everything below. -->\n"


def page():
    return PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK + "\n".join(lines()) + "\n"


def lines():
    yield from ("", "## Phases", "", "```mermaid", "stateDiagram-v2")
    yield '    state "any phase" as any'
    stops = {TRANSITIONS[phase, Trigger.FAULT] for phase in Phase}
    for (phase, trigger), following in TRANSITIONS.items():
        if trigger is not Trigger.FAULT:
            yield f"    {phase} --> {following}: {trigger}"
    yield from (f"    any --> {following}: {Trigger.FAULT}" for following in sorted(stops))
    yield from ("```", "", "## Faults", "")
    yield from ("| Code | Consequence | Message | Remedy |", "|---|---|---|---|")
    for entry in FAULTS.values():
        yield f"| `{entry.code}` | {entry.consequence} | {entry.message} | {entry.remedy} |"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
