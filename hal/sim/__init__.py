"""The simulator: physics, wiring and register-level chip emulators."""
