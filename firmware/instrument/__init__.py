"""The instrument file: its settings, and how it is read, checked and written."""
