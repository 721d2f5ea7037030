"""Errors that end a command with a message instead of a traceback."""


class UserError(Exception):
    """Something the user can fix. The message names the cause and the remedy; exit status 2."""


class FatalError(Exception):
    """A failure that is understood but is not the user's doing; exit status 1."""
