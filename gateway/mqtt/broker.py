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


class _Broker(Broker):  # type: ignore[misc]
    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Any
    ) -> None:
        """amqtt 0.12 would send a client that connects the retained messages of everyone's subscriptions."""
        if any(holder is session for holder, _ in self.subscriptions.get(subscription[0], ())):
            await super()._publish_retained_messages_for_subscription(subscription, session)


async def start(setup: Setup) -> Any:
    if setup.username and setup.password:
        OneAccount.account = (setup.username, setup.password)
    host = f"[{setup.host}]" if ":" in setup.host else setup.host
    listener = {"type": "tcp", "bind": f"{host}:{setup.port}"}
    broker = _Broker(
        BrokerConfig.from_dict(
            {"listeners": {"default": listener}, "plugins": {f"{__name__}.OneAccount": {}}}
        )
    )
    await broker.start()
    return broker
