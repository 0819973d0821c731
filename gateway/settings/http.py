"""The settings of the HTTP API."""

from typing import Annotated, Self

from pydantic import (
    Field,
    SecretStr,
    ValidationInfo,
    model_validator,
)

from gateway.settings.addresses import LOOPBACK, Host, Port, is_loopback
from gateway.settings.document import ExistingPath, Section, Whole, complain
from gateway.settings.secrets import resolve_secret


class HttpSettings(Section):
    host: Host = LOOPBACK
    port: Port = 8080
    token: SecretStr | None = None
    token_env: str | None = None
    token_file: ExistingPath | None = None
    allowed_hosts: list[Host] = []
    max_body_bytes: Annotated[Whole, Field(ge=1_024, le=2**30)] = 65_536
    max_chain_bytes: Annotated[Whole, Field(ge=1_024, le=2**30)] = 2**25

    @model_validator(mode="after")
    def _safe(self, info: ValidationInfo) -> Self:
        resolve_secret(self, "token", info)
        if self.token is None and not is_loopback(self.host):
            complain([("token", f"is required, since {self.host} is not a loopback address")])
        return self
