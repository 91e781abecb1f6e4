"""Devices and their drivers. Knows nothing of the firmware above it."""
