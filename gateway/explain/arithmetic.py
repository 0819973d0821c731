"""The sums behind a decision, written out from the numbers that the journal holds."""

from gateway.market.prices import FINE, Fine, format_fine, format_price
from gateway.market.protections.fat_finger import FatFinger
from gateway.market.protections.wide_market import WideMarket
from gateway.market.reasons import Reason
from gateway.market.sides import Side


def arithmetic(check: Reason, side: Side) -> list[str]:
    """Empty where the decision's own sentence already shows its sum."""
    if isinstance(check, FatFinger):
        start = check.reference * FINE
        return [f"threshold: {_sum(side.far_name, start, side.beyond(start, check.amount), side)}"]
    if isinstance(check, WideMarket):
        return [_width(check), *_threshold(check, side), *_benchmark(check, side)]
    return []


def _sum(name: str, start: Fine, result: Fine, way: int) -> str:
    amount = format_fine(abs(result - start))
    return f"{name} {format_fine(start)} {'+' if way > 0 else '-'} {amount} = {format_fine(result)}"


def _width(check: WideMarket) -> str:
    bid, ask = check.nbbo.bid or 0, check.nbbo.ask
    if ask is None:
        return "width: a market with no offer is wide"
    return (
        f"width: {format_price(ask)} - {format_price(bid)} = {format_fine((ask - bid) * FINE)},"
        f" {'at least' if check.wide else 'less than'} {format_price(check.width)}"
    )


def _threshold(check: WideMarket, side: Side) -> list[str]:
    if check.threshold is None or check.limit is None:
        return []
    bid = check.nbbo.bid or 0
    ask = bid + check.width if check.nbbo.ask is None else check.nbbo.ask
    near = bid if side > 0 else ask
    percent = abs(check.threshold - near * FINE) // (ask - bid) if ask > bid else 0
    name = "assumed offer" if side < 0 and check.nbbo.ask is None else side.near_name
    return [
        f"threshold: {name} {format_price(near)} {'+' if side > 0 else '-'} {percent}% of"
        f" {format_price(ask - bid)} = {format_fine(check.threshold)}; limit {format_price(check.limit)} is"
        f" {'not ' if check.benchmark is None else ''}beyond it"
    ]


def _benchmark(check: WideMarket, side: Side) -> list[str]:
    if check.benchmark is None:
        return []
    prices, bid = dict(check.candidates), check.nbbo.bid or 0
    if check.nbbo.ask is not None and not bid * FINE <= prices.get("last_sale", 0) <= check.nbbo.ask * FINE:
        prices.pop("last_sale", None)  # an older journal may list one that the rule excludes, to no effect
    if side > 0 or check.nbbo.ask is None:
        candidates = [_sum("bid", bid * FINE, prices["buffer"], 1)]
    else:
        candidates = [_sum("offer", check.nbbo.ask * FINE, prices["buffer"], -1)]
    candidates += [
        f"{name.replace('_', ' ')} {format_fine(price)}" for name, price in prices.items() if name != "buffer"
    ]
    least = side.least_aggressive(*prices.values())
    rounded = "" if least == check.benchmark * FINE else f", which becomes {format_price(check.benchmark)}"
    return [
        f"candidates: {'; '.join(candidates)}",
        f"benchmark: the {'lowest' if side > 0 else 'highest'} is {format_fine(least)}{rounded}",
    ]
