"""The embedded broker, for a gateway that has no other."""

import hmac
from typing import Any

from amqtt.broker import Broker
from amqtt.contexts import BrokerConfig
from amqtt.plugins.base import BaseAuthPlugin

from gateway.mqtt.pipe import Setup


class OneAccount(BaseAuthPlugin):  # type: ignore[misc]
    """amqtt makes its plugins from their names, so the account is left on the class."""

    account: tuple[str, str] | None = None

    async def authenticate(self, *, session: Any) -> bool:
        if self.account is None:
            return True
        given = (session.username or "", session.password or "")
        matches = [
            hmac.compare_digest(a.encode(), b.encode()) for a, b in zip(self.account, given, strict=True)
        ]
        return all(matches)


async def start(setup: Setup) -> Any:
    if setup.username and setup.password:
        OneAccount.account = (setup.username, setup.password)
    host = f"[{setup.host}]" if ":" in setup.host else setup.host
    listener = {"type": "tcp", "bind": f"{host}:{setup.port}"}
    broker = Broker(
        BrokerConfig.from_dict(
            {"listeners": {"default": listener}, "plugins": {f"{__name__}.OneAccount": {}}}
        )
    )
    await broker.start()
    return broker
