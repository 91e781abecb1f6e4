"""Record the demo's history on the simulator: `make demo-data`."""

import lzma
from itertools import pairwise

import msgspec
from msgspec.structs import replace

from firmware.calorimetry.energy import BENZOIC_ACID_J_PER_G
from firmware.calorimetry.findings import Findings
from firmware.control.transitions import Phase
from firmware.laboratory.requests import Adopt
from firmware.simulation.demo_history import DATA, INSTRUMENT, STEPS, PastRun
from firmware.simulation.rig import Rig

ACID = BENZOIC_ACID_J_PER_G
COAL = Findings(moisture_pct=1.8, total_moisture_pct=9.2, ash_pct=11.4, volatile_pct=31.0)
WOOD = Findings(moisture_pct=6.4, total_moisture_pct=7.9, hydrogen_pct=6.1, oxygen_pct=43.0)
CALIBRATION_G = (1.0012, 0.9874, 1.0143, 0.9951, 1.0078)
# Name or kind, mass, true value, sulfur, fuel, analysis and the fault to inject.
LATER = (
    ("check", 0.9932, ACID, 0.0, None, None, None),
    ("check", 1.0036, ACID, 0.0, None, None, None),
    ("COAL-0412", 0.9105, 28730.0, 1.1, "coal", COAL, None),
    ("COAL-0412", 0.9263, 28730.0, 1.1, "coal", COAL, None),
    ("check", 1.0104, ACID, 0.0, None, None, None),
    ("WOOD-PELLET-2", 1.3012, 18940.0, 0.0, "biomass", WOOD, "no_burn"),
    ("WOOD-PELLET-2", 1.2968, 18940.0, 0.0, "biomass", WOOD, None),
    ("WOOD-PELLET-2", 1.3140, 18940.0, 0.0, "biomass", WOOD, None),
    ("check", 0.9987, ACID, 0.0, None, None, None),
    ("check", 1.0051, ACID, 0.0, None, None, None),
    ("COKE-77", 0.8921, 29410.0, 0.6, "coke", Findings(moisture_pct=0.4), None),
)


def main():
    with Rig(INSTRUMENT, seed=7) as rig:
        runs = [burn(rig, mass_g, ACID, kind="calibration") for mass_g in CALIBRATION_G]
        rig.laboratory.adopt(Adopt())
        for name, mass_g, true_j_per_g, sulfur_pct, fuel, analysis, fault in LATER:
            sample = {"sample_id": name, "fuel": fuel} if fuel else {"kind": name}
            if fault:
                rig.inject(fault)
            run = burn(rig, mass_g, true_j_per_g, sulfur_pct=sulfur_pct, **sample)
            if fault:
                rig.clear(fault)
                rig.ack()
                rig.until_phase(Phase.IDLE)
            elif analysis:
                run = replace(run, findings=run.findings.updated(analysis))
            runs.append(run)
    DATA.write_bytes(lzma.compress(msgspec.json.encode(runs, enc_hook=float)))
    print(f"{len(runs)} runs in {DATA.stat().st_size} bytes")


def burn(rig, mass_g, true_j_per_g, **sample):
    record = rig.run(mass_g, true_j_per_g, **sample)
    result = record.results[-1] if record.results else None
    readings = rig.laboratory.store.readings(record.run.number)
    rows = [(r.time_s, r.bucket_c, r.jacket_c, r.pressure_mpa, r.heater_duty) for r in readings]
    changes = [
        [b - a for a, b in pairwise([0, *(round(value / step) for value in column)])]
        for column, step in zip(zip(*rows, strict=True), STEPS, strict=True)
    ]
    return PastRun(
        replace(record.run.sample, expected_j_per_g=None),
        true_j_per_g,
        record.ending,
        result and result.measurement.evaluation.periods,
        result and replace(result.findings, nitric_j=round(result.findings.nitric_j, 1)),
        [(event.time_s, event.code, event.text) for event in record.events],
        [reading.phase for reading in readings],
        changes,
    )


if __name__ == "__main__":
    main()
