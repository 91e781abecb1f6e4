"""The dialogs in which the operator enters something."""
