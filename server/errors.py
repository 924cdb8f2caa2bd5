"""Why a server cannot start or go on."""


class StopError(Exception):
    """Its message is for the operator: what is wrong, and where."""
