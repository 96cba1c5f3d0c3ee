"""The two errors that users see. Their text names the place, the cause and the way out."""


class InputError(Exception):
    """A file, option or setting cannot be used. Commands exit with status 2."""


class RunError(Exception):
    """The input was usable but the run could not finish. Commands exit with status 1."""
