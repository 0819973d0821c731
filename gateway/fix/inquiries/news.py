"""Sends News (B) when a class's parameters change, and when a class or a series is halted or resumed."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from gateway.fix.inquiries.channel import Channel
from gateway.fix.wire import timestamp
from gateway.market.book.order_store import Changes
from gateway.market.events import Operated
from gateway.market.market import Market
from gateway.market.rules.parameters import ClassRules
from gateway.settings.classes import write_rules

_NORMAL, _FLASH = "0", "1"
_STATE_CHANGES = {
    "halt": (_FLASH, "is halted", "Open orders stay, and queue for the reopening."),
    "resume": (_NORMAL, "is no longer halted", "Trading starts again with an opening auction."),
}


class News:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._readers: dict[Channel, None] = {}
        self._rules: dict[str, ClassRules] = {}
        """Each public class's parameters as the readers know them."""

    def __bool__(self) -> bool:
        return bool(self._readers)

    def add(self, channel: Channel) -> None:
        if not self._readers:
            self._rules = {name: each.rules for name, each in self._market.listings.classes.items()}
        self._readers[channel] = None

    def drop(self, channel: Channel) -> None:
        self._readers.pop(channel, None)

    def committed(self, changes: Changes) -> None:
        for name, option_class in changes.classes.items():
            old = self._rules.pop(name, None)
            if option_class is not None and not option_class.market:
                self._rules[name] = option_class.rules
                if old is not None and old != option_class.rules:
                    lines = list(_differences(write_rules(old), write_rules(option_class.rules)))
                    self._send(_NORMAL, f"parameters: the parameters of class {name} have changed", lines)
        for event in changes.events:
            if type(event) is Operated and event.action in _STATE_CHANGES:
                self._state_changed(event.action, event.details["target"])

    def _state_changed(self, action: str, target: str) -> None:
        urgency, now, consequence = _STATE_CHANGES[action]
        kind = "class" if target in self._rules else "series"
        self._send(urgency, f"{action}: {kind} {target} {now}", [consequence])

    def _send(self, urgency: str, headline: str, lines: list[str]) -> None:
        start = f"42={timestamp(self._market.store.now)}\x0161={urgency}\x01148={headline}\x01"
        body = f"{start}33={len(lines)}\x01" + "".join(f"58={line}\x01" for line in lines)
        for channel in self._readers:
            channel.send("B", body)


def _differences(old: Mapping[str, Any], new: Mapping[str, Any], path: str = "") -> Iterator[str]:
    for key, value in new.items():
        if isinstance(value, dict) and isinstance(old[key], dict):
            yield from _differences(old[key], value, f"{path}{key}.")
        elif value != old[key]:
            yield f"{path}{key} is {_shown(value)}, and was {_shown(old[key])}"


def _shown(value: object) -> str:
    if isinstance(value, list):
        return "; ".join(map(_shown, value)) or "none"
    if isinstance(value, dict) and value.keys() & {"amount", "percent"}:  # a price band
        amount = value.get("amount") or f"{value['percent']}%"
        return f"{amount} up to {value['up_to']}" if "up_to" in value else f"{amount} above that"
    return value if isinstance(value, str) else json.dumps(value)
