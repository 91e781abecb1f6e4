"""The key bindings that several pages share. The on-screen buttons use the same bindings."""

from textual.binding import Binding

# Abort is a function key, because it must also work while text is being typed.
ABORT = Binding("f9", "app.abort", "ABORT", key_display="F9", priority=True)
BACK = Binding("escape", "close", "Back", key_display="Esc")

NEW = Binding("n", "app.new_sample", "New run")
NEXT = Binding("r", "app.run_next", "Run next")
ACKNOWLEDGE = Binding("a", "app.acknowledge", "Acknowledge")
VENT = Binding("v", "app.command('vent')", "Vent")
WARM = Binding("w", "app.warm", "Warm jacket")
EMPTIED = Binding("y", "app.emptied", "Emptied")
FILLED = Binding("o", "app.filled", "Oxygen in")

FIRE = Binding("f", "app.press_button", "Fire")
LID = Binding("l", "app.toggle_event('lid_open')", "Lid")
ARM_KEY = Binding("k", "app.toggle_event('key_off')", "Arm key")
SIMULATOR = Binding("s", "app.simulator", "Simulator")

INSPECT = Binding("i", "inspect", "Inspect")
AMEND = Binding("i", "inspect", "Amend")
DETAILS = Binding("d", "details", "Details")
SAMPLE = Binding("z", "sample", "Sample")
EXCLUDE = Binding("x", "exclude", "Exclude")
REPORT = Binding("p", "report", "Report")
AGAIN = Binding("m", "again", "Run again")
RECOVER = Binding("c", "recover", "Recover")
UNIT = Binding("u", "unit", "Unit")
BASIS = Binding("b", "basis", "Basis")
QUANTITY = Binding("g", "quantity", "Gross/net")

PAGES = {
    "run": "1",
    "queue": "2",
    "history": "3",
    "calibration": "4",
    "bombs": "5",
    "diagnostics": "6",
    "help": "?",
}
TO_PAGES = [Binding(key, f"app.page('{name}')") for name, key in PAGES.items()]
