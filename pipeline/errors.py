"""Expected failures. Each message gives the cause and the next step."""


class VsiError(Exception):
    """A failure that is reported as a short message, not a traceback."""

    exit_status = 1


class UsageError(VsiError):
    """A wrong option or setting."""

    exit_status = 2


class Refusal(VsiError):
    """A document that cannot be read with certainty, or holds the wrong data."""

    exit_status = 2


class StorageError(VsiError):
    """Stored data that is damaged, missing or from a newer release."""
