"""Adds, changes and removes sessions while the gateway runs, and keeps that through a restart.

A change to a session from the settings file lasts while the file gives that session what it gave before.
"""

import json
from collections.abc import Callable, Mapping
from typing import Any

from msgspec import Struct, msgpack

from gateway.core.order_entry import OrderEntry
from gateway.core.sequencer import Sequencer
from gateway.errors import GatewayError
from gateway.fix.session.acceptor import Acceptor
from gateway.fix.session.session import Session
from gateway.journal.store import Journal
from gateway.market.reasons import Notice, RefusedError
from gateway.service.operator import Operator
from gateway.settings.document import SettingsError, validate
from gateway.settings.fix import FixSettings, SessionSettings
from gateway.settings.model import Settings
from gateway.settings.secrets import Digest

MOST_SESSIONS = 1_000

_PREFIX = "changed_session/"
_FIRM = "firm_of/"
_SECRETS = ("password", "api_token")
_READ_HERE = tuple(f"{secret}_{source}" for secret in _SECRETS for source in ("env", "file"))
_NEED_A_NEW_LOGON = ("version", "dialect", "role", "cboe_port")
_REMOVED = Notice("configuration", "the session has been removed")


class _Stored(Struct):
    keys: dict[str, Any] | None
    """The keys that were given, but for secrets. None once the session is removed."""
    digests: dict[str, Digest]
    in_file: Digest | None
    """Of what the settings file gave the session at the time."""


class StoredSessions:
    """Makes `settings.fix.sessions` the sessions in force."""

    def __init__(self, settings: Settings, journal: Journal) -> None:
        self._journal = journal
        self._in_file = {each.comp_id: _as_text(each) for each in settings.fix.sessions}
        sessions = {each.comp_id: each for each in settings.fix.sessions}
        for key, value in journal.items(_PREFIX):
            comp_id, stored = key.removeprefix(_PREFIX), msgpack.decode(value, type=_Stored)
            given = self._in_file.get(comp_id)
            if not (stored.in_file.matches(given) if stored.in_file else given is None):
                journal.put(key, None)
            elif stored.keys is None:
                sessions.pop(comp_id, None)
            else:
                sessions[comp_id] = validate(SessionSettings, stored.keys)
                sessions[comp_id].digests.update(stored.digests)
        settings.fix.sessions = list(sessions.values())
        _check_together(settings)
        for each in sessions.values():
            if self.last_firm(each.comp_id) != each.firm_name:
                journal.put(_FIRM + each.comp_id, each.firm_name.encode())

    def keep(self, session: SessionSettings, *, removed: bool = False) -> None:
        given = self._in_file.get(session.comp_id)
        stored = _Stored(
            keys=None if removed else _keys(session),
            digests={} if removed else session.digests,
            in_file=None if given is None else Digest.of(given),
        )
        self._journal.put(_PREFIX + session.comp_id, msgpack.encode(stored))
        self._journal.put(_FIRM + session.comp_id, session.firm_name.encode())

    def last_firm(self, comp_id: str) -> str | None:
        value = self._journal.get(_FIRM + comp_id)
        return None if value is None else value.decode()


def _check_together(settings: Settings) -> None:
    """The file is sound, and so were the sessions that were added. An edit may have set them at odds."""
    sessions, ours = settings.fix.sessions, settings.http.token
    faults = _mistakes(sessions)
    plain = [(each.firm_name, each.api_token) for each in sessions if each.api_token]
    for each in sessions:
        if digest := each.digests.get("api_token"):
            others = [token for firm, token in plain if firm != each.firm_name]
            if ours is None:
                faults.append(f"session {each.comp_id} was given an api_token, so http.token must be set")
            elif each.api_token is None and any(
                digest.matches(t.get_secret_value()) for t in (ours, *others)
            ):
                faults.append(f"session {each.comp_id}: its api_token is another firm's or the operator's")
    if faults:
        raise GatewayError(
            f"the settings conflict with a session that was added or changed while running. {faults[0]}."
            " Undo the edit, or give that session in the file"
        )


def _mistakes(sessions: list[SessionSettings]) -> list[str]:
    comp_ids = {f"[{index}]": each.comp_id for index, each in enumerate(sessions)}
    keys = [(*key.split("."), mistake) for key, mistake in FixSettings.mistakes_among(sessions)]
    return [f"{name}: {mistake}, in session {comp_ids[index]}" for index, name, mistake in keys]


class Sessions:
    def __init__(
        self,
        settings: Settings,
        stored: StoredSessions,
        acceptor: Acceptor,
        operator: Operator,
        order_entry: OrderEntry,
        sequencer: Sequencer,
        interrupt: Callable[[str, str], None],
    ) -> None:
        """`interrupt` ends the certification test that a session is taking, and says why."""
        self._interrupt = interrupt
        self._settings, self._stored, self._acceptor = settings, stored, acceptor
        self._operator, self._order_entry, self._sequencer = operator, order_entry, sequencer

    @property
    def has_tokens(self) -> bool:
        return any("api_token" in each.digests for each in self._settings.fix.sessions)

    def firm_of(self, token: str) -> str | None:
        for each in self._settings.fix.sessions:
            if "api_token" in each.digests and each.digests["api_token"].matches(token):
                return each.firm_name
        return None

    def add(self, body: Mapping[str, Any]) -> Session:
        if body.get("comp_id") is None:
            raise SettingsError("comp_id: is required")
        new = self._read(body, None)
        if new.comp_id in self._acceptor.sessions:
            raise RefusedError("session_exists", f"there is a session with the CompID {new.comp_id} already")
        if self._stored.last_firm(new.comp_id) not in (None, new.firm_name):
            sentence = f"{new.comp_id} was another firm's, whose history the journal holds: choose another"
            raise RefusedError("session_exists", sentence)
        if len(self._acceptor.sessions) >= MOST_SESSIONS:
            raise RefusedError(
                "too_many_sessions", f"there are {MOST_SESSIONS:,} sessions, which is the limit"
            )
        self._put_in_force([*self._settings.fix.sessions, new])
        self._sequencer.commit()
        self._acceptor.put([new])
        return self._kept("add_session", new)

    def change(self, comp_id: str, body: Mapping[str, Any]) -> Session:
        """A key that is left out stays as it was, and None gives one its default."""
        session = self._operator.session(comp_id)
        old, new = session.settings, self._read(body, session.settings)
        if new.comp_id != comp_id:
            raise SettingsError("comp_id: cannot be changed; add a session, and remove this one")
        if (new.role, new.firm_name) != (old.role, old.firm_name) and self._order_entry.has_orders(comp_id):
            raise RefusedError("open_orders", f"cancel {comp_id}'s orders before changing its role or firm")
        if new.firm_name != old.firm_name and "api_token" in old.digests and "api_token" not in body:
            raise SettingsError(f"api_token: is {old.firm_name}'s; give another or null with the new firm")
        self._put_in_force([new if each is old else each for each in self._settings.fix.sessions])
        if any(getattr(new, key) != getattr(old, key) for key in _NEED_A_NEW_LOGON):
            self._retire(session, "the session's settings have changed")
            self._acceptor.put([new])
        else:
            session.change_limits(new)
            self._acceptor.connect_copies()
        return self._kept("change_session", new, keys=", ".join(body))

    def remove(self, comp_id: str) -> None:
        """Its open orders are cancelled."""
        session = self._operator.session(comp_id)
        if copies := [each.comp_id for each in self._settings.fix.sessions if comp_id in each.copies]:
            raise RefusedError("copied", f"the drop copy {copies[0]} copies {comp_id}: change it first")
        self._put_in_force([each for each in self._settings.fix.sessions if each.comp_id != comp_id])
        session.pending.discard()
        self._retire(session, _REMOVED.message)
        self._sequencer.begin()
        self._order_entry.cancel_all(comp_id, _REMOVED)
        self._stored.keep(session.settings, removed=True)
        self._operator.execute("remove_session", [], comp_id=comp_id)
        self._sequencer.commit()
        session.start_afresh()
        self._acceptor.remove(comp_id)

    def _read(self, body: Mapping[str, Any], old: SessionSettings | None) -> SessionSettings:
        if named := [key for key in _READ_HERE if key in body]:
            raise SettingsError(f"{named[0]}: only the settings file may name a variable or a file")
        keys = {**(_keys(old) if old else {}), **body}
        new = validate(SessionSettings, {key: value for key, value in keys.items() if value is not None})
        new.digests.update({k: v for k, v in (old.digests if old else {}).items() if k not in body})
        if new.api_token is not None:
            ours, token = self._settings.http.token, new.api_token.get_secret_value()
            if ours is None:
                raise SettingsError("api_token: needs http.token, or anyone could act as the operator")
            holder = self.firm_of(token)
            if token == ours.get_secret_value() or holder not in (None, new.firm_name):
                raise SettingsError("api_token: cannot be used; choose another")
        new.password = new.api_token = None
        return new

    def _put_in_force(self, sessions: list[SessionSettings]) -> None:
        if mistakes := _mistakes(sessions):
            raise SettingsError(*mistakes)
        self._settings.fix.sessions = sessions

    def _retire(self, session: Session, why: str) -> None:
        self._interrupt(session.settings.comp_id, why)
        session.faults.clear()
        session.log_out("operator", why)
        self._sequencer.commit()

    def _kept(self, action: str, settings: SessionSettings, **details: str) -> Session:
        self._stored.keep(settings)
        self._operator.execute(action, [], comp_id=settings.comp_id, **details)
        return self._acceptor.sessions[settings.comp_id]


def _keys(session: SessionSettings) -> dict[str, Any]:
    given = session.model_fields_set - {*_SECRETS, *_READ_HERE}
    return session.model_dump(mode="json", include=given)


def _as_text(session: SessionSettings) -> str:
    secrets = [secret and secret.get_secret_value() for secret in (session.password, session.api_token)]
    return json.dumps([_keys(session), secrets], sort_keys=True)
