"""Failures that the command line shows as one plain line."""


class BoutwatchError(Exception):
    """Something the user can put right. The message names the cause and the fix."""


class ConfigError(BoutwatchError):
    """The configuration file is missing or has a wrong setting."""


class StoreError(BoutwatchError):
    """The store cannot be opened or does not hold what was asked for."""
