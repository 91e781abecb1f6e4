"""The two errors that a user can cause. Each message names the cause and the remedy."""


class BombcalError(Exception):
    """The base class of the errors that are shown to the user without a traceback."""

    exit_status = 1


class Refused(BombcalError):
    """The request was understood, but cannot be done now."""


class BadInput(BombcalError):
    """An option, file or message is wrong or unreadable."""

    exit_status = 2
