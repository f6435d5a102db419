"""The one exception for faults that the caller can mend."""


class RbtrError(ValueError):
    """Bad input. The message gives the cause and the remedy, and is fit to show to a user."""
