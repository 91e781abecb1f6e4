"""The parts of the examination, by the names that the command takes."""

from enum import StrEnum


class Part(StrEnum):
    HOST = "host"
    PROBES = "probes"
    SWITCHES = "switches"
    HEATER = "heater"
    STIRRING = "stirring"
