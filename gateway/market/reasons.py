"""Why the market did something: a stable code, a sentence, and the numbers behind it.

A reason holds numbers and builds its sentence on demand, so a check that passes costs little.
The journal stores reasons by tag and position: tags never change, and a new field goes last.
"""

from msgspec import Struct

from gateway.market.prices import Price, format_price
from gateway.market.rules.venues import Venue
from gateway.market.sides import Side

PROTECTIONS = frozenset(
    {"no_bid", "no_offer", "market_width", "fat_finger", "wide_market", "drill_through", "away_market"}
)


class Reason(Struct, frozen=True, array_like=True, gc=False):
    @property
    def code(self) -> str:
        raise NotImplementedError

    def sentence(self) -> str:
        raise NotImplementedError

    def numbers(self) -> dict[str, object]:
        return {}

    def rule(self, venue: Venue) -> str | None:
        return venue.cite(self.code)

    def text(self, venue: Venue) -> str:
        rule = self.rule(venue)
        return f"{self.code}: {self.sentence()}" + (f" ({rule})" if rule else "")

    def described(self, venue: Venue) -> dict[str, object]:
        """The form that MQTT, HTTP and the log share."""
        return {
            "reason": self.code,
            "text": self.text(venue),
            "rule": self.rule(venue),
            "numbers": self.numbers(),
        }


class Notice(Reason, frozen=True, tag="notice"):
    """A reason with no arithmetic behind it."""

    name: str
    message: str
    field: str | None = None
    """The name of the order's term at fault, for the owner's protocol to point at."""

    @property
    def code(self) -> str:
        return self.name

    def sentence(self) -> str:
        return self.message


class AwayMarket(Reason, frozen=True, tag="away"):
    """An order that does not route may not lock or cross the away quote, unless it is an ISO."""

    side: Side
    wanted: Price
    away: Price | None
    displayed: Price | None
    """None if the order is cancelled."""
    back_to: Price | None = None
    """Under Price Adjust, the furthest that it will move back."""
    held_ms: int = 0
    """The period for which a market order was held before its cancel."""

    @property
    def code(self) -> str:
        return "away_market"

    def sentence(self) -> str:
        wanted, far = format_price(self.wanted), self.side.far_name
        if self.away is None or self.displayed == self.wanted:
            return f"the away {far} no longer holds the order; displayed at {wanted}"
        clash = f"{wanted} would lock or cross the away {far} {format_price(self.away)}"
        if self.held_ms:
            return f"{clash}, which has held the book-only market order for {self.held_ms} ms; cancelled"
        if self.displayed is None:
            return f"{clash}; cancelled"
        back = (
            "" if self.back_to is None else f", and moves back no further than {format_price(self.back_to)}"
        )
        return f"{clash}; displayed at {format_price(self.displayed)}{back}"

    def numbers(self) -> dict[str, object]:
        prices = {"wanted": self.wanted, "away": self.away, "price": self.displayed, "back_to": self.back_to}
        return {name: format_price(price) for name, price in prices.items() if price is not None}


class Routed(Reason, frozen=True, tag="routed"):
    """A fill at the away quote."""

    side: Side
    venue: str
    price: Price
    size: int
    away_size: int
    reach: Price

    @property
    def code(self) -> str:
        return "routed"

    def sentence(self) -> str:
        return (
            f"{self.size} routed to {self.venue}, whose {self.side.far_name} of {self.away_size} at"
            f" {format_price(self.price)} is the best price left within {format_price(self.reach)}"
        )

    def numbers(self) -> dict[str, object]:
        return {
            "venue": self.venue,
            "away": format_price(self.price),
            "away_size": self.away_size,
            "size": self.size,
            "up_to": format_price(self.reach),
        }


class Election(Reason, frozen=True, tag="election"):
    """The price that elected a stop."""

    side: Side
    source: str
    """The last sale, the bid or the offer."""
    price: Price
    stop: Price
    stop_limit: bool = False

    def rule(self, venue: Venue) -> str | None:
        return venue.cite("stop_limit_elected" if self.stop_limit else self.code)

    @property
    def code(self) -> str:
        return "stop_elected"

    def sentence(self) -> str:
        return (
            f"{self.source} {format_price(self.price)} is at or {'above' if self.side > 0 else 'below'}"
            f" the stop price {format_price(self.stop)}"
        )

    def numbers(self) -> dict[str, object]:
        return {
            "elected_by": self.source.replace(" ", "_"),
            "reference": format_price(self.price),
            "stop": format_price(self.stop),
        }


class RefusedError(Exception):
    """A request that the venue will not carry out. Nothing has changed."""

    def __init__(self, code: str, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.notice = Notice(code, message, field)
