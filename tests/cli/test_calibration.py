"""`calibration`, with no service running."""

import re
from datetime import UTC, datetime

from pytest import approx

from firmware.records.sample import RunKind
from tests.laboratory.lab import BENZOIC, CAPACITY


def test_a_calibration_is_shown_adopted_checked_and_listed(lab, command):
    lab.series([CAPACITY] * 4)
    assert "needs 1 more" in command("calibration").out
    assert command("calibration adopt").status == 1
    lab.series([CAPACITY])
    shown = command("calibration --json").json
    assert (shown["in_force"], shown["candidate"]["conforms"]) == (None, True)
    adopted = command("calibration adopt --json --operator AB").json
    assert adopted["heat_capacity_j_per_k"] == approx(CAPACITY, abs=1)
    assert command("calibration history --json").json == {"calibrations": [adopted]}
    assert "5, from 1 to 5" in command("calibration history").out
    lab.now = datetime.now(UTC)  # the adoption is dated by the real clock
    lab.run(1.0, BENZOIC + 70, kind=RunKind.CHECK)
    chart = command("calibration chart")
    assert re.search(r"\+(69|7\d) +\| +: +\| +\*", chart.out) and "warning" in chart.err


def test_the_suggested_command_adopts_the_series_that_was_shown_or_nothing(lab, command):
    def suggested():
        shown = command("calibration --bomb B1 --from-run 1").out
        return re.search("`bombcal (calibration adopt .*)` puts it in force", shown)[1]

    lab.series()
    outdated = suggested()
    series_id = command("calibration --json").json["series_id"]
    assert outdated == f"calibration adopt --from-run 1 --bomb B1 --series-id {series_id}"
    lab.finish(2, "Mistyped", fuse_j=70)
    refused = command(outdated)
    assert refused.status == 1 and "not the one that was shown" in refused.err
    assert command(suggested()).status == 0
