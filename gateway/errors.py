"""The one kind of failure that a person is told about in a line, with no traceback."""


class GatewayError(Exception):
    """The message names the cause, and what to do where that is not plain."""
