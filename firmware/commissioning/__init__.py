"""Commissioning: checking a build, calibrating its probes and tuning its jacket."""
