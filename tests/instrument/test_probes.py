"""A probe's section: thermistors, and reference resistors that cannot work."""

import re
from pathlib import Path

import pytest

from firmware.errors import BadInput
from firmware.simulation.reference import reference_instrument
from firmware.simulation.scenario import parse_scenario

ADS = {"chip": "ads122c04"}
NTC = ADS | {"sensor": "thermistor", "r25_ohm": 10000, "beta_k": 3950, "reference_ohm": 100_000}
NO_BETA = NTC | {"r25_ohm": None, "beta_k": None}


def loaded(probe):
    return reference_instrument(sections={"bucket_probe": probe}).bucket_probe


def error_message(probe):
    with pytest.raises(BadInput) as error:
        loaded(probe)
    return str(error.value)


@pytest.mark.parametrize(
    ("probe", "expected"),
    [
        (NTC | {"chip": "max31865"}, "chip: the MAX31865 cannot read a thermistor"),
        (NTC | {"sensor": "ntc"}, "sensor: 'ntc' is not known"),
        (NTC | {"beta_k": None}, "beta_k: is missing"),
        (NTC | {"r25_ohm": 10}, "r25_ohm: must be a number from 500"),
        (NTC | {"wires": 3}, "wires: a thermistor is connected with two wires or four"),
        (NTC | {"gain": 1.01}, "gain: is for a platinum probe"),
        (NTC | {"r25_ohm": 100_000}, "fit a thermistor of 30 kΩ or less"),
        (NTC | {"r25_ohm": None, "steinhart_hart": [1e-3, 2.4e-4, 1e-7]}, "beta_k: cannot be"),
        (NO_BETA | {"steinhart_hart": [1.129, 2.341, 0.877]}, "is not a thermistor's curve"),
        (NO_BETA | {"steinhart_hart": [1.129e-3, 0, 0]}, "is not a thermistor's curve"),
        (NO_BETA | {"steinhart_hart": [1.129e-3, 2.341e-4]}, "steinhart_hart: must be a list"),
        (ADS | {"r25_ohm": 10000}, 'add sensor = "thermistor"'),
    ],
)
def test_each_mistake_is_reported_alone(probe, expected):
    message = error_message(probe)
    assert expected in message
    assert "\n" not in message


@pytest.mark.parametrize(
    ("probe", "cause"),
    [
        *(
            (NTC | {"r25_ohm": r25_ohm, "reference_ohm": None}, "is missing")
            for r25_ohm in (1000, 2252, 3000, 5000, 10000, 20000, 30000)
        ),
        (NTC | {"reference_ohm": 10_000}, "would exceed full scale"),
        (NTC | {"reference_ohm": 47_000}, "above the current source's limit"),
        (NTC | {"r25_ohm": 500, "reference_ohm": 2000}, "would heat the thermistor"),
        (ADS | {"reference_ohm": 430}, "less than the 0.75 V"),
        (ADS | {"nominal_ohm": 1000, "reference_ohm": 1000}, "would exceed full scale"),
    ],
)
def test_an_unsuitable_reference_is_refused_with_one_that_works(probe, cause):
    message = error_message(probe)
    assert cause in message
    advised_ohm = int(re.search(r"set reference_ohm = (\d+)", message)[1])
    assert loaded(probe | {"reference_ohm": advised_ohm}).reference_ohm == advised_ohm


def test_a_scenarios_thermistor_implies_the_ads122c04():
    raw = {"instrument": {"bucket_sensor": "thermistor"}, "runs": [{}]}
    probe = parse_scenario(raw, "scenario", Path())[1].bucket_probe
    assert (probe.sensor, probe.chip) == ("thermistor", "ads122c04")
    raw["instrument"]["bucket_probe"] = "max31865"
    with pytest.raises(BadInput, match=r"instrument\.bucket_probe: the MAX31865 cannot read"):
        parse_scenario(raw, "scenario", Path())
