"""The one exception that bad input raises."""


class InputError(ValueError):
    """A parameter, file or measurement is unusable. The message is one line: where, why, and the mend."""
