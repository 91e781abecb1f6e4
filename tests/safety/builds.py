"""Builds and plants for the safety tests."""

import tomlkit
from msgspec import to_builtins
from msgspec.structs import replace

from firmware.simulation.reference import reference_instrument
from hal.sim.plant import Plant

BARE_PINS = dict.fromkeys(
    (
        *("cooling", "fill", "vent", "lid_lock", "stirrer"),
        *("tachometer", "current_sense", "master_sense"),
    )
)
BUILDS = {
    "full": {},
    "hand-filled": {"pins": {"fill": None, "vent": None}},
    "line": {"pressure": {"source": "line"}},
    "bench": {"pins": {"fill": None, "vent": None}, "pressure": {"source": "line"}},
    "bare": {"pins": BARE_PINS, "pressure": {"source": "gauge"}},
}
# The instrument that is ready soonest.
QUICK = {"standard": "astm-d5865", "bucket_probe": "ads122c04", "jacket_probe": "ads122c04"}
# Every healthy part at the end of its range that is hardest for the firmware.
WORST_PARTS = {
    "gas_cooling_share": 0.1,
    "relay_travel_s": 0.03,
    "tachometer_rpm": 150,
    "tachometer_duty": 0.02,
    "pressure_noise_v": 0.005,
    "ghost_share": 1.0,
}


def build(name="full", mains_hz=50, safety=None, **procedure):
    sections = BUILDS[name] | {"safety": safety or {}}
    procedure.setdefault("heat_capacity_j_per_k", Plant().heat_capacity_j_per_k)
    return replace(reference_instrument(sections=sections, **procedure), mains_hz=mains_hz)


def quick(name="full", **changes):
    return build(name, **QUICK | changes)


def write_instrument(home, instrument):
    def given(table):
        return {
            key: given(value) if isinstance(value, dict) else value
            for key, value in table.items()
            if value is not None
        }

    (home / "instrument.toml").write_text(tomlkit.dumps(given(to_builtins(instrument))))
