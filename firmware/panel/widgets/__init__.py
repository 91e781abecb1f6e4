"""The parts of the screens. A widget gets its data as arguments, and never calls the service."""
