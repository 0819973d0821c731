"""A scenario file: a class's parameters, and the steps to play in one of its series."""

import difflib
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, Field, PlainValidator, field_validator, model_validator

from gateway.market.orders import Routing, SelfTrade
from gateway.market.prices import Ticks
from gateway.market.rules.parameters import Allocation, ClassRules
from gateway.market.rules.schedule import Hours
from gateway.market.rules.venues import VENUES
from gateway.market.trading.quotes import fault_in
from gateway.settings.amounts import Money, QuoteText
from gateway.settings.classes import ClassHours, Parameters, Root, mistakes_in, warnings_in
from gateway.settings.document import Section, SettingsError, Whole, complain, read_toml, validate
from gateway.settings.fix import CompId
from gateway.settings.risk import FirmRisk

SHIPPED = Path(__file__).with_name("shipped")

_DAY_MS = 86_400_000
_LONGEST_MS = 7 * _DAY_MS
_OF_AN_ORDER = {
    *("id", "firm", "limit", "stop", "time_in_force", "capacity", "iso", "post_only", "min_quantity"),
    *(
        "routing",
        "route_to",
        "repricing",
        "max_floor",
        "display_range",
        "all_or_none",
        "self_trade",
        "risk_reset",
    ),
}
_ACTIONS = {
    "buy": _OF_AN_ORDER,
    "sell": _OF_AN_ORDER,
    "quote": {"maker"},
    "away": {"venue"},
    "last_sale": set(),
    "cancel": set(),
    "halt": set(),
    "open": set(),
    "reset_risk": set(),
    "wait_ms": set(),
}


def _name(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not 0 < len(str(value)) <= 40:
        raise ValueError("should be a name of 1 to 40 characters")
    return str(value)


Name = Annotated[str, PlainValidator(_name)]
Quantity = Annotated[Whole, Field(ge=1, le=999_999)]


class Step(Section):
    """One action, with the keys that go with it."""

    note: str = ""
    buy: Quantity | None = None
    sell: Quantity | None = None
    id: Name | None = None
    limit: Money | None = None
    stop: Money | None = None
    time_in_force: Literal["day", "gtc", "ioc", "fok", "at_open", "at_close"] = "day"
    capacity: Literal["C", "F", "M", "U", "N", "B", "J", "L"] = "C"
    firm: CompId = "BROKER"
    iso: bool = False
    post_only: bool = False
    min_quantity: Quantity | None = None
    routing: Routing | None = None
    route_to: Root | None = None
    repricing: Literal["multiple_price_adjust", "price_adjust", "cancel_back"] = "multiple_price_adjust"
    max_floor: Quantity | None = None
    display_range: Quantity | None = None
    all_or_none: bool = False
    self_trade: SelfTrade | None = None
    risk_reset: str = ""
    quote: QuoteText | None = None
    maker: Name = "MM1"
    away: QuoteText | None = None
    venue: Root | None = None
    last_sale: Money | None = None
    cancel: Name | None = None
    halt: bool | None = None
    open: Literal[True] | None = None
    reset_risk: Name | None = None
    wait_ms: Annotated[Whole, Field(ge=1, le=_DAY_MS)] | None = None

    @model_validator(mode="after")
    def _one_action(self) -> Self:
        given = self.model_fields_set
        actions = [name for name in _ACTIONS if name in given]
        if len(actions) != 1:
            has = f", not {' and '.join(actions)}" if actions else ""
            raise ValueError(f"should have one of {', '.join(_ACTIONS)}{has}")
        strays = given - _ACTIONS[actions[0]] - {actions[0], "note"}
        complain([(key, f"does not go with {actions[0]}") for key in sorted(strays)])
        return self

    @property
    def is_order(self) -> bool:
        return bool(self.buy or self.sell)


class ScenarioClass(Parameters):
    ticks: Ticks | None = None
    allocation: Allocation | None = None
    max_price: Money | None = None
    hours: ClassHours = ClassHours()


class Scenario(Section):
    title: str = ""
    description: str = ""
    venue: Literal["C1", "C2", "BZX", "EDGX"] = "C2"
    hours: Hours = Hours.ALWAYS_OPEN
    start: AwareDatetime = datetime.fromisoformat("2027-01-04T10:00:00-05:00")
    root: Root = "XYZ"
    put: bool = False
    strike: Money = 10_000
    parameters: ScenarioClass = ScenarioClass()
    risk: dict[Name, FirmRisk] = {}
    steps: Annotated[list[Step], Field(min_length=1)]

    @field_validator("start")
    @classmethod
    def _in_this_century(cls, start: datetime) -> datetime:
        if not 2000 <= start.year < 2099:
            raise ValueError("should be in the years 2000 to 2098")
        return start

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        rules = self.rules()
        found = [(f"parameters.{key}", message) for key, message in mistakes_in(rules)]
        if (rules.hours.gth or rules.hours.curb) and not VENUES[self.venue].extended_hours:
            found.append(("parameters.hours", f"{self.venue} has no GTH or Curb session"))
        if sum(step.wait_ms or 0 for step in self.steps) > _LONGEST_MS:
            found.append(("steps", "should wait no more than seven days in all"))
        names: set[str] = set()
        for index, step in enumerate(self.steps):
            if step.is_order:
                step.id = step.id or str(len(names) + 1)
                if step.id in names:
                    found.append((f"steps[{index}].id", f"an earlier order is also named {step.id}"))
                names.add(step.id)
            elif step.cancel is not None and step.cancel not in names:
                found.append((f"steps[{index}].cancel", f"no earlier order is named {step.cancel}"))
            elif step.quote is not None and (fault := fault_in(step.quote, rules)):
                found.append((f"steps[{index}].quote", fault.message))
        firms = {step.firm for step in self.steps if step.is_order}
        firms |= {step.maker for step in self.steps if step.quote is not None}
        found += [
            (f"risk.{name}", "no order or quote is this firm's") for name in self.risk if name not in firms
        ]
        if self.strike >= 10_000_000:
            found.append(("strike", "should be below 100,000"))
        complain(found)
        return self

    def warnings(self) -> list[str]:
        return [f"parameters.{key}: {text}" for key, text in warnings_in(self.rules())]

    def rules(self) -> ClassRules:
        return self.parameters.over(VENUES[self.venue].class_defaults(self.root))


def shipped() -> dict[str, Path]:
    return {path.stem: path for path in sorted(SHIPPED.glob("*.toml"))}


def load(name: str) -> Scenario:
    """A file, or else one of the shipped scenarios by name. Each mistake is named by file and key."""
    path, known = Path(name), shipped()
    if not path.is_file():
        if name not in known:
            nearest = difflib.get_close_matches(name, known, n=1)
            hint = f"did you mean {nearest[0]}?" if nearest else f"those are {', '.join(known)}"
            raise SettingsError(f"{name} is neither a file nor a shipped scenario; {hint}")
        path = known[name]
    data = read_toml(path)
    try:
        scenario = validate(Scenario, data)
    except SettingsError as error:
        raise SettingsError(*(f"{path}: {mistake}" for mistake in error.mistakes)) from None
    scenario.title = scenario.title or path.stem
    return scenario
