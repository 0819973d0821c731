"""The MQTT accounts of the sessions that are added while the gateway runs.

The journal says which accounts there should be, and the MQTT broker is brought into line after each
change and each connection. A password is derived from the gateway's own and a salt. So none is
stored, and an account can still be made after an outage or a restart.
"""

import asyncio
import hmac
import secrets
from collections.abc import Sequence
from contextlib import suppress

import structlog
from msgspec import Struct, json

from gateway.core.sequencer import Sequencer
from gateway.errors import GatewayError
from gateway.journal.store import Journal
from gateway.settings.mqtt import MqttSettings
from gateway.views import Json

log = structlog.get_logger()

_KEY = "mqtt/account/"
_WAIT_SECONDS = 3
_RETRY_SECONDS = 5


class _Stored(Struct):
    salt: str
    copies: list[str]


class Accounts:
    def __init__(self, settings: MqttSettings, sequencer: Sequencer, journal: Journal) -> None:
        self.fault: str | None = None
        """Why the last attempt to bring the MQTT broker into line failed."""
        self._settings, self._sequencer, self._journal = settings, sequencer, journal
        self._changed, self._in_line = asyncio.Event(), asyncio.Event()
        self._task: asyncio.Task[None] | None = None
        # No CompID has an '@', so no session can take the name of a user that the MQTT broker already has.
        self._suffix = "@" + settings.prefix.replace("/", ":")

    @property
    def pending(self) -> bool:
        return self._settings.accounts and not self._in_line.is_set()

    def create(self, comp_id: str, copies: Sequence[str] = ()) -> Json | None:
        """An account with a new password, stored with the next commit. None unless `mqtt.accounts` is set."""
        if not self._settings.accounts:
            return None
        stored = _Stored(secrets.token_hex(16), list(copies))
        self._store(comp_id, stored)
        return self._login(comp_id, stored)

    def set_copies(self, comp_id: str, copies: Sequence[str]) -> None:
        """Whose executions a drop copy reads. Its password stays."""
        if stored := self._stored().get(comp_id):
            self._store(comp_id, _Stored(stored.salt, list(copies)))

    def remove(self, comp_id: str) -> None:
        if comp_id in self._stored():
            self._store(comp_id, None)

    async def applied(self) -> bool:
        """Waits a moment for the MQTT broker. If it has not taken every change by then, it will later."""
        if self.pending and self._task is not None:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._in_line.wait(), _WAIT_SECONDS)
        return not self.pending

    def connected(self) -> None:
        self.disconnected()
        if self._settings.accounts:
            self._in_line.clear()
            self._task = asyncio.create_task(self._keep_in_line())

    def disconnected(self) -> None:
        if self._task is not None:
            self._task.cancel()
            self._task = None

    def _stored(self) -> dict[str, _Stored]:
        rows = self._journal.items(_KEY)
        return {key.removeprefix(_KEY): json.decode(value, type=_Stored) for key, value in rows}

    def _store(self, comp_id: str, stored: _Stored | None) -> None:
        self._journal.put(_KEY + comp_id, None if stored is None else json.encode(stored))
        self._sequencer.request_commit()
        self._in_line.clear()
        self._changed.set()

    def _login(self, comp_id: str, stored: _Stored) -> Json:
        prefix, secret = self._settings.prefix, self._settings.password
        assert secret is not None
        digest = hmac.digest(
            secret.get_secret_value().encode(), f"{comp_id} {stored.salt}".encode(), "sha256"
        )
        executions = [f"{prefix}/executions/{name}" for name in dict.fromkeys([comp_id, *stored.copies])]
        return {
            "username": comp_id + self._suffix,
            "password": digest[:24].hex(),
            "topics": [*executions, f"{prefix}/md/#", f"{prefix}/status"],
        }

    async def _keep_in_line(self) -> None:
        from gateway.mqtt import dynamic_security  # slow to import, and often not needed

        while not self._sequencer.failed.is_set():
            self._changed.clear()
            self._sequencer.commit()
            wanted = [
                dynamic_security.Account(**self._login(comp_id, stored), salt=stored.salt)
                for comp_id, stored in self._stored().items()
            ]
            try:
                made, removed = await dynamic_security.apply(self._settings, self._suffix, wanted)
            except GatewayError as error:
                if str(error) != self.fault:
                    log.warning("mqtt_accounts_failed", text=str(error))
                self.fault = str(error)
                await asyncio.sleep(_RETRY_SECONDS)
                continue
            self.fault = None
            if made or removed:
                log.info("mqtt_accounts_changed", made=made, removed=removed)
            if not self._changed.is_set():
                self._in_line.set()
                await self._changed.wait()
