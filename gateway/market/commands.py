"""All that goes into the market.

A client's command is answered by an event, even when refused. Any other command that cannot be
carried out raises `RefusedError`, and changes nothing.
"""

from msgspec import UNSET, Struct, UnsetType

from gateway.market.events import Trade
from gateway.market.nbbo import Top
from gateway.market.orders import Order, OrderParams, SelfTrade, Sessions
from gateway.market.prices import Price
from gateway.market.reasons import Notice
from gateway.market.requests import QuoteEntry, Request
from gateway.market.rules.parameters import ClassRules
from gateway.market.rules.schedule import Phase
from gateway.market.sides import Side


class Command(Struct, frozen=True, gc=False):
    pass


class NewOrder(Command, frozen=True):
    params: OrderParams


class Cancel(Command, frozen=True):
    """Cancel an open order: at its owner's request, or for the venue's own reason."""

    order_id: int
    cl_ord_id: str | None = None
    reason: Notice | None = None


class Replace(Command, frozen=True):
    order_id: int
    params: OrderParams


class MassCancel(Command, frozen=True):
    """Cancel the owner's orders and quotes. Each filter that is set narrows them."""

    request: Request
    series: tuple[str, ...] = ()
    roots: tuple[str, ...] = ()
    """An OSI root, or a class's name for all of its roots."""
    side: Side | None = None
    quotes_only: bool = False


class Quote(Command, frozen=True):
    request: Request
    entries: tuple[QuoteEntry, ...]
    sessions: Sessions = Sessions.ALL
    post_only: bool = False
    cancel_back: bool = False
    self_trade: SelfTrade | None = None
    self_trade_group: str = ""


class SetAway(Command, frozen=True):
    """Change what is given of the away market. A price of None or a size of zero clears a side."""

    series: str
    bid: Price | UnsetType | None = UNSET
    bid_size: int | UnsetType = UNSET
    ask: Price | UnsetType | None = UNSET
    ask_size: int | UnsetType = UNSET
    last_sale: Price | UnsetType | None = UNSET


class Halt(Command, frozen=True):
    target: str
    """A class or a series."""


class Resume(Command, frozen=True):
    target: str


class ForceOpen(Command, frozen=True):
    target: str


class DefineClass(Command, frozen=True):
    """Add a class, or change its roots and parameters."""

    name: str
    roots: tuple[str, ...]
    rules: ClassRules
    scripted: bool = False
    """A scripted class ignores the clock: `SetPhase` and `EndIteration` move it."""


class RemoveClass(Command, frozen=True):
    name: str
    reason: Notice


class ListSeries(Command, frozen=True):
    """List a series, or change its house quotes. Listing it twice is harmless."""

    series: str
    house: tuple[Top, ...] | None = None
    """One for each house maker, entered again after a fill. None leaves them as they are."""
    last_sale: Price | None = None
    """Used only if the series is new."""
    pinned: bool = False
    """Listed by an operator, so it stays although the settings do not name it."""


class DelistSeries(Command, frozen=True):
    series: str
    reason: Notice


class AmendTrade(Command, frozen=True):
    """Correct a trade's price or cut its size. Size zero busts it."""

    trade: Trade
    price: Price
    size: int
    closed_orders: tuple[Order, ...]
    """Those of the trade's orders that the market no longer holds."""
    earlier_sale: Price | None
    earlier_trade: int | None
    """What the last sale goes back to, if a busted trade is the last."""


class SetPhase(Command, frozen=True):
    name: str
    phase: Phase
    closing: bool = False


class EndIteration(Command, frozen=True):
    series: str
