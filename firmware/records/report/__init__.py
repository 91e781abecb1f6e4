"""A run's report: what it says is settled once, and then set as text or as HTML."""
