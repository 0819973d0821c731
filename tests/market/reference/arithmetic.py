"""The reference model's sums, in exact fractions of a cent, with buys and sells spelled out."""

from fractions import Fraction
from math import ceil, floor

BUY, SELL = 1, -1


def band(bands, price):
    index = sum(price > bound for bound in bands.bounds)
    if bands.percents and bands.percents[index]:
        return Fraction(price * bands.percents[index], 100)
    return bands.amounts[index]


def on_tick(rules, price):
    low, high = {"penny_all": (1, 1), "penny": (1, 5), "standard": (5, 10)}[rules.ticks]
    return price % (low if price < 300 else high) == 0


def tick_down(rules, price):
    price = floor(price)
    while not on_tick(rules, price):
        price -= 1
    return price


def tick_up(rules, price):
    price = ceil(price)
    while not on_tick(rules, price):
        price += 1
    return price


def last_tick(rules, side):
    return tick_down(rules, rules.max_price) if side == BUY else tick_up(rules, 1)


def valid(rules, price):
    return max(last_tick(rules, SELL), min(price, last_tick(rules, BUY)))


def widened(rules, side, price):
    return valid(rules, tick_up(rules, price) if side == BUY else tick_down(rules, price))


def narrowed(rules, side, price):
    return valid(rules, tick_down(rules, price) if side == BUY else tick_up(rules, price))


def beyond(side, price, other):
    return price > other if side == BUY else price < other


def too_wide_for_market_orders(rules, bid, ask):
    check = rules.market_width
    if not check.enabled or ask is None:
        return False
    bid = bid or 0
    allowed = Fraction(bid + ask, 2) * check.percent / 100
    return ask - bid > min(max(allowed, check.minimum), check.maximum)


def fat_finger(rules, side, limit, bid, ask, in_rth):
    amount = band(rules.fat_finger.amount if in_rth else rules.fat_finger.amount_outside_rth, limit)
    if not rules.fat_finger.enabled:
        return False
    if side == BUY:
        return ask is not None and limit > ask + amount
    return bid is not None and limit < bid - amount


def benchmark(rules, wide, side, limit, bid, ask, last_sale):
    """None unless the market is wide and the order is aggressive enough."""
    bid = bid or 0
    width, buffer = band(wide.width, bid), band(wide.benchmark_buffer, bid)
    if ask is not None and ask - bid < width:
        return None
    offer = bid + width if ask is None else ask
    margin = Fraction((offer - bid) * wide.eligibility_percent, 100)
    if limit is not None and not (limit > bid + margin if side == BUY else limit < offer - margin):
        return None
    inside = last_sale is not None and bid <= last_sale <= (ask or last_sale)
    candidates = [] if ask is None else [Fraction(bid + ask, 2)]
    if side == BUY:
        candidates.append(bid + buffer)
        if inside:
            candidates.append(last_sale)
        return narrowed(rules, side, min(candidates))
    candidates.append(bid + band(wide.no_offer_buffer or wide.width, bid) if ask is None else ask - buffer)
    if inside:
        candidates.append(last_sale)
    return narrowed(rules, side, max(candidates))


def shares(method, orders, wanted, size=lambda order: order.leaves):
    """What each of the orders at one price, given earliest first, gets of `wanted`."""
    if method == "price_time":
        first, rest = orders, []
    else:
        first = [o for o in orders if method == "pro_rata_customer" and o.params.capacity == "C"]
        rest = [o for o in orders if o not in first]
    given = []
    for order in first:
        given.append((order, min(wanted, size(order))))
        wanted -= given[-1][1]
    total = sum(map(size, rest))
    exact = [Fraction(min(wanted, total) * size(order), total) for order in rest]
    sizes = [floor(share) for share in exact]
    for index in sorted(range(len(rest)), key=lambda i: -(exact[i] % 1))[: min(wanted, total) - sum(sizes)]:
        sizes[index] += 1
    return [share for share in [*given, *zip(rest, sizes, strict=True)] if share[1]]
