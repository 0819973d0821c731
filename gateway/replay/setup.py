"""The settings of a replay's gateway. A user's file gives only the market and the sessions' own."""

import json
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from datetime import time as time_of_day
from pathlib import Path
from typing import Any

from gateway.errors import GatewayError
from gateway.fix.dialects import cboe_port
from gateway.lint.reading import LONGEST_MESSAGE
from gateway.market.times import format_time
from gateway.replay.script import MOST_SESSIONS, Client, Script
from gateway.settings.document import read_toml
from gateway.settings.load import load

_VENUES = {"CBOE": "C1", "CTWO": "C2", "BATS": "BZX", "EDGX": "EDGX"}
"""By Cboe's own CompIDs."""
_MARKET_KEYS = ("venue", "hours", "classes", "risk")
_ABOUT_ACCESS = re.compile(r"password|api_token|allowed_addresses|sequence_reset|copies")
_NOT_IN_A_COMP_ID = re.compile(r"^[^A-Za-z0-9]+|[^A-Za-z0-9_.-]")


@dataclass
class Setup:
    toml: str
    sessions: dict[int, dict[str, Any]]
    assumptions: list[str]


def setup_for(script: Script, config: Path | None, dialect: str | None) -> Setup:
    given = _given(config)
    first = next(iter(script.clients.values()))
    settings: dict[str, Any] = {
        "venue": _VENUES.get(first.target, "C2"),
        "hours": "always_open",
        "classes": {},
    }
    settings |= {key: given[key] for key in _MARKET_KEYS if key in given}
    configured = {each.get("comp_id", "BROKER1"): each for each in given.get("fix", {}).get("sessions", [])}
    sessions: dict[int, dict[str, Any]] = {}
    for number, client in script.clients.items():
        taken = [each["comp_id"] for each in sessions.values()]
        sessions[number] = _session(client, configured.get(client.comp_id, {}), dialect, taken)
    start = format_time(script.start or time.time_ns())
    settings |= {
        "clock": {"mode": "manual", "start": start},
        "fix": {
            "sessions": list(sessions.values()),
            "max_connections": MOST_SESSIONS + 1,
            "stall_timeout_s": 86_400,  # a session's reports are read with its next request
            "max_message_bytes": 2 * LONGEST_MESSAGE,
        },
    }
    clock = "and follows the log's SendingTime" if script.start else "since the log gives no usable time"
    assumptions = [
        f"Venue {settings['venue']}, hours {settings['hours']}. Market time starts at {start}, {clock}.",
        *(
            f"{script.clients[number].comp_id} speaks {each['version']} in the {each['dialect']} dialect."
            for number, each in sessions.items()
        ),
    ]
    return Setup(
        "".join(f"{key} = {_toml(value)}\n" for key, value in settings.items()), sessions, assumptions
    )


def _given(config: Path | None) -> dict[str, Any]:
    if config is None:
        return {}
    settings, given = load(config), read_toml(config)
    for name, each in given.get("classes", {}).items():
        if "chain" in each:
            each["chain"] = str(Path(settings.classes[name].chain or "").resolve())
    return given


def _session(
    client: Client, given: Mapping[str, Any], dialect: str | None, taken: list[str]
) -> dict[str, Any]:
    name = _NOT_IN_A_COMP_ID.sub("", client.comp_id)[:26] or "CLIENT"
    is_for_cboe = client.target in _VENUES and client.version == cboe_port.VERSION
    dialect = dialect or given.get("dialect") or ("cboe_strict" if is_for_cboe else "standard")
    if dialect == "cboe_strict" and client.version != cboe_port.VERSION:
        raise GatewayError(
            f"{client.comp_id} speaks {client.version}, which cboe_strict does not: give --dialect"
        )
    session = {key: value for key, value in given.items() if not _ABOUT_ACCESS.match(key)}
    if dialect != "cboe_strict":
        session.pop("cboe_port", None)
    return session | {
        "comp_id": name if name not in taken else f"{name}.{len(taken) + 1}",
        "firm": given.get("firm", name),
        "version": client.version,
        "role": "market_maker" if given.get("role") == "market_maker" else "broker",
        "dialect": dialect,
        "max_messages_per_second": 0,  # the replay runs faster than the log did
    }


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, date | time_of_day):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)
