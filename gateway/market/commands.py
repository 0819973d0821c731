"""All that goes into the market.

A client's command is answered by an event, even when rejected. Any other command that cannot be
carried out raises `RefusedError`, and changes nothing.
"""

from enum import StrEnum

from msgspec import UNSET, Struct, UnsetType

from gateway.market.events import Trade
from gateway.market.nbbo import Top
from gateway.market.orders import Order, OrderParams, SelfTrade, Sessions
from gateway.market.prices import Price
from gateway.market.reasons import Notice
from gateway.market.requests import QuoteEntry, Request
from gateway.market.rules.parameters import ClassRules
from gateway.market.rules.risk import RiskProfile
from gateway.market.rules.schedule import Phase
from gateway.market.sides import Side
from gateway.market.times import Time

REPLACE_REJECTED = Notice("replace_rejected", "the replace was rejected, and asked for a cancel in that case")
DISCONNECTED = Notice("cancel_on_disconnect", "cancelled because your session was disconnected")


class Command(Struct, frozen=True, gc=False, kw_only=True):
    market: str = ""
    """The CompID whose private market the house or the operator means.

    A client's command finds its own market, and one that names an order or a trade finds theirs.
    """


class NewOrder(Command, frozen=True):
    params: OrderParams
    risk_reset: str = ""
    """The letters of Cboe's RiskReset, applied ahead of the order."""


class HouseOrder(Command, frozen=True):
    """An order of the venue's own, which gets no reports: a reject is raised instead."""

    params: OrderParams


class Cancel(Command, frozen=True):
    """Cancel an open order: at its owner's request, or for the venue's own reason."""

    order_id: int
    cl_ord_id: str | None = None
    reason: Notice | None = None


class Replace(Command, frozen=True):
    order_id: int
    params: OrderParams
    cancel_on_reject: bool = False


class CancelAll(Command, frozen=True):
    """Cancel an owner's orders and quotes for the venue's own reason, such as a disconnect."""

    owner: str
    reason: Notice | None = DISCONNECTED
    """None takes them away without a report."""
    keep_overnight: bool = False
    series: tuple[str, ...] = ()
    """If given, only in these series of `market`."""


class Acknowledgement(StrEnum):
    """How a mass cancel is answered."""

    EACH = "each"
    SUMMARY = "summary"
    BOTH = "both"


class MassCancel(Command, frozen=True):
    """Cancel the owner's orders and quotes. Each filter that is set narrows them."""

    request: Request
    series: tuple[str, ...] = ()
    roots: tuple[str, ...] = ()
    """An OSI root, or a class's name for all of its roots."""
    side: Side | None = None
    quotes_only: bool = False
    keep_overnight: bool = False
    """Leave GTC and GTD orders."""
    efid: str = ""
    custom_groups: tuple[int, ...] = ()
    firm: str = ""
    """The owner's, if it is not a firm by itself."""
    whole_firm: bool = False
    """A purge: of all the firm's sessions."""
    lockout: bool = False
    """Reject new orders in the EFID, and in the roots or custom groups given, until a reset."""
    acknowledgement: Acknowledgement = Acknowledgement.EACH


class Quote(Command, frozen=True):
    request: Request
    entries: tuple[QuoteEntry, ...]
    sessions: Sessions = Sessions.ALL
    post_only: bool = False
    cancel_back: bool = False
    self_trade: SelfTrade | None = None
    self_trade_group: str = ""
    self_trade_by_efid: bool = False
    adjust_once: bool = False
    firm: str = ""
    efid: str = ""
    custom_group: int = 0


class SetAway(Command, frozen=True):
    """Change what is given of the away market. A price of None or a size of zero clears a side."""

    series: str
    bid: Price | UnsetType | None = UNSET
    bid_size: int | UnsetType = UNSET
    ask: Price | UnsetType | None = UNSET
    ask_size: int | UnsetType = UNSET
    last_sale: Price | UnsetType | None = UNSET
    venue: str | UnsetType = UNSET
    """Who quotes the sides that are given, or both if neither is."""
    complex_leg: bool = False
    """The sale was a leg of a complex trade."""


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


class FillOrder(Command, frozen=True):
    """Trade one open order, and no other, with the house."""

    order_id: int
    size: int | None = None
    """None for all that is left."""
    price: Price | None = None
    """None for its displayed price, or its limit if it is not displayed."""


class SetRisk(Command, frozen=True):
    """Replace a firm's risk controls. What has tripped stays tripped."""

    profile: RiskProfile


class ResetRisk(Command, frozen=True):
    """The operator lifts a firm's trips and lockouts, and zeroes its counters."""

    firm: str
    underlying: str = ""
    """Empty for everything."""


class Reset(Command, frozen=True):
    """Empty the whole market, private ones too, without a report. No id is given out again."""

    now: Time | None = None


class SetPhase(Command, frozen=True):
    name: str
    phase: Phase
    closing: bool = False


class EndIteration(Command, frozen=True):
    series: str
