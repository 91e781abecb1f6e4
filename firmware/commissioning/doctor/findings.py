"""Everything that `doctor` can find, each with its weight and its remedy."""

from __future__ import annotations

from enum import Enum, StrEnum

from msgspec import Struct


class Verdict(StrEnum):
    OK = "ok"
    WARN = "warn"
    FAIL = "fail"
    SKIP = "skip"


class Finding(Struct, frozen=True):
    code: str
    verdict: Verdict
    subject: str
    text: str
    remedy: str = ""
    figures: dict[str, float] = {}


def sound(subject: str, text: str, **figures: float) -> Finding:
    return Finding("ok", Verdict.OK, subject, text, figures=figures)


class Defect(Enum):
    """Call one with its subject and what was seen, for its finding."""

    DEVICE = Verdict.FAIL, "Mend that, and log in again after joining a group."
    HARDWARE = Verdict.FAIL, "Mend that, and run doctor again."
    HOME_CLOSED = Verdict.FAIL, "Run the installer again, and join the group `bombcal`."
    BOOT_LEVELS = Verdict.WARN, "Run the installer again, and reboot."
    DISK_FULL = Verdict.FAIL, "Free some space: the instrument does not fire without a record."
    DISK_SLOW = Verdict.WARN, "Use a faster card (class A1 or better): a slow one delays firing."
    CLOCK_WRONG = Verdict.FAIL, "Connect the network or fit a clock: bombs' dates depend on it."
    CLOCK_UNSET = Verdict.WARN, "Connect the network, or check `date` and the clock's battery."

    CHIP_SILENT = (
        Verdict.FAIL,
        "Check its 3.3 V, ground and bus leads, and its spi_device or i2c_address.",
    )
    PROBE_OPEN = (
        Verdict.FAIL,
        "Check each lead and the board's jumpers. At 25 °C a PT100 measures 110 Ω, a PT1000 "
        "1097 Ω and a thermistor its R25: compare that with the instrument file.",
    )
    PROBE_SHORT = Verdict.FAIL, "Check for crossed leads, and for water in the probe."
    PROBE_IS_PT1000 = (
        Verdict.FAIL,
        "Use a PT1000 board (4300 Ω) with nominal_ohm = 1000, or fit a PT100.",
    )
    PROBE_IS_PT100 = (
        Verdict.FAIL,
        "Use a PT100 board (430 Ω) with nominal_ohm = 100, or fit a PT1000.",
    )
    WIRES_NOT_THREE = Verdict.FAIL, "Set wires = 4 or 2, or set the board's jumpers for three."
    WIRES_THREE = Verdict.FAIL, "Set wires = 3, or set the board's jumpers as the file says."
    LEADS_UNCORRECTED = (
        Verdict.WARN,
        "Measure both leads together and set lead_ohm, or fit a four-wire probe.",
    )
    PROBE_UNSTEADY = (
        Verdict.FAIL,
        "Shorten the bus leads, keep them from the relays and the mains, and check the supply.",
    )
    PROBE_IMPLAUSIBLE = (
        Verdict.WARN,
        "Check reference_ohm against the board's resistor, and wires against the probe.",
    )
    THERMISTOR_IMPLAUSIBLE = (
        Verdict.WARN,
        "Check reference_ohm against the resistor, and measure the thermistor at 25 °C: its "
        "resistance should be the R25 of the instrument file.",
    )
    CURVATURE_UNKNOWN = (
        Verdict.WARN,
        "Enter steinhart_hart from its datasheet, or run `bombcal probe reference --baths 3`.",
    )
    PROBE_NOISY = (
        Verdict.WARN,
        "Shield and twist the leads, keep them from the motor and the heater, and check mains_hz.",
    )
    PROBE_QUIET = (
        Verdict.WARN,
        "Fit an ADS122C04: without noise, averaging cannot see between a chip's codes.",
    )
    PROBES_SWAPPED = Verdict.FAIL, "Exchange the probes, or their spi_device or i2c_address."
    PROBE_UNMOVED = Verdict.FAIL, "Check that this probe is the one wired to the board."
    TRANSDUCER_DEAD = Verdict.FAIL, "Check its 5 V, its divider, and pressure.channel."
    TRANSDUCER_ZERO = (
        Verdict.WARN,
        "Vent it. If it is vented, check the divider and set pressure.zero_v to that voltage.",
    )
    TRANSDUCER_NOISY = Verdict.WARN, "Put 1 µF across the ADS1115's input, and shield the lead."

    RELAY_SENSE_OPEN = (
        Verdict.FAIL,
        "Replace a welded relay, or wire both normally closed contacts in series to ground.",
    )
    CURRENT_SENSED = (
        Verdict.FAIL,
        "Switch the ignition supply off. The sense contact must be open while no current flows.",
    )
    SWITCH_STUCK = Verdict.FAIL, "Check the contact, its lead to ground and its pin."
    SWITCH_INVERTED = Verdict.FAIL, "Use the switch's other contact."
    SWITCH_CROSSED = Verdict.FAIL, "Exchange the leads, or the pins in the instrument file."

    HEATER_DEAD = (
        Verdict.FAIL,
        "Check that the probe is in the water. Check the master relay and its timer, the thermal "
        "cut-out, the solid-state relay and pins.heater; or turn the cooling water down. For a "
        "heater that gives less than 1.5 K/min, first set jacket.heating_k_per_min to "
        "60 × its watts / the jacket's J/K.",
    )
    HEATER_STUCK_ON = Verdict.FAIL, "Replace the solid-state relay, and check its pull-down."
    HEATER_UNCONTROLLED = (
        Verdict.FAIL,
        "Unplug the heater now. Feed it through the master relay, and replace its own.",
    )
    MASTER_BYPASSED = (
        Verdict.FAIL,
        "Feed the heater through the master relay, and replace that if it is welded.",
    )
    MASTER_WELDED = (
        Verdict.FAIL,
        "Replace a welded relay, trim its timer to 0.5 s, and wire its normally closed contact "
        "from pins.master_sense to ground.",
    )
    MASTER_UNSEEN = (
        Verdict.FAIL,
        "Check the timer, its supply, the relay, pins.heartbeat and any pins.master_sense.",
    )
    COOLING_DEAD = Verdict.WARN, "Check the water, its valve and pins.cooling."

    STIRRER_STILL = Verdict.FAIL, "Check the motor, its belt, pins.stirrer and pins.tachometer."
    STIRRING_HEAT = Verdict.FAIL, "Slow the stirrer, true its shaft, and insulate its coupling."
    STIRRING_UNSURE = Verdict.WARN, "Repeat it with bucket, jacket and room at one temperature."

    PROBE_DRIFTS = (
        Verdict.WARN,
        "Enclose the converter board in a box, away from draughts and the Pi's heat. If it is "
        "already enclosed, fit a better reference resistor: 5 ppm/K or less.",
    )
    DRIFT_LARGE = (
        Verdict.WARN,
        "Keep draughts and sunlight from the calorimeter, and check the stirrer. To find out "
        "whether the converter board is the cause, run `bombcal doctor drift --resistor`.",
    )
    DRIFT_DISTURBED = (
        Verdict.WARN,
        "Check the probe's leads and terminals, and run this part again without touching it.",
    )

    CUT_SHORT = Verdict.FAIL, "Mend that, and run this part again."
    NOT_TRIED = Verdict.SKIP, "Then run this part again."

    def __init__(self, verdict: Verdict, remedy: str) -> None:
        self.verdict, self.remedy = verdict, remedy

    def __call__(self, subject: str, text: str, **figures: float) -> Finding:
        return Finding(self.name.lower(), self.verdict, subject, text, self.remedy, figures)
