"""What the risk controls decide, with the numbers. The controls are in `gateway.market.risk`."""

from gateway.market.prices import Price, format_fine, format_price
from gateway.market.reasons import Reason
from gateway.market.rules.risk import Scope, format_amount


class RiskTrip(Reason, frozen=True, tag="risk_trip"):
    scope: Scope
    measure: str
    window_ms: int
    limit: int
    reached: int

    @property
    def code(self) -> str:
        return "risk_limit"

    def sentence(self) -> str:
        window = f"within {self.window_ms} ms" if self.window_ms else "for the day"
        reached, limit = (format_amount(self.measure, amount) for amount in (self.reached, self.limit))
        return (
            f"{self.measure.replace('_', ' ')} of {reached} {window} reached the limit of {limit}"
            f" for {self.scope}; a risk reset is needed"
        )

    def numbers(self) -> dict[str, object]:
        return self.scope.numbers() | {
            "measure": self.measure,
            "window_ms": self.window_ms,
            "limit": format_amount(self.measure, self.limit),
            "reached": format_amount(self.measure, self.reached),
        }


class Lockout(Reason, frozen=True, tag="lockout"):
    scope: Scope

    @property
    def code(self) -> str:
        return "lockout"

    def sentence(self) -> str:
        return f"{self.scope} is locked out by its own mass cancel; a risk reset is needed"

    def numbers(self) -> dict[str, object]:
        return self.scope.numbers()


class DuplicateOrder(Reason, frozen=True, tag="duplicate_order"):
    count: int
    limit: int
    disables: bool

    @property
    def code(self) -> str:
        return "duplicate_order"

    def sentence(self) -> str:
        return (
            f"{self.count} orders in a row had the same EFID, series, price and quantity, and the limit is"
            f" {self.limit}"
            + ("; order entry is disabled until the operator resets it" if self.disables else "")
        )

    def numbers(self) -> dict[str, object]:
        return {"count": self.count, "limit": self.limit, "disabled": self.disables}


class MaxNotional(Reason, frozen=True, tag="max_notional"):
    quantity: int
    price: Price
    limit: Price

    @property
    def code(self) -> str:
        return "max_notional"

    def sentence(self) -> str:
        return (
            f"{self.quantity} at {format_price(self.price)} is a notional of"
            f" {format_price(self.quantity * self.price)}, above the maximum of {format_price(self.limit)}"
        )

    def numbers(self) -> dict[str, object]:
        return {
            "price": format_price(self.price),
            "notional": format_price(self.quantity * self.price),
            "limit": format_price(self.limit),
        }


class PutStrike(Reason, frozen=True, tag="put_strike"):
    price: Price
    strike: int
    """Thousandths of a dollar."""

    @property
    def code(self) -> str:
        return "put_strike"

    def sentence(self) -> str:
        strike = format_fine(self.strike * 10)
        return f"a put may not be bought at {format_price(self.price)}, at or above its strike {strike}"

    def numbers(self) -> dict[str, object]:
        return {"price": format_price(self.price), "strike": format_fine(self.strike * 10)}
