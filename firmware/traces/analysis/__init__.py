"""A recorded trace, evaluated with no instrument. See docs/analyse.md."""
