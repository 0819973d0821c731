"""A gateway in a process of its own, as the counterparty in your tests. This is public API.

pytest imports this package in every run, for its plugin, so the names are loaded when first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gateway.errors import GatewayError
    from gateway.http_client import ApiError
    from gateway.testing.counterparty import Gateway, start
    from gateway.testing.subscription import Subscription

__all__ = ["ApiError", "Gateway", "GatewayError", "Subscription", "start"]

_MODULES = {
    "ApiError": "gateway.http_client",
    "Gateway": "gateway.testing.counterparty",
    "GatewayError": "gateway.errors",
    "Subscription": "gateway.testing.subscription",
    "start": "gateway.testing.counterparty",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)
