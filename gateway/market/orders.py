"""An order: the parameters that its owner set, and what has become of it.

An order is IN_HAND while the market works on it, and otherwise waits in exactly one place
until it is FILLED or CANCELLED. `_MOVES` is the whole life cycle.

The journal stores these structs by position: a new field goes last, with a default.
"""

from collections.abc import Callable
from enum import StrEnum
from operator import attrgetter

from msgspec import Struct

from gateway.market.prices import Price
from gateway.market.sides import Side
from gateway.market.times import Time

HOUSE = "*"
"""Starts the name of a party that the venue plays itself. Such a party gets no reports."""


class OrderType(StrEnum):
    MARKET = "market"
    LIMIT = "limit"
    STOP = "stop"
    STOP_LIMIT = "stop_limit"


class TimeInForce(StrEnum):
    DAY = "day"
    GTC = "gtc"
    GTD = "gtd"
    IOC = "ioc"
    FOK = "fok"
    AT_OPEN = "at_open"
    AT_CLOSE = "at_close"


IMMEDIATE = frozenset({TimeInForce.IOC, TimeInForce.FOK})
OVERNIGHT = frozenset({TimeInForce.GTC, TimeInForce.GTD})
CAPACITIES = frozenset("CFMUNBJL")
CUSTOMER = "C"


class Sessions(StrEnum):
    """The trading sessions in which an order works."""

    RTH = "R"
    RTH_AND_CURB = "B"
    ALL = "A"


class SelfTrade(StrEnum):
    """What happens when two marked orders of one firm and group would trade. The incoming one decides."""

    CANCEL_NEWEST = "newest"
    CANCEL_OLDEST = "oldest"
    CANCEL_BOTH = "both"
    CANCEL_SMALLEST = "smallest"
    DECREMENT = "decrement"
    """The smaller is cancelled, and its size comes off the larger's OrderQty and LeavesQty."""
    DECREMENT_LEAVES = "decrement_leaves"
    """The same, but the larger keeps its OrderQty."""


class Routing(StrEnum):
    """All three route on entry and at each iteration. They differ once the order rests."""

    ROUTE = "route"
    AGGRESSIVE = "aggressive"
    """Routes again when the away quote crosses it."""
    SUPER_AGGRESSIVE = "super_aggressive"
    """Routes again when the away quote locks or crosses it."""


class OrderParams(Struct, frozen=True, array_like=True, gc=False):
    owner: str
    cl_ord_id: str
    series: str
    side: Side
    quantity: int
    limit: Price | None = None
    stop: Price | None = None
    time_in_force: TimeInForce = TimeInForce.DAY
    capacity: str = CUSTOMER
    echoed_tags: str = ""
    """Opaque to the market: what the owner's protocol wants back with each report."""
    sessions: Sessions = Sessions.RTH
    is_quote: bool = False
    iso: bool = False
    post_only: bool = False
    cancel_back: bool = False
    """Cancel, rather than display short of an away quote that the order would lock."""
    min_quantity: int = 0
    expires_at: Time | None = None
    self_trade: SelfTrade | None = None
    self_trade_group: str = ""
    routing: Routing | None = None
    """None for a book-only order."""
    firm: str = ""
    """Empty if the owner is a firm by itself."""
    efid: str = ""
    adjust_once: bool = False
    """Price Adjust: it moves back only to the away price that it would have locked."""
    max_floor: int = 0
    """How much a reserve order displays."""
    display_range: int = 0
    all_or_none: bool = False
    self_trade_by_efid: bool = False
    route_to: str = ""
    """The only venue to which a directed order routes."""
    custom_group: int = 0
    market: str = ""
    """The CompID whose private market the order is in. The market sets it for a client."""

    @property
    def firm_name(self) -> str:
        return self.firm or self.owner

    @property
    def type(self) -> OrderType:
        if self.stop is None:
            return OrderType.MARKET if self.limit is None else OrderType.LIMIT
        return OrderType.STOP if self.limit is None else OrderType.STOP_LIMIT


class State(StrEnum):
    IN_HAND = "in_hand"
    RESTING = "resting"
    STOPPED = "stopped"
    """A stop that waits for its election."""
    HELD = "held"
    """An at-the-close order that waits for the close."""
    QUEUED = "queued"
    FILLED = "filled"
    CANCELLED = "cancelled"


# Module constants, because reading a member from its enum is slow on the order path.
IN_HAND = State.IN_HAND
RESTING = State.RESTING
STOPPED = State.STOPPED
HELD = State.HELD
QUEUED = State.QUEUED
FILLED = State.FILLED
CANCELLED = State.CANCELLED

_MOVES: dict[State, set[State]] = {
    IN_HAND: {RESTING, STOPPED, HELD, QUEUED, FILLED, CANCELLED},
    RESTING: {IN_HAND},
    STOPPED: {IN_HAND},
    HELD: {IN_HAND},
    QUEUED: {IN_HAND},
    FILLED: {CANCELLED},  # a fill was taken back
    CANCELLED: set(),
}


class Order(Struct, array_like=True, gc=False):
    id: int
    params: OrderParams
    leaves: int
    limit: Price | None
    """The parameters' limit, or the one that the no-bid rule or Price Adjust gave the order."""
    reported: Price | None
    """The price that the owner last heard."""
    stamp: int = 0
    """Time priority: unique, and lower is earlier."""
    state: State = IN_HAND
    price: Price | None = None
    """Where it is displayed, while it rests."""
    filled: int = 0
    notional: int = 0
    elected: bool = False
    drilling: bool = False
    wanted: Price | None = None
    """The price that it moves back toward, while the away quote holds it short."""
    reserve: int = 0
    """The part of `leaves` that is not displayed, while it rests."""
    drilling_since: Time | None = None

    def move(self, state: State) -> None:
        if state not in _MOVES[self.state]:
            raise RuntimeError(f"order {self.id} cannot go from {self.state} to {state}")
        self.state = state

    def snapshot(self) -> "Order":
        copy: Order = self.__copy__()  # type: ignore[attr-defined]  # 10x faster than copy.copy
        return copy

    @property
    def displayed(self) -> int:
        return self.leaves - self.reserve

    @property
    def status(self) -> str:
        """What the owner is told: new, partially_filled, filled or cancelled."""
        if self.leaves:
            return "partially_filled" if self.filled else "new"
        return "filled" if self.state is FILLED else "cancelled"


by_time: Callable[[Order], int] = attrgetter("stamp")
