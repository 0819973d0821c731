"""The four exchanges, as data."""

from msgspec import Struct

from gateway.market.rules.parameters import Allocation, ClassRules, default_rules


class Venue(Struct, frozen=True):
    name: str
    allocation: Allocation
    extended_hours: bool
    """Whether its classes may trade in GTH and Curb."""
    rules: dict[str, str]
    """The rule number behind each reason code."""

    def cite(self, code: str) -> str | None:
        number = self.rules.get(code)
        return number and f"{self.name} Rule {number}"

    def class_defaults(self, name: str) -> ClassRules:
        return default_rules(name, self.allocation, self.extended_hours)


def _rules(rule: str, stops: str, no_bid_offer: str, **paragraphs: str) -> dict[str, str]:
    paragraphs |= {"no_bid": no_bid_offer, "no_offer": no_bid_offer}
    return {code: rule + text for code, text in paragraphs.items()} | {"stop_elected": stops}


def _rule_5_34(wide_market: str) -> dict[str, str]:
    return _rules(
        "5.34",
        stops="5.6(c)",
        no_bid_offer="(a)(1)",
        market_width="(a)(2)",
        drill_through="(a)(4)",
        wide_market=wide_market,
        fat_finger="(c)(1)(A)",
    )


def _rule_21_17(no_bid_offer: str, drill_through: str, wide_market: str, stops: str) -> dict[str, str]:
    return _rules(
        "21.17",
        stops=stops,
        no_bid_offer=no_bid_offer,
        market_width="(a)(1)",
        drill_through=drill_through,
        wide_market=wide_market,
        fat_finger="(a)(2)",
    )


# The stop definitions are those that SR-CboeBZX-2026-030 and SR-CboeEDGX-2026-023 cite.
_BZX = _rule_21_17("(a)(4)", "(a)(3)", "(a)(6)", stops="11.9(c)(16)")
_EDGX = _rule_21_17("(a)(5)", "(a)(4)", "(a)(8)", stops="11.8(a)(1)")

VENUES = {
    venue.name: venue
    for venue in (
        Venue("C1", Allocation.PRO_RATA_CUSTOMER, True, _rule_5_34("(a)(5)")),
        Venue("C2", Allocation.PRO_RATA, False, _rule_5_34("(a)(6)")),
        Venue("BZX", Allocation.PRICE_TIME, False, _BZX),
        Venue("EDGX", Allocation.PRO_RATA_CUSTOMER, False, _EDGX),
    )
}
