"""The laboratory workflow: samples, bombs, calibrations, results and their conformity."""
