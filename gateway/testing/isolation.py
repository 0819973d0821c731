"""Turns a project's settings into those of a gateway that shares nothing with any other."""

import json
import os
import tempfile
from datetime import UTC, datetime
from pathlib import Path

from gateway.settings import demo
from gateway.settings.addresses import LOOPBACK
from gateway.settings.document import read_toml
from gateway.settings.load import load
from gateway.settings.model import Settings

_START = "2027-01-04T10:00:00-05:00"
_SERIES = "XYZ270618C00100000"


def isolated(given: str | Path) -> tuple[Settings, dict[str, str]]:
    """The settings as the gateway will read them, and the variables that make them so."""
    if isinstance(given, str):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "gateway.toml")
            path.write_text(given, encoding="utf-8")
            return isolated(path)
    written = read_toml(given)
    prefix = _table(written, "mqtt").get("prefix", "gateway")
    overrides = {
        "GATEWAY_FIX__HOST": LOOPBACK,
        "GATEWAY_HTTP__HOST": LOOPBACK,
        "GATEWAY_MQTT": json.dumps({"prefix": prefix, "port": 0}, default=str),
    }
    if _table(written, "log").get("level") != "debug":  # the ports are read from a line at this level
        overrides["GATEWAY_LOG__LEVEL"] = "info"
    clock = _table(written, "clock")
    is_manual = clock.get("mode", "manual") == "manual"
    starts_as_we_choose = is_manual and "start" not in clock
    if "mode" not in clock:
        overrides["GATEWAY_CLOCK__MODE"] = "manual"
    if starts_as_we_choose:
        overrides["GATEWAY_CLOCK__START"] = _START
    if "classes" not in written:
        start = _load(given, overrides).clock.start or datetime.now(UTC)
        series = _SERIES if starts_as_we_choose else demo.series(start.date())["normal"]
        # An empty book is a wide market, in which a test's first order would be repriced.
        plain = {"ticks": "penny_all", "series": [series], "wide_market": {"enabled": False}}
        overrides["GATEWAY_CLASSES"] = json.dumps({"XYZ": plain})
    return _load(given, overrides), overrides


def _table(written: dict[str, object], name: str) -> dict[str, object]:
    """Anything that is not a table is left for `load` to report."""
    table = written.get(name)
    return table if isinstance(table, dict) else {}


def _load(path: Path, overrides: dict[str, str]) -> Settings:
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("GATEWAY_")}
    return load(path, inherited | overrides)
