"""The hardware sections of the instrument file: what is fitted, and where it is connected."""

from typing import TYPE_CHECKING, Annotated, Literal

from msgspec import Meta, Struct

from hal.chips import CHIPS, ProbeDriver, driver_for
from hal.ports import Outputs

if TYPE_CHECKING:
    Chip = str
else:
    Chip = Literal[tuple(CHIPS)]
Gpio = Annotated[int, Meta(ge=0, le=27)]
Sensor = Literal["platinum", "thermistor"]
R25_OHM, BETA_K = (500, 200_000), (2000, 6000)


class Section(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """An immutable table of settings in which an unknown key is an error."""


class ProbeWiring(Section, frozen=True, kw_only=True):
    """A probe, its converter and its reference resistor."""

    chip: Chip = "max31865"
    sensor: Sensor = "platinum"
    # gpiozero drives no other SPI bus or chip select in hardware.
    spi_bus: Literal[0] = 0
    spi_device: Literal[0, 1] = 0
    i2c_address: Annotated[int, Meta(ge=0x08, le=0x77)] = 0x45
    wires: Literal[2, 3, 4] = 4
    nominal_ohm: Literal[100, 1000] = 100
    r25_ohm: Annotated[float, Meta(ge=R25_OHM[0], le=R25_OHM[1])] | None = None
    beta_k: Annotated[float, Meta(ge=BETA_K[0], le=BETA_K[1])] | None = None
    steinhart_hart: tuple[float, float, float] | None = None
    reference_ohm: Annotated[float, Meta(ge=200, le=1_000_000)] | None = None
    lead_ohm: Annotated[float, Meta(ge=0, le=20)] = 0.0
    self_heating_mw_per_k: Annotated[float, Meta(ge=0.5, le=1000)] | None = None
    offset_k: Annotated[float, Meta(ge=-2, le=2)] = 0.0
    gain: Annotated[float, Meta(ge=0.98, le=1.02)] = 1.0

    @property
    def driver(self) -> type[ProbeDriver]:
        return driver_for(self.chip)

    @property
    def board_reference_ohm(self) -> float:
        return self.reference_ohm or self.driver.default_reference_ohm(self)


class PressureWiring(Section, frozen=True, kw_only=True):
    """A live-zero transducer on a divider and an ADS1115, or a gauge that the operator reads."""

    source: Literal["bomb", "line", "gauge"] = "bomb"
    i2c_address: Annotated[int, Meta(ge=0x48, le=0x4B)] = 0x48
    channel: Annotated[int, Meta(ge=0, le=3)] = 0
    full_scale_mpa: Annotated[float, Meta(ge=4, le=40)] = 16.0
    zero_v: Annotated[float, Meta(ge=0.2, le=1.5)] = 0.3333
    full_scale_v: Annotated[float, Meta(ge=1.6, le=3.2)] = 3.0
    after_firing_limit_mpa: Annotated[float, Meta(ge=4, le=20)] = 12.0


class Pins(Section, frozen=True, kw_only=True):
    """BCM numbers. Outputs are active-high; inputs are contacts that close to ground."""

    ignition: Gpio
    arm: Gpio
    heartbeat: Gpio
    beacon: Gpio
    button: Gpio
    key: Gpio
    lid: Gpio
    stop: Gpio
    relay_sense: Gpio
    heater: Gpio | None = None
    cooling: Gpio | None = None
    fill: Gpio | None = None
    vent: Gpio | None = None
    lid_lock: Gpio | None = None
    stirrer: Gpio | None = None
    tachometer: Gpio | None = None
    current_sense: Gpio | None = None
    master_sense: Gpio | None = None

    def fitted(self, names: tuple[str, ...]) -> dict[str, int]:
        """Return the pin of each of `names` that is fitted."""
        return {name: pin for name in names if (pin := getattr(self, name)) is not None}


OUTPUTS = Outputs.__struct_fields__
INPUTS = (
    *("button", "key", "lid", "stop", "relay_sense"),
    *("tachometer", "current_sense", "master_sense"),
)

BUS_PINS = {
    **dict.fromkeys((0, 1), "the HAT EEPROM"),
    **dict.fromkeys((2, 3), "I²C"),
    **dict.fromkeys((7, 8, 9, 10, 11), "SPI"),
}


class Wiring(Section, frozen=True, kw_only=True):
    """Everything that the drivers need to know about a build."""

    pins: Pins
    bucket_probe: ProbeWiring = ProbeWiring()
    jacket_probe: ProbeWiring | None = None
    pressure: PressureWiring = PressureWiring()
    mains_hz: Literal[50, 60] = 50
    i2c_bus: Annotated[int, Meta(ge=0, le=31)] = 1
