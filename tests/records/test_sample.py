import msgspec
import pytest

from firmware.records.sample import Fuel, Sample


@pytest.mark.parametrize(
    ("name", "kind"), [("wood", "biomass"), ("Diesel", "oil"), ("COAL", "coal")]
)
def test_a_common_fuel_name_is_stored_as_its_kind(name, kind):
    sample = msgspec.convert({"mass_g": 1, "fuel": name}, Sample)
    assert msgspec.to_builtins(sample)["fuel"] == kind


def test_an_unknown_fuel_is_not_taken_for_a_similar_name():
    with pytest.raises(ValueError, match="soil"):
        Fuel("soil")
