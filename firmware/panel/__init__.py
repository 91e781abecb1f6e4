"""The front panel: a Textual application that is a client of the service."""
