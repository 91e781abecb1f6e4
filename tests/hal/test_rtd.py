import pytest

from hal.rtd import PlatinumScale, resistance_ohm, temperature_c
from hal.wiring import ProbeWiring

# IEC 60751, the table for a PT100.
TABLE = {-200: 18.52, -100: 60.26, -10: 96.09, 0: 100.0, 20: 107.79, 25: 109.73, 30: 111.67}
TABLE |= {100: 138.51, 400: 247.09, 850: 390.48}


@pytest.mark.parametrize(("celsius", "ohm"), TABLE.items())
def test_resistance_and_temperature_follow_the_standards_table(celsius, ohm):
    assert resistance_ohm(celsius, 100) == pytest.approx(ohm, abs=0.005)
    assert resistance_ohm(celsius, 1000) == pytest.approx(10 * ohm, abs=0.05)
    assert temperature_c(ohm, 100) == pytest.approx(celsius, abs=0.02)


@pytest.mark.parametrize(("celsius", "code"), [(0, 8192), (20, 8830), (30, 9148), (100, 11346)])
def test_the_datasheets_codes_give_their_temperatures(celsius, code):
    assert temperature_c(code * 400 / 32768, 100) == pytest.approx(celsius, abs=0.032)


@pytest.mark.parametrize("celsius", [-50, -0.001, 0.001, 22.3843, 89.9])
def test_the_inverse_is_exact_to_a_microkelvin(celsius):
    assert temperature_c(resistance_ohm(celsius, 100), 100) == pytest.approx(celsius, abs=1e-6)


def test_gain_has_no_effect_at_25_degrees_and_offset_is_added():
    scale = PlatinumScale(ProbeWiring(gain=1.01, offset_k=-0.2), current_a=0)
    assert scale.to_c(resistance_ohm(25, 100)) == pytest.approx(24.8)
    assert scale.to_c(resistance_ohm(35, 100)) == pytest.approx(34.9)


def test_self_heating_is_subtracted():
    scale = PlatinumScale(ProbeWiring(self_heating_mw_per_k=25), current_a=3.7e-3)  # 1.5 mW
    assert scale.to_c(resistance_ohm(25.06, 100)) == pytest.approx(25, abs=2e-4)
