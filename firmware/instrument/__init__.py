"""The instrument file: its settings, its checks, and where it is kept."""
