"""The reference instrument: physics, wiring and register-level chip emulators."""
