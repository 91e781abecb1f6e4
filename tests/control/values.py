"""Values for testing the control code. The limits are copied from the safety rules."""

from math import inf, nextafter

from msgspec.structs import replace

from firmware.calorimetry.standards import OxygenWindow
from firmware.control.inputs import Disk, Plan, SensorState
from firmware.instrument.settings import Instrument, Safety
from hal.ports import Inputs
from hal.wiring import Pins, PressureWiring

PLAN = Plan(
    run=7,
    oxygen=OxygenWindow("8.2.1", 2.8, 3.0, 3.2, 3.3),
    fill_mpa=3.0,
    settle_s=100.0,
    expected_j=26000.0,
    limit_j=35000.0,
    bomb_in_date=True,
    expected_rise_k=2.6,
)
AT_REST = Inputs(
    button=False,
    key_on=True,
    lid_shut=True,
    stop_pressed=False,
    relays_at_rest=True,
    tachometer=None,
    current=False,
)
_NEEDED = ("ignition", "arm", "heartbeat", "beacon", "button", "key", "lid", "stop", "relay_sense")


def instrument(source="bomb", valves=True, heater=True, **safety):
    pins = dict.fromkeys(_NEEDED + ("fill", "vent") * valves + ("heater",) * heater, 0)
    return Instrument(
        pins=Pins(**pins), pressure=PressureWiring(source=source), safety=Safety(**safety)
    )


def healthy(now_s=0.0, **changes):
    """A sensor state that allows a firing. `changes` may also name inputs."""
    sensors = SensorState(
        now_s, 0.02, AT_REST, now_s, 25.0, now_s, 3.0, 3.0, Disk.OK, PLAN.run, 3.0
    )
    return change(sensors, **changes)


def change(sensors, **changes):
    for name, value in changes.items():
        if name in Inputs.__struct_fields__:
            sensors.inputs = replace(sensors.inputs, **{name: value})
        else:
            setattr(sensors, name, value)
    return sensors


def above(limit):
    return nextafter(limit, inf)


def below(limit):
    return nextafter(limit, -inf)
