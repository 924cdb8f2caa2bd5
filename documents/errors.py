"""A file that cannot be read."""


class DocumentError(ValueError):
    """The message names the place in the file and the cause, for the person who sent it."""
