"""Reads the journal's commits as the messages that are published at QoS 1: executions and trades."""

import sqlite3
from collections.abc import Callable

from msgspec import json

from gateway.journal.history import DamagedCommitError, History
from gateway.market.events import Event, Rejected, Report, Trade, TradeAmended
from gateway.market.rules.venues import Venue
from gateway.mqtt import pipe
from gateway.mqtt.sender import Message
from gateway.views import market_data, orders

_MESSAGES_AT_ONCE = 2_000
_COMMITS_AT_ONCE = 1_000

_encode = json.Encoder().encode


class Reports:
    def __init__(self, history: History, prefix: str, on_damage: Callable[[pipe.Damaged], None]) -> None:
        self._history, self._prefix, self._on_damage = history, prefix, on_damage

    def after(self, position: int) -> tuple[int, list[Message], bool]:
        """The last of the next few commits, their messages, and whether more may follow."""
        messages: list[Message] = []
        for _ in range(_COMMITS_AT_ONCE):
            try:
                commit = self._history.commit_after(position)
            except DamagedCommitError as error:
                position = error.number
                self._on_damage(pipe.Damaged(position, str(error), skipped=True))
                continue
            except sqlite3.DatabaseError as error:
                if getattr(error, "sqlite_errorcode", 0) & 0xFF != sqlite3.SQLITE_BUSY:
                    self._on_damage(pipe.Damaged(position + 1, str(error), skipped=False))
                return position, messages, False
            if commit is None:
                return position, messages, False
            position, venue, events = commit
            try:
                self._add(messages, venue, events)
            except (ArithmeticError, LookupError, ValueError) as error:  # format 1 has no checksum
                self._on_damage(pipe.Damaged(position, repr(error), skipped=True))
            if len(messages) >= _MESSAGES_AT_ONCE:
                break
        return position, messages, True

    def _add(self, messages: list[Message], venue: Venue, events: list[Event]) -> None:
        prefix = self._prefix
        for event in events:
            if type(event) is Report or type(event) is Rejected:
                body = orders.execution(event, venue)
                messages.append((f"{prefix}/executions/{body['comp_id']}", _encode(body)))
            elif type(event) is Trade or type(event) is TradeAmended:
                if (event if isinstance(event, Trade) else event.trade).market:
                    continue  # a certification's private market
                body = market_data.public_trade(event)
                messages.append((f"{prefix}/md/{body['series']}/trades", _encode(body)))
