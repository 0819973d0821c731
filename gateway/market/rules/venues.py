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
    late_close: bool = True
    """Whether the well-known classes trade until 16:15."""

    def cite(self, code: str) -> str | None:
        number = self.rules.get(code)
        return number and f"{self.name} Rule {number}"

    def class_defaults(self, name: str) -> ClassRules:
        return default_rules(
            name, self.allocation, extended_hours=self.extended_hours, late_close=self.late_close
        )


def _rules(rule: str, stop: str, stop_limit: str, no_bid_offer: str, **paragraphs: str) -> dict[str, str]:
    paragraphs |= {"no_bid": no_bid_offer, "no_offer": no_bid_offer}
    elections = {"stop_elected": stop, "stop_limit_elected": stop_limit}
    return {code: rule + text for code, text in paragraphs.items()} | elections


def _rule_5_34(wide_market: str) -> dict[str, str]:
    return _rules(
        "5.34",
        stop="5.6(c)",
        stop_limit="5.6(c)",
        no_bid_offer="(a)(1)",
        market_width="(a)(2)",
        drill_through="(a)(4)",
        wide_market=wide_market,
        fat_finger="(c)(1)(A)",
    )


def _rule_21_17(
    no_bid_offer: str, drill_through: str, wide_market: str, stop: str, stop_limit: str
) -> dict[str, str]:
    return _rules(
        "21.17",
        stop=stop,
        stop_limit=stop_limit,
        no_bid_offer=no_bid_offer,
        market_width="(a)(1)",
        drill_through=drill_through,
        wide_market=wide_market,
        fat_finger="(a)(2)",
    )


# The stop definitions are those that SR-CboeBZX-2026-030 and SR-CboeEDGX-2026-023 cite.
_BZX = _rule_21_17("(a)(4)", "(a)(3)", "(a)(6)", stop="11.9(c)(16)", stop_limit="11.9(c)(17)")
_EDGX = _rule_21_17("(a)(5)", "(a)(4)", "(a)(8)", stop="11.8(a)(1)", stop_limit="11.8(b)(1)")

VENUES = {
    venue.name: venue
    for venue in (
        Venue("C1", Allocation.PRO_RATA_CUSTOMER, True, _rule_5_34("(a)(5)")),
        Venue("C2", Allocation.PRO_RATA, False, _rule_5_34("(a)(6)")),
        Venue("BZX", Allocation.PRICE_TIME, False, _BZX, late_close=False),
        Venue("EDGX", Allocation.PRO_RATA_CUSTOMER, False, _EDGX),
    )
}
