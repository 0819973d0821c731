"""A FIX client for the gateway, on a real QuickFIX initiator. This is the package's public Python API."""

from gateway.client.client import Client
from gateway.client.errors import (
    ClientError,
    ConnectError,
    DisconnectedError,
    LogonError,
    ReceiveTimeoutError,
)
from gateway.client.message import Fields, Message

__all__ = [
    "Client",
    "ClientError",
    "ConnectError",
    "DisconnectedError",
    "Fields",
    "LogonError",
    "Message",
    "ReceiveTimeoutError",
]
