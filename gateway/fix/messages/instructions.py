"""The tags that say how an order or a quote is to be handled, and those that we must reject."""

from typing import Any, NamedTuple

from gateway.fix.messages import values
from gateway.fix.wire import Fields
from gateway.market.orders import OrderParams, Routing, SelfTrade, Sessions

NOT_CARRIED_OUT = {
    "62": "a quote's own expiry",
    "152": "a cash quantity",
    "168": "a delayed start",
    "210": "MaxShow (use tag 111)",
    "211": "a pegged order",
    "336": "a named trading session (use tag 22017)",
    "367": "a quote set's own expiry",
    "386": "a named trading session (use tag 22017)",
    "388": "a discretionary price",
    "389": "a discretionary price",
    "516": "a quantity in percent",
    "555": "a complex order",
    "835": "a pegged order",
    "841": "a discretionary price",
    "847": "an execution strategy",
    "849": "a participation rate",
    "1084": "a display method (use tags 111 and 8020)",
    "1085": "a display range (use tag 8020)",
    "1089": "a match increment",
    "1090": "a limit on price levels",
    "1092": "a price protection scope",
    "1094": "a pegged order",
    "1138": "DisplayQty (use tag 111)",
    "1462": "an order directed to a market maker",
    "2362": "a self-match ID (use tag 7928)",
    "2964": "a self-match instruction (use tag 7928)",
    "6253": "a drill-through buffer of the order's own",
    "9370": "a response to an auction",
    "9622": "a discretionary price",
}
_OFF_WHEN_ZERO = frozenset({"152", "210", "211", "389", "1085", "1089", "1090", "1092", "1138", "9622"})
_ONLY = {
    "167": ("security type", ("OPT",)),
    "423": ("price type", ("2", "3")),
    "537": ("quote type", ("1",)),
    "9350": ("delivery method", ("RTI", "RTF")),  # with one away quote on a side, they do the same
    "22303": ("floor routing", ("E",)),
}
TAGS = frozenset({*NOT_CARRIED_OUT, *_ONLY, "100", "115", "7699", "7928", "9303", "9400", "9479", "22017"})

_SELF_TRADE = {
    "N": SelfTrade.CANCEL_NEWEST,
    "O": SelfTrade.CANCEL_OLDEST,
    "B": SelfTrade.CANCEL_BOTH,
    "S": SelfTrade.CANCEL_SMALLEST,
    "D": SelfTrade.DECREMENT,
    "d": SelfTrade.DECREMENT_LEAVES,
}
_ROUTING = {"B": None, "P": None, "R": Routing.ROUTE, "S": Routing.SUPER_AGGRESSIVE, "X": Routing.AGGRESSIVE}
_SESSIONS = {sessions.value: sessions for sessions in Sessions}
_VENUES = {
    "A": "ARCA", "D": "EMLD", "E": "ISE", "F": "MIAX", "G": "EDGX", "H": "CTWO", "K": "BOX", "M": "MEMX",
    "N": "NOMX", "P": "PERL", "S": "NOBX", "U": "AMEX", "W": "CBOE", "X": "PHLX", "Z": "BATS", "g": "GMNI",
    "m": "MERC", "w": "SPHR",
}  # fmt: skip
_VENUES |= {name: name for name in _VENUES.values()}
_MOST_CUSTOM_GROUP = 65_535


class Defaults(NamedTuple):
    """What a session gives its orders and quotes."""

    owner: str
    firm: str = ""
    routes: bool = False
    display_indicator: str = "m"


def reject_others(fields: Fields) -> None:
    for tag in sorted(NOT_CARRIED_OUT.keys() & fields.keys()):
        if tag not in _OFF_WHEN_ZERO or fields[tag].strip("0."):
            raise values.rejection("unsupported", tag, f"this venue does not take {NOT_CARRIED_OUT[tag]}")
    for tag in sorted(_ONLY.keys() & fields.keys()):
        values.choice(fields[tag], tag, dict.fromkeys(_ONLY[tag][1]), _ONLY[tag][0])


def shared(fields: Fields, defaults: Defaults, sessions: Sessions) -> dict[str, Any]:
    """Those that orders and quotes both have, under the market's names. `sessions` is the default."""
    reject_others(fields)
    adjustment = fields.get("9479", "V")
    values.choice(adjustment, "9479", dict.fromkeys("VPmR"), "display indicator")
    adjustment = defaults.display_indicator if adjustment == "V" else adjustment
    return {
        "sessions": values.choice(fields.get("22017", sessions), "22017", _SESSIONS, "session eligibility"),
        "post_only": fields.get("9303", "B")[0] == "P",
        "cancel_back": adjustment == "R",
        "adjust_once": adjustment == "P",
        "firm": defaults.firm,
        "efid": fields.get("115", ""),
        "custom_group": custom_group(fields["7699"]) if "7699" in fields else 0,
        **_self_trade(fields.get("7928", "")),
    }


def routing(fields: Fields, defaults: Defaults, *, iso: bool) -> dict[str, Any]:
    strategy = fields.get("9400")
    if strategy is not None:
        values.choice(strategy, "9400", dict.fromkeys(("SWPA", "ROUT", "DIRC")), "routing strategy")
    by_default = strategy == "DIRC" or (not iso and (defaults.routes or strategy is not None))
    given = fields.get("9303", "R" if by_default else "B")
    how = values.choice(given[0], "9303", _ROUTING, "routing instruction")
    # There is no step-up auction, so whether the order may be exposed in one changes nothing.
    values.choice(given[1:] or "L", "9303", dict.fromkeys("LS"), "exposure")
    if strategy != "DIRC":
        if how is not None and iso:
            raise values.rejection("invalid_order", "9303", "an ISO must be book only, or have 9400=DIRC")
        return {"routing": how}
    if how is None:
        raise values.rejection(
            "invalid_order", "9400", "a book-only order cannot be directed to another venue"
        )
    venue = values.choice(values.required(fields, "100", "a venue"), "100", _VENUES, "venue")
    return {"routing": how, "route_to": venue}


def custom_group(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 9 and int(text) <= _MOST_CUSTOM_GROUP):
        raise values.rejection(
            "bad_field", "7699", f"a custom group is a number up to {_MOST_CUSTOM_GROUP:,}"
        )
    return int(text)


def _self_trade(given: str) -> dict[str, Any]:
    """Cboe's three characters: what to do, the level (firm or EFID), and an optional group."""
    if not given:
        return {}
    mode = values.choice(given[0], "7928", _SELF_TRADE, "self-trade mode")
    by_efid = values.choice(given[1:2] or "F", "7928", {"F": False, "M": True}, "self-trade level")
    if len(given) > 3:
        raise values.rejection("bad_field", "7928", "a self-trade group is one character")
    return {"self_trade": mode, "self_trade_by_efid": by_efid, "self_trade_group": given[2:]}


def write(params: OrderParams) -> Fields:
    """The fields from which `shared` and `routing` read these parameters."""
    routes = next(letter for letter, how in _ROUTING.items() if how is params.routing)
    fields = {
        "22017": params.sessions.value,
        "9303": "P" if params.post_only else routes,
        "9479": "R" if params.cancel_back else "P" if params.adjust_once else "m",
    }
    if params.route_to:
        fields |= {"9400": "DIRC", "100": params.route_to}
    if params.custom_group:
        fields["7699"] = str(params.custom_group)
    if params.self_trade is not None:
        mode = next(letter for letter, each in _SELF_TRADE.items() if each is params.self_trade)
        fields["7928"] = f"{mode}{'M' if params.self_trade_by_efid else 'F'}{params.self_trade_group}"
    return fields
