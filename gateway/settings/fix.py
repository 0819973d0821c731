"""The settings of the three ways in: FIX, MQTT and HTTP."""

import re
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

from gateway.settings.addresses import is_loopback
from gateway.settings.document import ExistingPath, Section, Whole, complain, decode, plain_number

LOOPBACK = "127.0.0.1"


def _comp_id(text: str) -> str:
    # A CompID is also a level of an MQTT topic, and a part of a route.
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,31}", text):
        raise ValueError(
            "should be 1 to 32 letters, digits, '_', '.' or '-', and start with a letter or digit"
        )
    return text


def _prefix(text: str) -> str:
    if not re.fullmatch(r"[\w.-]+(/[\w.-]+)*", text):
        raise ValueError("should be topic levels of letters, digits, '_', '.' or '-', joined by '/'")
    return text


def _host_name(text: str) -> str:
    if re.search(r"/|^[^:]*:[0-9]*$", text):
        raise ValueError("should be a name or an address alone, with no scheme or port")
    return text.lower()


CompId = Annotated[str, AfterValidator(_comp_id)]
Port = Annotated[Whole, Field(ge=0, le=65_535)]
Count = Annotated[Whole, Field(ge=0, le=2**40)]
Seconds = Annotated[float, BeforeValidator(plain_number), Field(gt=0, le=86_400, allow_inf_nan=False)]
Host = Annotated[str, Field(min_length=1), AfterValidator(_host_name)]


def _resolve_secret(section: Section, key: str, info: ValidationInfo) -> None:
    """A secret is given in one way of three: as it is, in a variable, or in a file."""
    given = [name for name in (key, f"{key}_env", f"{key}_file") if getattr(section, name) is not None]
    if not given:
        return
    if len(given) > 1:
        complain([(given[1], f"cannot be set together with {given[0]}")])
    source = getattr(section, given[0])
    if given[0] == key:
        secret = source.get_secret_value()
    elif given[0].endswith("_env"):
        secret = ((info.context or {}).get("environment") or {}).get(source, "")
        # What is not like a variable's name may be the secret, put here by mistake.
        if not re.fullmatch(r"[A-Z]+(_[A-Z0-9]+)*", source):
            source = "the variable that it names"
    else:
        try:
            secret = decode(source.read_bytes()).rstrip("\n")
        except OSError as error:
            complain([(given[0], f"cannot read {source}: {error.strerror}")])
    if not secret:
        complain([(given[0], "is empty" if given[0] == key else f"{source} is empty or not set")])
    if not secret.isprintable():
        complain([(given[0], "should be one line, with no control character")])
    setattr(section, key, SecretStr(secret))


class _WithPassword(Section):
    password: SecretStr | None = None
    password_env: str | None = None
    password_file: ExistingPath | None = None

    @model_validator(mode="after")
    def _read_password(self, info: ValidationInfo) -> Self:
        _resolve_secret(self, "password", info)
        return self


class SessionSettings(_WithPassword):
    comp_id: CompId = "BROKER1"
    version: Literal["FIX.4.2", "FIX.4.4"] = "FIX.4.2"
    role: Literal["broker", "market_maker", "drop_copy"] = "broker"
    copies: list[CompId] = []
    dialect: Literal["standard", "cboe"] = "standard"
    allowed_addresses: list[IPvAnyNetwork] = []
    sequence_reset: Literal["on_request", "never", "logon", "daily"] = "on_request"
    cancel_on_disconnect: Literal["none", "day", "all"] = "none"
    max_messages_per_second: Count = 5_000
    max_order_size: Count = 25_000
    max_open_orders: Count = 200_000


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
        traders = {session.comp_id for session in sessions if session.role != "drop_copy"}
        found = []
        for index, session in enumerate(sessions):
            if any(other.comp_id == session.comp_id for other in sessions[:index]):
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
        complain(found)
        return sessions


class MqttSettings(_WithPassword):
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

    @model_validator(mode="after")
    def _safe(self) -> Self:
        found = []
        if self.password is not None and self.username is None:
            found.append(("username", "is required with a password"))
        if self.embedded and self.password is None and not is_loopback(self.host):
            found.append(("password", "is required, since the embedded broker would listen off loopback"))
        if self.embedded and self.tls:
            found.append(("tls", "needs an outside broker: set embedded = false"))
        if not self.tls and (self.tls_ca or self.tls_cert or self.tls_key):
            found.append(("tls", "should be true, since a certificate is given"))
        if self.tls_key and not self.tls_cert:
            found.append(("tls_cert", "is required with tls_key"))
        if not self.embedded and not self.port:
            found.append(("port", "should be the outside broker's port"))
        complain(found)
        return self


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
        _resolve_secret(self, "token", info)
        if self.token is None and not is_loopback(self.host):
            complain([("token", f"is required, since {self.host} is not a loopback address")])
        return self
