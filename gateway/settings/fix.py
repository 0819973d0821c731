"""The settings of the FIX port and its sessions."""

import re
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    IPvAnyNetwork,
    SecretStr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from gateway.settings.addresses import LOOPBACK, Host, Port
from gateway.settings.document import ExistingPath, Section, Whole, complain, plain_number
from gateway.settings.secrets import PASSWORD_ROUNDS, Digest, WithPassword, resolve_secret


def _comp_id(text: str) -> str:
    # A CompID is also a level of an MQTT topic, and a part of a route.
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,31}", text):
        raise ValueError(
            "should be 1 to 32 letters, digits, '_', '.' or '-', and start with a letter or digit"
        )
    return text


CompId = Annotated[str, AfterValidator(_comp_id)]
Count = Annotated[Whole, Field(ge=0, le=2**40)]
Seconds = Annotated[float, BeforeValidator(plain_number), Field(gt=0, le=86_400, allow_inf_nan=False)]


class CboePort(Section):
    """What a firm asks Cboe to turn on for a port."""

    working_price: bool = False
    capacity: bool = False
    trade_changes: bool = False
    reserve_reloads: bool = False
    done_for_day: bool = False
    carried_orders: bool = False
    cancel_on_halt: bool | None = None
    drop_copy: Literal["fills", "orders"] = "fills"
    drop_copy_source: bool = False


_PORT_DEFAULTS = {"routing": "route", "sequence_reset": "daily", "cancel_on_disconnect": "all"}


class SessionSettings(WithPassword):
    comp_id: CompId = "BROKER1"
    version: Literal["FIX.4.2", "FIX.4.4"] = "FIX.4.2"
    firm: CompId | None = None
    api_token: SecretStr | None = None
    api_token_env: str | None = None
    api_token_file: ExistingPath | None = None
    role: Literal["broker", "market_maker", "drop_copy"] = "broker"
    copies: list[CompId] = []
    dialect: Literal["standard", "cboe", "cboe_strict"] = "standard"
    cboe_port: CboePort = CboePort()
    routing: Literal["book_only", "route"] = "book_only"
    allowed_addresses: list[IPvAnyNetwork] = []
    sequence_reset: Literal["on_request", "never", "logon", "daily"] = "on_request"
    cancel_on_disconnect: Literal["none", "day", "all"] = "none"
    max_messages_per_second: Count = 5_000
    max_order_size: Count = 25_000
    max_open_orders: Count = 200_000
    max_drilling_orders: Count = 500
    news: bool = False

    @cached_property
    def digests(self) -> dict[str, Digest]:
        """Of `password` and `api_token`, where the session has them."""
        # Each request is tried against every session's token, so a token's digest must be quick.
        given = (("password", self.password, PASSWORD_ROUNDS), ("api_token", self.api_token, 1))
        return {key: Digest.of(secret.get_secret_value(), rounds) for key, secret, rounds in given if secret}

    @cached_property
    def firm_name(self) -> str:
        return self.firm or self.comp_id

    @property
    def hears_of_busts(self) -> bool:
        return self.dialect != "cboe_strict" or self.cboe_port.trade_changes

    @model_validator(mode="after")
    def _as_a_cboe_port(self) -> Self:
        if self.dialect != "cboe_strict":
            complain([("cboe_port", 'needs dialect = "cboe_strict"')] * (self.cboe_port != CboePort()))
            return self
        if self.version != "FIX.4.2":
            complain([("version", 'should be "FIX.4.2", the only version of Cboe\'s port')])
        # Past pydantic, so that these keys still count as not given if the dialect changes.
        vars(self).update({k: v for k, v in _PORT_DEFAULTS.items() if k not in self.model_fields_set})
        return self

    @model_validator(mode="after")
    def _read_secrets(self, info: ValidationInfo) -> Self:
        resolve_secret(self, "api_token", info)
        token = self.api_token.get_secret_value() if self.api_token else ""
        if token != token.strip():
            complain([("api_token", "should have no space at either end, which an HTTP header would lose")])
        return self


class FixTls(Section):
    cert: ExistingPath
    key: ExistingPath | None = None
    client_ca: ExistingPath | None = None


class FixSettings(Section):
    host: Host = LOOPBACK
    port: Port = 9878
    comp_id: CompId = "GATEWAY"
    tls: FixTls | None = None
    max_message_bytes: Annotated[Whole, Field(ge=512, le=2**24)] = 65_536
    max_connections: Annotated[Whole, Field(ge=1, le=65_536)] = 256
    max_clock_skew_s: Annotated[Whole, Field(ge=1, le=2**30)] = 120
    logon_timeout_s: Seconds = 5
    stall_timeout_s: Seconds = 5
    sessions: list[SessionSettings] = []

    @field_validator("sessions")
    @classmethod
    def _consistent(cls, sessions: list[SessionSettings]) -> list[SessionSettings]:
        complain(cls.mistakes_among(sessions))
        return sessions

    @staticmethod
    def mistakes_among(sessions: list[SessionSettings]) -> list[tuple[str, str]]:
        traders = {session.comp_id for session in sessions if session.role != "drop_copy"}
        found, firsts, holders = [], dict[str, int](), dict[SecretStr, str]()
        for index, session in enumerate(sessions):
            token = session.api_token
            if token is not None and holders.setdefault(token, session.firm_name) != session.firm_name:
                found.append((f"[{index}].api_token", "is another firm's too"))
            if firsts.setdefault(session.comp_id, index) != index:
                found.append((f"[{index}].comp_id", f"{session.comp_id} is listed twice"))
            if (session.role == "drop_copy") != bool(session.copies):
                found.append(
                    (f"[{index}].copies", 'a session with role = "drop_copy", and no other, needs copies')
                )
            found += [
                (f"[{index}].copies", f"{name} is not a broker's or a market maker's session")
                for name in session.copies
                if name not in traders
            ]
        return found
