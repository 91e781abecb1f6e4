"""Reading users' trace files, and analysing them with no instrument."""
