"""Settings from their three sources: the demo, then a file, then the environment."""

import json
import os
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from gateway.settings import demo
from gateway.settings.document import SettingsError, read_toml, validate
from gateway.settings.model import ClockSettings, Settings

_PREFIX = "GATEWAY_"
_CAPITALS_BELOW = ("classes", "quotes")


def load(path: Path | None = None, environment: Mapping[str, str] = os.environ) -> Settings:
    data = read_toml(path) if path else {}
    fix = data.setdefault("fix", {})
    if isinstance(fix, dict):
        fix.setdefault("sessions", demo.sessions())
    if "classes" not in data:
        clock = {"clock": data.get("clock", {})}
        _overlay_all(clock, {k: v for k, v in environment.items() if k.startswith(f"{_PREFIX}CLOCK")})
        data["classes"] = demo.classes(_today(clock["clock"]))
    mistakes = _overlay_all(data, environment)
    try:
        settings = validate(Settings, data, path.parent if path else None)
    except SettingsError as error:
        raise SettingsError(*mistakes, *error.mistakes) from None
    if mistakes:
        raise SettingsError(*mistakes)
    return settings


def _today(clock: object) -> date:
    with suppress(SettingsError):  # it is reported with the rest
        settings = validate(ClockSettings, clock)
        if settings.mode == "manual" and settings.start:
            return settings.start.date()
    return datetime.now(UTC).date()


def _overlay_all(data: dict[str, Any], environment: Mapping[str, str]) -> list[str]:
    mistakes = []
    for name in sorted(name for name in environment if name.startswith(_PREFIX)):
        keys = name.removeprefix(_PREFIX).lower().split("__")
        # Other programs set names such as GATEWAY_INTERFACE and GATEWAY_PORT_80_TCP.
        if len(keys) > 1 or keys[0] in Settings.model_fields:
            try:
                _overlay(data, keys, environment[name])
            except LookupError as error:
                mistakes.append(f"{name}: {error.args[0]}")
    return mistakes


def _overlay(node: Any, keys: list[str], text: str) -> None:
    parent = ""
    for depth, key in enumerate(keys, 1):
        if not isinstance(node, dict | list):
            raise LookupError(f"{parent} has no keys below it")
        place: Any = (
            _index(node, key) if isinstance(node, list) else key.upper() if parent in _CAPITALS_BELOW else key
        )
        if depth == len(keys):
            node[place] = text if key in ("password", "token") else _value(text)
        else:
            node = node.setdefault(place, {}) if isinstance(node, dict) else node[place]
        parent = key


def _index(items: list[Any], key: str) -> Any:
    """A session is named by its CompID or its position. One past the last adds a session."""
    for index, item in enumerate(items):
        if isinstance(item, dict) and str(item.get("comp_id")).lower() == key:
            return index
    if not (key.isascii() and key.isdigit()) or int(key) > len(items):
        raise LookupError(
            f"{key.upper()} is neither a session's CompID nor a position from 0 to {len(items)}"
        )
    if int(key) == len(items):
        items.append({})
    return int(key)


def _value(text: str) -> object:
    """A list or a table is written as JSON or TOML. Anything else is left for its key to read."""
    if text.startswith(("[", "{")):
        with suppress(ValueError):
            return json.loads(text, parse_float=Decimal)
        with suppress(ValueError):
            return tomllib.loads(f"value = {text}", parse_float=Decimal)["value"]
    return text
