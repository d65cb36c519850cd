"""The base of every failure that a user can be told about in a sentence."""


class KioskError(Exception):
    """Its text names the cause and, where there is one, the cure."""

    exit_code = 1


class UsageError(KioskError):
    """A command or a setting was given wrongly."""

    exit_code = 2


class BadPictureError(KioskError):
    """A file cannot be taken as a picture."""


class MissingModelError(KioskError):
    """A model or a language pack is not installed."""
