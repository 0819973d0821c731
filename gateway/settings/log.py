"""The settings of the log."""

from typing import Literal

from gateway.settings.document import Section


class LogSettings(Section):
    level: Literal["debug", "info", "warning", "error"] = "info"
    format: Literal["auto", "json", "text"] = "auto"
    fix_messages: bool = False
