"""How close a recovered result is to the truth, on the field plant.

Each sample's readings are cut off at several times before their end, and are then evaluated as
`recover` does. The cut at 0 s must give the live result.
"""

from concurrent.futures import ProcessPoolExecutor
from math import sqrt
from statistics import fmean
from unittest.mock import patch

from msgspec.structs import replace

from firmware.control.faults import Fault
from firmware.errors import Refused
from firmware.laboratory.recovery import evaluated
from firmware.laboratory.requests import Recover
from firmware.simulation.reference import reference_instrument
from firmware.simulation.rig import Rig
from hal.sim.plant import FIELD

CUTS_S, SAMPLES, CHIPS = (0, 40, 120, 300, 600), 20, ("max31865", "ads122c04")


def errors_of(chip):
    """For each cut: the errors of θ relative to the calibration's, and its stated uncertainties."""
    found = {cut_s: [] for cut_s in CUTS_S}
    with Rig(reference_instrument(chip, chip), FIELD, seed=3) as rig:
        rig.calibrate(5)
        store = rig.laboratory.store
        for _ in range(SAMPLES):
            live = rig.run(1.0, 25000)
            if live.result is None:
                continue
            readings, row = store.readings(live.row.run), replace(live.row, fault=Fault.INTERRUPTED)
            for cut_s in CUTS_S:
                kept = readings[: len(readings) - cut_s]
                with patch.object(store, "readings", return_value=kept):
                    try:
                        _, result = evaluated(store, row, Recover(reason=""), rig.laboratory.now)
                    except Refused:
                        continue
                assert cut_s or abs(result.theta_k - live.result.theta_k) < 1e-9
                change = (result.theta_k - live.result.theta_k) * result.heat_capacity_j_per_k
                error = live.result.gross_j_per_g + change - 25000
                u = result.measurement.evaluation.theta_u_k * result.heat_capacity_j_per_k
                live_u = live.result.measurement.evaluation.theta_u_k * result.heat_capacity_j_per_k
                found[cut_s].append(
                    (error, sqrt(max(live.result.gross_u_j_per_g**2 + u**2 - live_u**2, 0)))
                )
    return found


def main():
    with ProcessPoolExecutor() as pool:
        for chip, found in zip(CHIPS, pool.map(errors_of, CHIPS), strict=True):
            for cut_s, pairs in found.items():
                rms = sqrt(fmean(error**2 for error, _ in pairs)) if pairs else float("nan")
                covered = sum(abs(error) <= 2 * u for error, u in pairs)
                print(
                    f"{chip:10} {cut_s:4} s left: {len(pairs):2} of {SAMPLES} recovered, "
                    f"rms error {rms:5.1f} J/g, {covered:2} within the stated interval"
                )


if __name__ == "__main__":
    main()
