"""Settings from their three sources: the demo, then a file, then the environment."""

import difflib
import json
import os
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from gateway.settings import demo
from gateway.settings.document import SettingsError, exact, read_toml, validate
from gateway.settings.fix import SessionSettings
from gateway.settings.model import ClockSettings, Settings

_PREFIX = "GATEWAY_"
_CAPITALS_BELOW = ("classes", "quotes", "risk")
_DEFAULT_COMP_ID = SessionSettings().comp_id
_SECRETS = ("password", "token", "api_token")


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
        settings = validate(Settings, data, path.parent if path else None, environment)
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
    # Position 10 must come after position 2.
    for name in sorted((name for name in environment if name.startswith(_PREFIX)), key=_in_number_order):
        keys = name.removeprefix(_PREFIX).lower().split("__")
        if len(keys) > 1 or keys[0] in Settings.model_fields:
            try:
                _overlay(data, keys, environment[name])
            except LookupError as error:
                mistakes.append(f"{name}: {error.args[0]}")
        elif (meant := _misspelt(keys[0])) and not environment[name].startswith("tcp://"):
            mistakes.append(f"{name}: unknown variable; did you mean {_PREFIX}{meant.upper()}?")
    return mistakes


def _in_number_order(name: str) -> list[str]:
    return [key.zfill(9) if key.isdigit() else key for key in name.split("__")]


def _misspelt(key: str) -> str | None:
    """Only a near miss is ours. Other programs set GATEWAY_INTERFACE, or GATEWAY_HTTP_PORT=tcp://…"""
    section, _, rest = key.partition("_")
    field = Settings.model_fields.get(section)
    if field and rest in getattr(field.annotation, "model_fields", ()):
        return f"{section}__{rest}"
    return next(iter(difflib.get_close_matches(key, ("venue", "hours", "data_dir"), cutoff=0.85)), None)


def _overlay(node: Any, keys: list[str], text: str) -> None:
    parent = ""
    for depth, key in enumerate(keys, 1):
        if not isinstance(node, dict | list):
            raise LookupError(f"{parent} has no keys below it")
        place: Any = (
            _index(node, key) if isinstance(node, list) else key.upper() if parent in _CAPITALS_BELOW else key
        )
        if depth == len(keys):
            secret = re.sub("_(env|file)$", "", key)
            if secret in _SECRETS and isinstance(node, dict):  # whichever way the file gave it
                for way in ("", "_env", "_file"):
                    node.pop(secret + way, None)
            node[place] = text if key in _SECRETS else _value(text)
        else:
            node = node.setdefault(place, {}) if isinstance(node, dict) else node[place]
        parent = key


def _index(items: list[Any], key: str) -> Any:
    """A session is named by its CompID or its position. One past the last adds a session."""
    for index, item in enumerate(items):
        if isinstance(item, dict) and str(item.get("comp_id", _DEFAULT_COMP_ID)).lower() == key:
            return index
    if not (key.isascii() and key.isdigit()) or len(key) > 9 or int(key) > len(items):
        raise LookupError(
            f"{key.upper()} is neither a session's CompID nor a position from 0 to {len(items)}"
        )
    if int(key) == len(items):
        items.append({})
    return int(key)


def _value(text: str) -> object:
    """A list or a table is written as JSON or TOML. Anything else is left for its key to read."""
    if text.startswith(("[", "{")):
        with suppress(ValueError, RecursionError):
            return json.loads(text, parse_float=exact)
        with suppress(ValueError, RecursionError):
            return tomllib.loads(f"value = {text}", parse_float=exact)["value"]
    return text
