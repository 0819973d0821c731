"""The settings of the log and the wire log."""

from typing import Annotated, Literal

from pydantic import Field

from gateway.settings.document import LocalPath, Section, Whole

Level = Literal["debug", "info", "warning", "error"]
OrderLines = Literal["all", "notable", "none"]


class LogSettings(Section):
    level: Level = "info"
    format: Literal["auto", "json", "text"] = "auto"
    orders: OrderLines = "all"
    fix_messages: bool = False
    buffer_bytes: Annotated[Whole, Field(ge=2**12, le=2**32)] = 2**25
    wire: bool = False
    wire_dir: LocalPath | None = None
    wire_file_bytes: Annotated[Whole, Field(ge=2**12, le=2**40)] = 2**26
    wire_backups: Annotated[Whole, Field(ge=0, le=10_000)] = 5


class LogChange(Section):
    """What may change while the gateway runs. A key that is left out stays as it is."""

    level: Level | None = None
    orders: OrderLines | None = None
    fix_messages: bool | None = None
    wire: bool | None = None
