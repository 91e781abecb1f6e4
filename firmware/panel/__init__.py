"""The front panel: Textual screens and widgets over the service's client."""
