from tests.hal.stand_in_pi import pi

__all__ = ["pi"]
