"""All that is stored besides classes, books and orders: unfinished work, and the risk controls.

The journal stores these by tag and position: tags never change, and a new field goes last.
"""

from msgspec import Struct

from gateway.market.book.agenda import Batch
from gateway.market.book.stops import Seen
from gateway.market.commands import Quote
from gateway.market.events import MassCancelled
from gateway.market.prices import Price
from gateway.market.protections.pipeline import AnyReason
from gateway.market.reasons import Notice
from gateway.market.requests import QuoteEntry
from gateway.market.rules.risk import RiskProfile, Scope
from gateway.market.rules.schedule import Period
from gateway.market.times import Time


class _Stored(Struct, array_like=True):
    pass


class CancelOrders(_Stored, tag="cancel_orders"):
    ids: dict[str, list[int]]
    reason: AnyReason | None
    summarized: bool = False


class EnterQuotes(_Stored, tag="enter_quotes"):
    quote: Quote
    entries: dict[str, list[QuoteEntry]]


class BeginPeriod(_Stored, tag="begin_period"):
    old: Period


class SetHalted(_Stored, tag="set_halted"):
    halted: bool | None
    """None leaves the series' own halt as it is."""


class Delist(_Stored, tag="delist"):
    reason: Notice


class Open(_Stored, tag="open"):
    pass


class Review(_Stored, tag="review"):
    """New parameters, or the time of day, may open a series, elect its orders or end it."""


Task = CancelOrders | EnterQuotes | BeginPeriod | SetHalted | Delist | Open | Review


class Job(_Stored, tag="job"):
    """One task, to be done in each of many books."""

    id: int
    task: Task
    books: list[str]
    owner: str = ""
    summary: MassCancelled | None = None
    """Sent when the job is done."""


class JobProgress(_Stored, tag="job_progress"):
    id: int
    done: int = 0
    """How many of the job's books, from the first."""
    begun: set[str] = set()
    """Later books, in which the task is done or is on the book's agenda."""


class StoredAgenda(_Stored, tag="agenda"):
    book: str
    batches: list[Batch]


class AgendaProgress(_Stored, tag="agenda_progress"):
    book: str
    done: int
    seen: Seen


class TradeSeq(_Stored, tag="trade_seq"):
    """Where a series' trade numbers go on from, if it is listed again after a reset."""

    symbol: str
    seq: int


class FirmProfile(_Stored, tag="risk_profile"):
    market: str
    profile: RiskProfile


class Usage(_Stored, tag="risk_usage"):
    """Executions that count toward a limit until one moment."""

    market: str
    scope: Scope
    window_ms: int
    until: Time
    amounts: list[int]


class Block(_Stored, tag="risk_block"):
    """A trip, a lockout, or order entry disabled. It lasts until a reset or the end of the trading day."""

    market: str
    scope: Scope
    reason: AnyReason
    since: Time
    until: Time


class Streak(_Stored, tag="risk_streak"):
    """A session's latest order, and how many like it have come in a row."""

    market: str
    owner: str
    firm: str
    order: tuple[str, str, Price | None, int]
    count: int
    stop: Price | None = None


class LastResets(_Stored, tag="risk_resets"):
    market: str
    owner: str
    times: dict[str, Time]


RiskRecord = FirmProfile | Usage | Block | Streak | LastResets
Record = Job | JobProgress | StoredAgenda | AgendaProgress | TradeSeq | RiskRecord
