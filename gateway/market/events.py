"""All that comes out of the market. FIX, MQTT, the log and the console read these alone.

The journal stores events by tag and position: tags never change, and a new field goes last.
"""

from enum import StrEnum

from msgspec import Struct

from gateway.market.nbbo import Nbbo
from gateway.market.orders import Order, OrderParams
from gateway.market.prices import Fine, Price
from gateway.market.protections.pipeline import AnyReason
from gateway.market.reasons import Notice
from gateway.market.requests import QuoteEntry, Request
from gateway.market.rules.risk import Scope
from gateway.market.rules.schedule import Period
from gateway.market.times import Time


class _Event(Struct, frozen=True, array_like=True, gc=False):
    time: Time


class ExecType(StrEnum):
    NEW = "new"
    FILL = "fill"
    CANCELLED = "cancelled"
    REPLACED = "replaced"
    RESTATED = "restated"
    ELECTED = "elected"
    STATUS = "status"
    BUSTED = "busted"
    CORRECTED = "corrected"
    RELOADED = "reloaded"
    """A reserve order displays more. Its `stamp` is new."""
    DECREMENTED = "decremented"
    """Self-trade prevention cut the order's size."""


class Liquidity(StrEnum):
    ADDED = "added"
    REMOVED = "removed"
    OPENING = "opening"
    ROUTED = "routed"


class Status(StrEnum):
    OPEN = "open"
    QUEUING = "queuing"
    HALTED = "halted"
    CLOSED = "closed"
    EXPIRED = "expired"


class Fill(Struct, frozen=True, array_like=True, gc=False):
    trade_id: int
    price: Price
    size: int
    liquidity: Liquidity
    exec_ref_id: int | None = None
    """In a bust or a correction, the ExecID of the fill as last reported."""
    contra: str = ""
    """The other order's EFID, if it has one. In a routed fill, the venue."""
    contra_capacity: str = ""


class Report(_Event, frozen=True, tag="report"):
    """An execution report, with the order as it then stood."""

    exec_type: ExecType
    exec_id: int
    seq: int
    """1, 2, 3… for each owner."""
    order: Order
    reason: AnyReason | None = None
    fill: Fill | None = None
    cl_ord_id: str | None = None
    """Of the cancel request, if the report answers one."""
    orig_cl_ord_id: str | None = None
    request_echoed_tags: str = ""
    """Of the status request, if the report answers one."""
    summarized: bool = False
    """A mass cancel's summary stands for it, so the owner's session is not sent it."""


class Rejected(_Event, frozen=True, tag="rejected"):
    """An execution report with no order behind it."""

    exec_id: int
    seq: int
    order_id: int | None
    request: Request
    params: OrderParams | None
    """None if the request could not be read."""
    reason: AnyReason
    is_status: bool = False
    live: Order | None = None
    """The open order whose ClOrdID the request repeats."""


class CancelRejected(_Event, frozen=True, tag="cancel_rejected"):
    request: Request
    orig_cl_ord_id: str
    is_replace: bool
    order: Order | None
    reason: AnyReason


class MassCancelled(_Event, frozen=True, tag="mass_cancelled"):
    """Comes ahead of each order's own report, or after the last if it is a summary."""

    request: Request
    count: int
    quotes_only: bool
    rejection: Notice | None = None
    summary: bool = False


class Quoted(_Event, frozen=True, tag="quoted"):
    """The answer to a maker's quotes. Comes ahead of their fills."""

    request: Request
    accepted: int
    rejected: tuple[tuple[QuoteEntry, Notice], ...]


class Checked(_Event, frozen=True, tag="judged"):
    """The market as an order arrived, was elected or took an iteration, and each stage's decision."""

    order_id: int
    nbbo: Nbbo
    last_sale: Price | None
    checks: list[AnyReason]


class Party(Struct, frozen=True, array_like=True, gc=False):
    order_id: int
    exec_id: int
    liquidity: Liquidity


class Trade(_Event, frozen=True, tag="trade"):
    id: int
    series: str
    seq: int
    """1, 2, 3… for each series, shared with amendments."""
    price: Price
    size: int
    parties: tuple[Party, Party]
    previous_sale: Price | None
    previous_trade: int | None
    """The last sale before this one, and its trade if it was ours: a bust goes back to them."""
    market: str = ""
    """Here and in other events: the CompID whose private market it was in. Empty for the public one."""


class TradeAmended(_Event, frozen=True, tag="trade_amended"):
    seq: int
    trade: Trade
    """As it now stands. A busted trade has size zero."""


class Auctioned(_Event, frozen=True, tag="auctioned"):
    series: str
    composite: Nbbo
    collar: tuple[Fine, Fine]
    price: Price
    volume: int
    market: str = ""


class StatusChanged(_Event, frozen=True, tag="status_changed"):
    series: str
    status: Status
    market: str = ""


class PeriodBegan(_Event, frozen=True, tag="period_began"):
    option_class: str
    period: Period
    market: str = ""


class RiskChanged(_Event, frozen=True, tag="risk_changed"):
    """A firm's new orders are now blocked in a scope, or no longer."""

    scope: Scope
    blocked: bool
    reason: AnyReason
    market: str = ""


class Operated(_Event, frozen=True, tag="operated"):
    """An operator's action. Its effects are events of their own."""

    action: str
    details: dict[str, str]


Event = (
    Report
    | Rejected
    | CancelRejected
    | MassCancelled
    | Quoted
    | Checked
    | Trade
    | TradeAmended
    | Auctioned
    | StatusChanged
    | PeriodBegan
    | RiskChanged
    | Operated
)
