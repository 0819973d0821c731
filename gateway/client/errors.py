"""What the client raises."""


class ClientError(Exception):
    """The base of every error below. Its text names the cause."""


class ConnectError(ClientError):
    """No TCP or TLS connection could be made."""


class LogonError(ClientError):
    """The gateway refused the logon. The text holds its Logout's, if it sent one."""


class DisconnectedError(ClientError):
    """The session is over, so nothing more can be sent or will arrive."""


class ReceiveTimeoutError(ClientError, TimeoutError):
    """The session is up, but what was awaited did not come in time."""
