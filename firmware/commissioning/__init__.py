"""Bringing a build into service: checking it, calibrating its probes and tuning its jacket."""
