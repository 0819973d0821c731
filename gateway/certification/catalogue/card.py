"""One certification test, with the values of one attempt in it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, StrictBool, model_validator

from gateway.certification import tags
from gateway.certification.catalogue.pattern import Pattern, read_pattern
from gateway.certification.results import Heading
from gateway.market.prices import Price, Ticks, parse_price
from gateway.market.rules.parameters import Allocation, ClassRules
from gateway.market.rules.venues import VENUES, Venue
from gateway.market.sides import BUY, SELL, Side
from gateway.market.trading import quotes, validation
from gateway.settings.amounts import Money, QuoteText
from gateway.settings.classes import Parameters, Quotes, mistakes_in
from gateway.settings.document import Section, Whole, complain
from gateway.settings.fix import SessionSettings
from gateway.settings.risk import FirmRisk

_ORDER = re.compile(r"(buy|sell) ([1-9][0-9]{0,5})(?: at (\S+))?(?: stop (\S+))?")
_ACTIONS = (
    "send", "answer", "receive", "session", "fault", "pause_ms",
    "quote", "order", "away", "last_sale", "correct", "exchange", "burst", "reconcile",
)  # fmt: skip
_NAMEABLE = ("send", "answer", "receive", "session")

SessionMessage = Literal["heartbeat", "test_request", "settle"]
Fault = Literal[
    "drop_report", "garble_report", "repeat_report", "hold_reports",
    "drop_request", "hold_request", "hold_pending", "release", "disconnect",
]  # fmt: skip
ExchangeAction = Literal[
    "end_iteration", "queue", "open", "near_close", "last_seconds", "close",
    "halt", "resume", "cancel", "bust", "delist", "list",
]  # fmt: skip


@dataclass(frozen=True)
class HouseOrder:
    side: Side
    quantity: int
    limit: Price | None
    stop: Price | None


def _read_order(text: object) -> HouseOrder:
    match = _ORDER.fullmatch(text) if isinstance(text, str) else None
    if match is None:
        raise ValueError('should be an order such as "sell 5", "buy 5 at 2.30" or "sell 1 at 3.95 stop 6.60"')
    limit, stop = (parse_price(price) if price else None for price in (match[3], match[4]))
    return HouseOrder(BUY if match[1] == "buy" else SELL, int(match[2]), limit, stop)


def _shaped(form: str, wanted: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(form, text):
            raise ValueError(f"should be {wanted}")
        return text

    return AfterValidator(check)


def _protection(code: str) -> str:
    if code not in (known := VENUES["C1"].rules):
        raise ValueError(f"should be one of {', '.join(sorted(known))}")
    return code


Words = Annotated[str, Field(min_length=1), AfterValidator(lambda text: " ".join(text.split()))]
PatternText = Annotated[Pattern, PlainValidator(read_pattern)]
TestId = Annotated[
    str, _shaped(r"[A-Z0-9][A-Z0-9_-]{0,31}", "1 to 32 capital letters, digits, '-' or '_', such as ACME-01")
]


class Step(Section):
    say: Words
    name: Annotated[str, _shaped(r"[a-z][a-z0-9_]*", "a word in small letters, such as ack")] | None = None
    send: PatternText | None = None
    answer: PatternText | None = None
    """Like `send`, for a message that a FIX engine sends without being told to."""
    receive: PatternText | None = None
    session: SessionMessage | None = None
    fault: Fault | None = None
    pause_ms: Annotated[Whole, Field(ge=1, le=60_000)] | None = None
    quote: QuoteText | None = None
    maker: Annotated[Whole, Field(ge=1, le=9)] = 1
    order: Annotated[HouseOrder, PlainValidator(_read_order)] | None = None
    away: QuoteText | None = None
    last_sale: Money | None = None
    correct: Money | None = None
    exchange: ExchangeAction | None = None
    burst: Annotated[Whole, Field(ge=1, le=50)] | None = None
    reconcile: Literal["open_orders", "position"] | None = None

    @property
    def action(self) -> str:
        return next(key for key in _ACTIONS if getattr(self, key) is not None)

    @property
    def awaited(self) -> Pattern | None:
        """What the client must send, if this step is its turn."""
        return self.send or self.answer

    @property
    def is_clients(self) -> bool:
        return bool(self.awaited or self.reconcile)

    @model_validator(mode="after")
    def _does_one_thing(self) -> Self:
        given = [key for key in _ACTIONS if getattr(self, key) is not None]
        if not given:
            raise ValueError(f"needs one of {', '.join(_ACTIONS)}")
        found = [(key, f"cannot share a step with {given[0]}") for key in given[1:]]
        if self.name and given[0] not in _NAMEABLE:
            found.append(("name", f"names a message, so it goes with {', '.join(_NAMEABLE)}"))
        elif self.name and self.session == "settle":
            found.append(("name", "names a message, and settle may send several"))
        if "maker" in self.model_fields_set and self.quote is None:
            found.append(("maker", "goes with quote"))
        complain(found)
        return self


class Setup(Parameters):
    """The class and the house's first quotes, one for each maker."""

    ticks: Ticks = Ticks.PENNY_ALL
    allocation: Allocation = Allocation.PRICE_TIME
    quotes: Quotes = []
    risk: FirmRisk | None = None


class Only(Section):
    """The sessions to which a test applies, by their settings. An empty list allows any value."""

    version: list[Literal["FIX.4.2", "FIX.4.4"]] = []
    dialect: list[Literal["standard", "cboe", "cboe_strict"]] = []
    role: list[Literal["broker", "market_maker", "drop_copy"]] = ["broker", "market_maker"]
    sequence_reset: list[Literal["on_request", "never", "logon", "daily"]] = []
    cancel_on_disconnect: list[Literal["none", "day", "all"]] = []
    cboe_port: list[Literal["working_price", "trade_changes", "reserve_reloads"]] = []
    """The options that must all be on."""

    def excludes(self, session: SessionSettings) -> str | None:
        """Why the test does not apply to this session, if it does not."""
        for key, allowed in self:
            if key == "cboe_port":
                if not all(getattr(session.cboe_port, option) for option in allowed):
                    return f"for sessions whose cboe_port has {' and '.join(allowed)}"
            elif allowed and getattr(session, key) not in allowed:
                return f"for sessions whose {key} is {' or '.join(allowed)}"
        return None


class Card(Section):
    id: TestId
    title: Words
    group: Words = "Other"
    mandatory: StrictBool = True
    by_name: StrictBool = False
    purpose: Words
    cites: list[Annotated[str, AfterValidator(_protection)]] = []
    only: Only = Only()
    market: Setup = Setup()
    steps: Annotated[list[Step], Field(max_length=200)]

    @property
    def reads_reports(self) -> bool:
        """Whether the client must send a size or a price that only a report can tell it."""
        reports = {step.name for step in self.steps if step.receive}
        references = [each for step in self.steps if step.send for each in step.send.references()]
        return any(step.reconcile for step in self.steps) or any(
            each.name in reports and each.tag in tags.NUMBERS for each in references
        )

    @property
    def largest_order(self) -> int:
        """Of the sizes that the client is told to send."""
        terms = [step.send.terms for step in self.steps if step.send]
        sizes = [size for each in terms for tag in (38, 134, 135) for size in each.get(tag, ())[:1]]
        return max((int(size) for size in sizes if isinstance(size, str) and size.isdigit()), default=0)

    def heading(self, venue: Venue) -> dict[str, Any]:
        cited = " and ".join(filter(None, map(venue.cite, self.cites)))
        heading = Heading.model_validate(self, from_attributes=True)
        return dict(heading) | {"purpose": f"{heading.purpose} See {cited}." if cited else heading.purpose}

    @model_validator(mode="after")
    def _can_be_played(self) -> Self:
        complain([*self._market_mistakes(), *self._order_of_steps_mistakes()])
        if self.by_name and self.mandatory:
            complain([("by_name", "goes with mandatory = false")])
        return self

    def _market_mistakes(self) -> Iterator[tuple[str, str]]:
        rules = self.market.over(ClassRules())
        yield from ((f"market.{key}", message) for key, message in mistakes_in(rules))
        for index, top in enumerate(self.market.quotes):
            if fault := quotes.fault_in(top, rules):
                yield f"market.quotes[{index}]", fault.message
        for index, step in enumerate(self.steps):
            if step.quote is not None and (fault := quotes.fault_in(step.quote, rules)):
                yield f"steps[{index}].quote", fault.message
            for price in (step.order.limit, step.order.stop) if step.order else ():
                if fault := validation.price_fault(price, rules, "limit"):
                    yield f"steps[{index}].order", fault.message

    def _order_of_steps_mistakes(self) -> Iterator[tuple[str, str]]:
        names: set[str] = set()
        turns_left: int | None = None
        waylaid = False
        for index, step in enumerate(self.steps):
            key = f"steps[{index}].{step.action}"
            pattern = step.awaited or step.receive
            for reference in pattern.references() if pattern else ():
                if reference.name not in names:
                    yield key, f"no earlier step is named {reference.name}"
            if step.name in names:
                yield f"steps[{index}].name", f"an earlier step is also named {step.name}"
            names.update([step.name] if step.name else [])
            if waylaid and step.awaited and step.awaited.msg_type == "A":
                yield key, "a Logon cannot be dropped or held"
            waylaid = step.fault in ("drop_request", "hold_request") or (waylaid and not step.awaited)
            if step.fault in ("hold_request", "release"):
                turns_left = 1 if step.fault == "hold_request" else None
            elif step.awaited and turns_left is not None:
                turns_left -= 1
                if turns_left < 0:
                    yield key, 'the client\'s last message is still held: add a step with fault = "release"'
        if not any(step.awaited for step in self.steps):
            yield "steps", "needs a step with send or answer, or no client could fail the test"
