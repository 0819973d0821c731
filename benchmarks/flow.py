"""Requests, each a MsgType and a body, and the settings of the gateway that takes them."""

import itertools
import json

from gateway.market.prices import format_price

OWNER = "LOAD"
BUY, SELL = 1, 2
IOC, FOK = "59=3\x01", "59=4\x01"
MAKER = "47=M\x01"
"""Exempt from wide market protection, so that an order rests at its limit in a series with no quote."""

_SENT_AT = "60=20270104-15:00:00.000\x01"
_ids = itertools.count(1)


def symbols(count, root="XYZ"):
    return [f"{root}610617C{strike * 1_000:08d}" for strike in range(1, count + 1)]


SERIES = symbols(100)


def session(comp_id, more=""):
    """As shipped, with only the limits on rate and open orders lifted."""
    return f"""
        [[fix.sessions]]
        comp_id = "{comp_id}"
        role = "market_maker"
        max_messages_per_second = 0
        max_open_orders = 0
        {more}
        """


def settings(series, *, top="", of_session="", of_class=""):
    return f"""{top}
        {session(OWNER, of_session)}
        [classes.XYZ]
        series = {json.dumps(series)}
        {of_class}
        """


def new_id():
    return f"C000{next(_ids):08d}"


def order(series, side, size, price=None, more="", *, cl_ord_id=None, stop=None):
    if stop:
        kind = f"40=3\x0199={format_price(stop)}"
    else:
        kind = "40=1" if price is None else f"40=2\x0144={format_price(price)}"
    return "D", (
        f"11={cl_ord_id or new_id()}\x0121=1\x0155={series}\x0154={side}\x0138={size}\x01"
        f"{kind}\x01{more}{_SENT_AT}"
    )


def cancel(original, series, side, size=1, *, cl_ord_id=None):
    ids = f"11={cl_ord_id or new_id()}\x0141={original}\x01"
    return "F", f"{ids}55={series}\x0154={side}\x0138={size}\x01{_SENT_AT}"


def mass_cancel(series=None):
    """On FIX 4.4: of one series, or of everything."""
    scope = f"530=1\x0155={series}" if series else "530=7"
    return "q", f"11={new_id()}\x01{scope}\x01{_SENT_AT}"


def quoted(series, bid, bid_size, ask, ask_size):
    """The fields of a quote, or of an entry in a MassQuote. A size of zero removes its side."""
    prices = f"132={format_price(bid)}\x01133={format_price(ask)}\x01"
    return f"55={series}\x01{prices}134={bid_size}\x01135={ask_size}\x01"


def quote(series, bid, bid_size, ask, ask_size):
    return "S", f"117={new_id()}\x01{quoted(series, bid, bid_size, ask, ask_size)}"


def chain(count):
    """An option chain's file."""
    return ("symbol,bid,ask\n" + "".join(f"{symbol},2.00,2.10\n" for symbol in symbols(count))).encode()


def field(request, tag):
    return f"\x01{request[1]}".partition(f"\x01{tag}=")[2].partition("\x01")[0]
