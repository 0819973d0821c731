"""The `cboe` dialect: the standard reports, with Cboe's SubID, two of its tags, and its reason letters."""

from gateway.fix.messages.reports import Reports
from gateway.market.events import ExecType, Liquidity, Report
from gateway.market.prices import format_price
from gateway.market.protections.pipeline import AnyReason
from gateway.market.protections.risk_reasons import Lockout, RiskTrip
from gateway.market.reasons import Notice

LIQUIDITY = {Liquidity.ADDED: "A", Liquidity.REMOVED: "R", Liquidity.OPENING: "C", Liquidity.ROUTED: "X"}
_RISK_LETTERS = {"underlying": "s", "efid": "f", "custom_group": "f", "firm": "+"}
_LETTERS = {
    code: letter
    for letter, codes in {
        "A": "operator configuration cancel_on_disconnect",
        "D": "duplicate resent resent_order duplicate_order",
        "H": "halted",
        "J": "too_late",
        "K": "rate_limit",
        "L": "away_market",
        "M": "too_large",
        "N": "no_liquidity fok min_quantity",
        "O": "unknown_order stale_id",
        "U": "user_cancel mass_cancel nothing_left replace_rejected",
        "V": "self_trade",
        "W": "post_only",
        "X": "expired close at_open",
        "Y": "unknown_series",
        "m": "max_notional",
        "r": "reserve_reload",
        "o": "too_many_orders too_many_drilling",
    }.items()
    for code in codes.split()
}
USER_CANCEL = Notice("user_cancel", "cancelled at your request")


def letter_of(reason: AnyReason) -> str | None:
    if isinstance(reason, RiskTrip | Lockout):
        return _RISK_LETTERS[reason.scope.level]
    return _LETTERS.get(reason.code)


class CboeReports(Reports):
    our_sub_id = "TEST"  # Cboe's own, in certification

    def text(self, reason: AnyReason) -> str:
        letter = letter_of(reason)
        return f"58={letter}: {self.sentence(reason)}\x01" if letter else super().text(reason)

    def routed_to(self, venue: str) -> str:
        return f"382=1\x01375={venue}\x01"

    def closing_fields(self, event: Report) -> str:
        order, fields = event.order, ""
        if event.fill is not None:
            fields = f"9730={LIQUIDITY[event.fill.liquidity]}\x01"
        if order.leaves and (working := order.price or order.reported):
            fields += f"9690={format_price(working)}\x01"
        if event.exec_type is ExecType.CANCELLED:
            return fields + self.text(event.reason or USER_CANCEL)
        return fields if event.reason is None else fields + super().text(event.reason)
