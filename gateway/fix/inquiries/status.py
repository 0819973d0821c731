"""Answers SecurityStatusRequest (e) and TradingSessionStatusRequest (g)."""

from collections.abc import Callable
from functools import partial

from gateway.fix.inquiries.channel import Channel, Message
from gateway.fix.inquiries.pacing import Job
from gateway.fix.inquiries.selection import MarketView, Selection
from gateway.fix.inquiries.subscriptions import TRADING_SESSION, Subscriptions, Watch
from gateway.fix.inquiries.versions import version_of
from gateway.fix.messages import instrument, values
from gateway.fix.wire import Fields, timestamp
from gateway.market.book.book import OptionClass
from gateway.market.events import Status
from gateway.market.rules.schedule import Phase, Session

_MOST_CHANGES_WAITING = 8

_SECURITY_STATUS = {Status.OPEN: "17", Status.HALTED: "2", Status.CLOSED: "18", Status.EXPIRED: "18"}
_NOT_TRADED_HERE = "19"

_OPEN, _HALTED, _PRE_OPEN, _CLOSED = _MOST_OPEN_FIRST = ("2", "1", "4", "3")
_SESSION_IDS = {session.upper(): session for session in Session}


class _StatusWatch(Watch):
    """Tells each change, or for a slow client the latest few."""

    def __init__(self, subject: str, msg_type: str, start: str, read: Callable[[], str]) -> None:
        super().__init__(subject)
        self._msg_type, self._start, self._read = msg_type, start, read
        self._latest: str | None = None
        self._untold: list[str] = []
        self._unsolicited = "N"

    def restart(self) -> None:
        self._latest, self._untold = None, []

    def changed(self) -> None:
        if (status := self._read()) != self._latest:
            self._latest = status
            self._untold = [*self._untold, status][-_MOST_CHANGES_WAITING:]

    def messages(self) -> list[Message]:
        self.changed()
        messages = [
            (self._msg_type, f"{self._start}{each}325={self._unsolicited}\x01") for each in self._untold
        ]
        self._untold, self._unsolicited = [], "Y"
        return messages


def of_securities(market: MarketView, subscriptions: Subscriptions, channel: Channel, fields: Fields) -> Job:
    selection = Selection.read(fields)
    symbols = [book.symbol for book in (yield from market.find(selection))]
    codes = {**_SECURITY_STATUS, Status.QUEUING: version_of(channel).pre_open}

    def read(symbol: str) -> str:
        book = market.book(symbol)
        return f"326={_NOT_TRADED_HERE if book is None else codes[book.state.status]}\x01"

    def watch(symbol: str) -> Watch:
        start = f"324={fields['324']}\x01{instrument.write(symbol, selection.style, channel.dialect.fix)}"
        return _StatusWatch(symbol, "f", start, partial(read, symbol))

    yield from subscriptions.answer(channel, fields, symbols, map(watch, symbols))


def of_session(market: MarketView, subscriptions: Subscriptions, channel: Channel, fields: Fields) -> Job:
    asked = fields.get("336")
    if asked is not None and asked not in _SESSION_IDS:
        sentence = f"trading session {values.quoted(asked)} is not one of {', '.join(_SESSION_IDS)}"
        raise values.rejection("unknown_session", "336", sentence)
    read = partial(_session_status, market, None if asked is None else _SESSION_IDS[asked])
    watch = _StatusWatch(TRADING_SESSION, "h", f"335={fields['335']}\x01", read)
    return subscriptions.answer(channel, fields, [TRADING_SESSION], [watch])


def _session_status(market: MarketView, asked: Session | None) -> str:
    """Classes keep different hours, and the exchange is as open as its most open class."""
    classes = [each for each in market.classes() if asked in (None, each.period.session)]
    if not classes:
        return f"336={(asked or Session.RTH).upper()}\x01340={_CLOSED}\x01"
    status = min(map(_class_status, classes), key=_MOST_OPEN_FIRST.index)
    periods = [each.period for each in classes if _class_status(each) == status]
    soonest = min(periods, key=lambda period: period.end)
    text = f"336={soonest.session.upper()}\x01340={status}\x01"
    if status == _PRE_OPEN:
        text += f"342={timestamp(soonest.end)}\x01"
    closes = [period.close_at for period in periods if period.session is soonest.session and period.close_at]
    if closes and status != _CLOSED:
        text += f"344={timestamp(max(closes))}\x01"
    return text


def _class_status(option_class: OptionClass) -> str:
    phase = option_class.period.phase
    if phase is Phase.CLOSED:
        return _CLOSED
    return _HALTED if option_class.halted else _OPEN if phase is Phase.OPEN else _PRE_OPEN
