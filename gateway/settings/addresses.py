"""A listener's host and port, and what they mean to those who connect to it."""

import ipaddress
import re
from typing import Annotated

from pydantic import AfterValidator, Field

from gateway.settings.document import Whole

LOOPBACK = "127.0.0.1"


def _host_name(text: str) -> str:
    if re.search(r"/|^[^:]*:[0-9]*$", text):
        raise ValueError("should be a name or an address alone, with no scheme or port")
    return text.lower()


Port = Annotated[Whole, Field(ge=0, le=65_535)]
Host = Annotated[str, Field(min_length=1), AfterValidator(_host_name)]


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def reachable(host: str) -> str:
    """Where to connect, from the same machine, to what listens on `host`."""
    return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
