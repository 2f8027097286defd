"""The failures that an operator can put right."""


class OperatorError(Exception):
    """Its text names the cause, and is shown without a traceback."""


class NewerFormatError(OperatorError):
    """Data that a later release has written, which this one must not touch."""
