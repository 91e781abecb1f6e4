"""What the status tells an operator about a run."""

import pytest

from firmware.testing import Event, Phase

SHORTEST_FORE_PERIOD_S = 300  # ISO 1928 B.4.1


@pytest.mark.parametrize("disturbed", [False, True])
def test_a_fore_period_begins_with_its_length_still_to_go(bombcal_rig, disturbed):
    rig = bombcal_rig()
    rig.start(mass_g=1.0)
    rig.until_phase(Phase.FORE)
    if disturbed:
        rig.advance(200)
        rig.inject(Event.LID_OPEN, for_s=5)
        rig.until_phase(Phase.SETTLE)
        rig.until_phase(Phase.FORE)
    assert rig.status().time_left_s >= SHORTEST_FORE_PERIOD_S - 1
