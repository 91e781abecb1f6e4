"""The process that owns the hardware, its socket protocol and its client."""
