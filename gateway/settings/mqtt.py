"""The settings of the MQTT broker and the topics."""

import re
from typing import Annotated, Self

from pydantic import (
    AfterValidator,
    Field,
    model_validator,
)

from gateway.settings.addresses import LOOPBACK, Host, Port, is_loopback
from gateway.settings.document import ExistingPath, Whole, complain
from gateway.settings.secrets import WithPassword


def _prefix(text: str) -> str:
    if not re.fullmatch(r"[\w.-]+(/[\w.-]+)*", text):
        raise ValueError("should be topic levels of letters, digits, '_', '.' or '-', joined by '/'")
    return text


class MqttSettings(WithPassword):
    embedded: bool = True
    host: Host = LOOPBACK
    port: Port = 1883
    prefix: Annotated[str, AfterValidator(_prefix)] = "gateway"
    username: str | None = None
    tls: bool = False
    tls_ca: ExistingPath | None = None
    tls_cert: ExistingPath | None = None
    tls_key: ExistingPath | None = None
    keepalive_s: Annotated[Whole, Field(ge=1, le=3_600)] = 10
    max_payload_bytes: Annotated[Whole, Field(ge=128, le=2**20)] = 4_096
    max_queued_bytes: Annotated[Whole, Field(ge=2**20, le=2**40)] = 2**30
    accounts: bool = False

    @model_validator(mode="after")
    def _safe(self) -> Self:
        found = []
        if self.password is not None and self.username is None:
            found.append(("username", "is required with a password"))
        if self.embedded and self.password is None and not is_loopback(self.host):
            found.append(
                ("password", "is required, since the embedded MQTT broker would listen off loopback")
            )
        if self.embedded and self.tls:
            found.append(("tls", "needs an outside MQTT broker: set embedded = false"))
        if not self.tls and (self.tls_ca or self.tls_cert or self.tls_key):
            found.append(("tls", "should be true, since a certificate is given"))
        if self.tls_key and not self.tls_cert:
            found.append(("tls_cert", "is required with tls_key"))
        if not self.embedded and not self.port:
            found.append(("port", "should be the outside MQTT broker's port"))
        if self.accounts and self.embedded:
            found.append(("accounts", "needs an outside Mosquitto: set embedded = false"))
        elif self.accounts and self.password is None:
            found.append(("password", "is required with accounts"))
        complain(found)
        return self
