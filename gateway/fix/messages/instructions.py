"""The tags that say how an order or a quote is to be handled, and those that we must refuse."""

from typing import NamedTuple

from gateway.fix.messages import values
from gateway.fix.wire import Fields
from gateway.market.orders import SelfTrade, Sessions

NOT_CARRIED_OUT = {
    "62": "a quote's own expiry",
    "111": "a reserve order",
    "152": "a cash quantity",
    "168": "a delayed start",
    "210": "a reserve order",
    "211": "a pegged order",
    "336": "a named trading session (use tag 22017)",
    "367": "a quote set's own expiry",
    "386": "a named trading session (use tag 22017)",
    "388": "a discretionary price",
    "389": "a discretionary price",
    "516": "a quantity in percent",
    "555": "a complex order",
    "847": "an execution strategy",
    "8020": "a reserve order",
    "9370": "a response to an auction",
    "9400": "a routing strategy",
    "9622": "a discretionary price",
}
TAGS = frozenset({*NOT_CARRIED_OUT, "167", "7928", "9303", "9479", "22017"})

SELF_TRADE = {"N": SelfTrade.CANCEL_NEWEST, "O": SelfTrade.CANCEL_OLDEST, "B": SelfTrade.CANCEL_BOTH}
_SESSIONS = {sessions.value: sessions for sessions in Sessions}
_POST_ONLY = {"B": False, "P": True}
_CANCEL_BACK = {"V": False, "P": False, "m": False, "R": True}
_OFF_WHEN_ZERO = frozenset({"111", "152", "210", "211", "389", "8020", "9622"})


class Instructions(NamedTuple):
    sessions: Sessions
    post_only: bool
    cancel_back: bool
    self_trade: SelfTrade | None
    self_trade_group: str


def refuse_others(fields: Fields) -> None:
    for tag in sorted(NOT_CARRIED_OUT.keys() & fields.keys()):
        if tag not in _OFF_WHEN_ZERO or fields[tag].strip("0."):
            raise values.refusal("unsupported", tag, f"this venue does not take {NOT_CARRIED_OUT[tag]}")
    values.choice(fields.get("167", "OPT"), "167", {"OPT": None}, "security type")
    values.choice(fields.get("537", "1"), "537", {"1": None}, "quote type")


def read(fields: Fields, sessions: Sessions) -> Instructions:
    """`sessions` is the default."""
    refuse_others(fields)
    self_trade, group = None, ""
    if "7928" in fields:
        # Cboe's three characters: what to cancel, the level (firm or member), and an optional group.
        mode, level, group = fields["7928"][:1], fields["7928"][1:2], fields["7928"][2:]
        self_trade = values.choice(mode, "7928", SELF_TRADE, "self-trade mode")
        values.choice(level or "F", "7928", dict.fromkeys("FM"), "self-trade level")
        if len(group) > 1:
            raise values.refusal("bad_field", "7928", "a self-trade group is one character")
    return Instructions(
        values.choice(fields.get("22017", sessions), "22017", _SESSIONS, "session eligibility"),
        values.choice(fields.get("9303", "B")[:1], "9303", _POST_ONLY, "routing instruction"),
        values.choice(fields.get("9479", "V"), "9479", _CANCEL_BACK, "display indicator"),
        self_trade,
        group,
    )


def write(given: Instructions) -> Fields:
    fields = {
        "22017": given.sessions.value,
        "9303": "P" if given.post_only else "B",
        "9479": "R" if given.cancel_back else "V",
    }
    for letter, mode in SELF_TRADE.items():
        if mode is given.self_trade:
            fields["7928"] = f"{letter}F{given.self_trade_group}"
    return fields
