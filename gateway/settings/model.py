"""All the settings of one gateway."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, AwareDatetime, Field, ValidationInfo, field_validator, model_validator

from gateway.market.rules.schedule import Hours
from gateway.market.rules.venues import VENUES
from gateway.settings.certification import CertificationSettings
from gateway.settings.classes import ClassSettings, Root
from gateway.settings.document import LocalPath, Section, Whole, complain
from gateway.settings.fix import CompId, FixSettings
from gateway.settings.http import HttpSettings
from gateway.settings.log import LogSettings
from gateway.settings.mqtt import MqttSettings
from gateway.settings.risk import FirmRisk


def _this_century(moment: datetime) -> datetime:
    if not 2000 <= moment.year < 2099:
        raise ValueError("should be in the years 2000 to 2098")
    return moment.astimezone(UTC)


class ClockSettings(Section):
    mode: Literal["wall", "manual"] = "wall"
    start: Annotated[AwareDatetime, AfterValidator(_this_century)] | None = None


class JournalSettings(Section):
    sync: bool = False
    retention_days: Annotated[Whole, Field(ge=0, le=36_500)] = 30
    on_conflict: Literal["refuse", "cancel"] = "refuse"


class SimulatorSettings(Section):
    enabled: bool = False
    seed: Whole = 1
    interval_ms: Annotated[Whole, Field(ge=10, le=3_600_000)] = 250
    classes: list[Root] = []


class Settings(Section):
    venue: Literal["C1", "C2", "BZX", "EDGX"] = "C2"
    hours: Hours = Hours.ALWAYS_OPEN
    data_dir: LocalPath = Path("gateway-data")
    clock: ClockSettings = ClockSettings()
    fix: FixSettings = FixSettings()
    mqtt: MqttSettings = MqttSettings()
    http: HttpSettings = HttpSettings()
    journal: JournalSettings = JournalSettings()
    log: LogSettings = LogSettings()
    simulator: SimulatorSettings = SimulatorSettings()
    certification: CertificationSettings = CertificationSettings()
    classes: dict[Root, ClassSettings] = {}
    risk: dict[CompId, FirmRisk] = {}

    @model_validator(mode="after")
    def _firms_are_not_operators(self) -> Self:
        for index, session in enumerate(self.fix.sessions):
            key = f"fix.sessions[{index}].api_token"
            if session.api_token is not None and self.http.token is None:
                complain([(key, "needs http.token, or anyone could act as the operator")])
            if session.api_token is not None and session.api_token == self.http.token:
                complain([(key, "should not be http.token, which is the operator's")])
        return self

    @field_validator("classes")
    @classmethod
    def _consistent(cls, classes: dict[str, ClassSettings], info: ValidationInfo) -> dict[str, ClassSettings]:
        venue = VENUES[info.data.get("venue", "C1")]
        found = []
        owners: dict[str, str] = {}
        for name, settings in classes.items():
            found += [(f"{name}.{key}", message) for key, message in settings.mistakes(name, venue)]
            for root in settings.all_roots(name, classes):
                if owners.setdefault(root, name) != name:
                    found.append((f"{name}.roots", f"root {root} already belongs to class {owners[root]}"))
        complain(found)
        return classes
