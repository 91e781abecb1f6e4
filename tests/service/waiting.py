import time
from contextlib import suppress

from firmware.errors import Refused

SAMPLE = {"mass_g": 1.0, "expected_j_per_g": 26000}


def eventually(attempt, within_s=120):
    """The first true answer that is not a refusal. The limit only keeps a test from hanging."""
    end_s = time.monotonic() + within_s
    while time.monotonic() < end_s:
        with suppress(Refused):
            if answer := attempt():
                return answer
        time.sleep(0.02)
    raise TimeoutError
