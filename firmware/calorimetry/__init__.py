"""Pure calculation: corrected rise, corrections, calibration, bases and uncertainty."""
