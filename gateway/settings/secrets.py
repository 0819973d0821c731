"""A secret, given as it is, in a variable or in a file."""

import hashlib
import hmac
import os
import re
from typing import Self

from msgspec import Struct
from pydantic import (
    SecretStr,
    ValidationInfo,
    model_validator,
)

from gateway.settings.document import ExistingPath, Section, complain, decode

PASSWORD_ROUNDS = 1_000
"""Of PBKDF2. A logon is checked on the event loop, where more would let strangers delay every order."""


def resolve_secret(section: Section, key: str, info: ValidationInfo) -> None:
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


class Digest(Struct, frozen=True):
    """A secret in the form in which it is checked and stored."""

    salt: bytes
    value: bytes
    rounds: int

    @classmethod
    def of(cls, secret: str, rounds: int = PASSWORD_ROUNDS) -> "Digest":
        salt = os.urandom(16)
        return cls(salt, _hashed(secret, salt, rounds), rounds)

    def matches(self, given: str | None) -> bool:
        return given is not None and hmac.compare_digest(self.value, _hashed(given, self.salt, self.rounds))


def _hashed(secret: str, salt: bytes, rounds: int) -> bytes:
    return hashlib.pbkdf2_hmac("sha256", secret.encode(errors="surrogatepass"), salt, rounds)


class WithPassword(Section):
    password: SecretStr | None = None
    password_env: str | None = None
    password_file: ExistingPath | None = None

    @model_validator(mode="after")
    def _read_password(self, info: ValidationInfo) -> Self:
        resolve_secret(self, "password", info)
        return self
