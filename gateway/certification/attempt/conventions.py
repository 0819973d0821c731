"""What a session's version and dialect change in a test. The cards are written for the standard dialect."""

from functools import cache

import quickfix

from gateway.certification import tags
from gateway.certification.catalogue.card import Card
from gateway.certification.catalogue.pattern import ABSENT, ANY, Choice, Pattern
from gateway.client.engine import stock_dictionary
from gateway.market.series import Series
from gateway.settings.fix import SessionSettings

_EQUIVALENTS = {
    ("FIX.4.2", 9303, "P"): "18=6",
    ("FIX.4.4", 9303, "P"): "18=6",
    ("FIX.4.4", 47, "M"): "529=5",
    ("FIX.4.4", 40, "5"): "40=1 with 59=7",
    ("FIX.4.4", 40, "B"): "40=2 with 59=7",
    ("FIX.4.2", 59, "7"): "40=5 or 40=B",
}


class Conventions:
    def __init__(self, session: SessionSettings, card: Card) -> None:
        self._session, self._card = session, card
        self._is_strict = session.dialect == "cboe_strict"

    def adapt(self, pattern: Pattern) -> Pattern:
        """Where a card does not speak of routing, it means an order that stays here."""
        could_route = any(step.away for step in self._card.steps) or pattern.terms.get(18) == ("f",)
        if (
            pattern.msg_type == "D"
            and 9303 not in pattern.terms
            and could_route
            and self._session.routing == "route"
        ):
            return Pattern("D", {**pattern.terms, 9303: ("B",)})
        return pattern

    def spelling(self, pattern: Pattern) -> dict[int, tuple[Choice, ...]]:
        """The pattern's tags as a prompt gives them, with those that Cboe's port requires of each order."""
        terms = dict(pattern.terms)
        if self._is_strict and pattern.msg_type == "D":
            terms = terms | {47: ("C",), 77: ("O",)} | terms
            for plain, at_close in tags.AT_CLOSE.items():
                if terms.get(40) == (at_close,):
                    terms |= {40: (plain,), 59: ("7",)}
        return terms

    def instrument(self, series: Series) -> dict[int, str]:
        if not self._is_strict:
            return {55: series.symbol}
        expiry = {200: f"{series.expiry:%Y%m}", 205: f"{series.expiry:%d}"}
        return {55: series.root, 167: "OPT", **expiry, 201: str(int(series.is_call)), 202: series.strike_text}

    def note(self, tag: int, choice: Choice) -> str | None:
        """Only the standard dialect's clients validate with a stock dictionary."""
        version = self._session.version
        if self._session.dialect != "standard" or choice == ABSENT:
            return None
        stock, value = _stock(version), choice if isinstance(choice, str) and not choice.endswith(ANY) else ""
        if not stock.isField(tag):
            lacking = f"tag {tag}"
        elif value and stock.hasFieldValue(tag) and not stock.isFieldValue(tag, value):
            lacking = f"{tag}={value}"
        else:
            return None
        equivalent = _EQUIVALENTS.get((version, tag, value))
        instead = f"{equivalent} passes too" if equivalent else "add it to yours, as FIX has no equivalent"
        return f"The stock {version} dictionary lacks {lacking}: {instead}."

    def notes(self) -> list[str]:
        patterns = [self.adapt(step.send) for step in self._card.steps if step.send]
        found = (self.note(tag, choices[0]) for each in patterns for tag, choices in each.terms.items())
        return list(dict.fromkeys(filter(None, found)))


@cache
def _stock(version: str) -> quickfix.DataDictionary:
    return quickfix.DataDictionary(str(stock_dictionary(version)))
