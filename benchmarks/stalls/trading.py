"""Orders and quotes that are cheap to send and dear to carry out."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial

from benchmarks import flow
from benchmarks.contestants import status, wait_until
from benchmarks.figures import MeasureError, expect
from benchmarks.flow import BUY, FOK, MAKER, SELL, SERIES
from benchmarks.growth import enter_stops
from benchmarks.load import Load, flood_together
from benchmarks.mix import RestingOrders
from benchmarks.speed import CBOE_RATE
from benchmarks.stalls import mqtt_client
from benchmarks.stalls.bystander import Bystander, venue

_ONE = SERIES[0]
_MESSAGE_BYTES, _HEADER_BYTES = 65_536, 200


def market_buys(plan):
    """A market buy that finds no offer is rejected. So these meet a distant offer, which is then pulled."""
    buys = [flow.order(_ONE, BUY, 1) for _ in range(plan.size(20_000))]
    with venue(plan, [_ONE]) as (gateway, load):
        load.flood([flow.quote(_ONE, 195, 1, 690, 1)])
        with Bystander(gateway.fix_port) as other:
            load.flood(buys, CBOE_RATE)
            accepted = load.count("150=0\x01")
            load.flood([flow.quote(_ONE, 195, 1, 690, 0)])
            load.hear("150=D\x01", 3 * accepted)
    if not accepted:
        raise MeasureError("no market buy was accepted")
    yield other.figure(f"{len(buys):,} market buys with no offer, of which {accepted:,} may drill")


def drilling_limits(plan):
    """With no quote the market is wide, so each order pauses and then steps toward its limit."""
    count = plan.size(20_000)
    with venue(plan, [_ONE]) as (gateway, load), Bystander(gateway.fix_port) as other:
        load.flood([flow.order(_ONE, BUY, 1, 200) for _ in range(count)], CBOE_RATE)
        expect("accepted orders", load.count("150=0\x01"), count)
        load.hear("150=D\x01", 4 * count)
    yield other.figure(f"{count:,} limit orders drill in one series")


def sweep(plan):
    count = plan.size(25_000)
    with venue(plan, [_ONE]) as (gateway, load):
        load.flood([flow.order(_ONE, SELL, 1, 200 + number % 5, MAKER) for number in range(count)])
        with Bystander(gateway.fix_port) as other:
            load.flood([flow.order(_ONE, BUY, count, 205, MAKER)])
            load.hear("150=F\x01", 2 * count)
    yield other.figure(f"one order trades with {count:,} others")


def mass_cancel_by_series(plan):
    series = flow.symbols(plan.size(2_000))
    orders = [flow.order(each, BUY, 1, 100 + tick, MAKER) for each in series for tick in range(10)]
    with venue(plan, series) as (gateway, load):
        load.flood(orders)
        with Bystander(gateway.fix_port) as other:
            load.flood([flow.mass_cancel(each) for each in series], CBOE_RATE)
            load.hear("150=4\x01", len(orders))
    yield other.figure(f"a mass cancel for each of {len(series):,} series, with 10 orders in each")


def away_flickers(plan):
    """The orders are held at 1.99, and neither an offer of 1.95 nor one of 2.00 lets them move."""
    held, flickers, path = plan.size(20_000), plan.size(2_000), f"/api/series/{_ONE}"
    updates = [
        (f"gateway/away/{_ONE}", json.dumps({"ask": ("2.00", "1.95")[size % 2], "ask_size": size}))
        for size in range(1, flickers + 1)
    ]
    with venue(plan, [_ONE]) as (gateway, load):
        gateway.api.put(f"{path}/away", {"bid": "1.90", "ask": "2.00"})
        load.flood([flow.order(_ONE, BUY, 1, 205) for _ in range(held)])
        load.hear("44=1.99\x01", held)
        with mqtt_client.connected(gateway) as feed, Bystander(gateway.fix_port) as other:
            for update in updates:
                feed.publish(*update)
            wait_until(
                lambda: not feed.loop(0) and gateway.api.get(path)["away"]["ask_size"] == flickers,
                "the last update came",
            )
    yield other.figure(f"{flickers:,} flickers of the away offer over {held:,} held orders")


def unfillable_foks(plan):
    depth, count = plan.size(20_000), plan.size(2_000)
    with venue(plan, [_ONE]) as (gateway, load):
        load.flood([flow.order(_ONE, SELL, 1, 200 + number % 5, MAKER) for number in range(depth)])
        with Bystander(gateway.fix_port) as other:
            load.flood([flow.order(_ONE, BUY, depth + 1, 205, FOK) for _ in range(count)], CBOE_RATE)
            load.hear("58=fok", count)
    yield other.figure(f"{count:,} unfillable FOKs on a book of {depth:,} orders")


def stops(plan):
    count = plan.size(10_000)
    with venue(plan, [_ONE]) as (gateway, load):
        elect = enter_stops(load, count)
        with Bystander(gateway.fix_port) as other:
            elect()
    yield other.figure(f"{count:,} stops elected at once")


def _mass_quote(series, bid):
    entries = "".join(
        f"299={number:04d}\x01{flow.quoted(each, bid, 1, bid + 10, 1)}" for number, each in enumerate(series)
    )
    return (
        "i",
        f"117={flow.new_id()}\x01296=1\x01302=1\x01304={len(series)}\x01295={len(series)}\x01{entries}",
    )


def mass_quotes(plan):
    """Five at once, which is about a second's worth of the limit on a session's rate."""
    entry_bytes = len(f"299=0000\x01{flow.quoted(_ONE, 200, 1, 210, 1)}")
    series = flow.symbols(plan.size((_MESSAGE_BYTES - _HEADER_BYTES) // entry_bytes))
    requests = [_mass_quote(series, bid) for bid in range(200, 205)]
    with venue(plan, series) as (gateway, load):
        with Bystander(gateway.fix_port) as other:
            load.flood(requests)
        expect("accepted MassQuotes", load.count("297=0\x01"), len(requests))
        if gateway.api.get(f"/api/series/{series[-1]}")["bbo"]["bid"] != "2.04":
            raise MeasureError("the last entry of the last MassQuote is not the market")
    yield other.figure(f"{len(requests)} MassQuotes at once, each of {len(series):,} entries")


def many_sessions(plan):
    """Small bursts are tried as well as large, since a session with little to say may not be held back."""
    comp_ids, each = [f"FIRM{number}" for number in range(100)], plan.size(500)
    more = "".join(map(flow.session, comp_ids))
    for in_flight in (each, min(each, 80)):
        orders = [RestingOrders([series]).fill(each) for series in SERIES]
        with venue(plan, SERIES, of_class=more) as (gateway, _), ExitStack() as stack:
            with Bystander(gateway.fix_port) as other, ThreadPoolExecutor(len(comp_ids)) as pool:
                logons = pool.map(partial(Load, gateway.fix_port), comp_ids)
                flood_together(dict(zip(map(stack.enter_context, logons), orders, strict=True)), in_flight)
            expect("open orders", status(gateway)["open_orders"], len(comp_ids) * each)
        yield other.figure(
            f"{len(comp_ids)} sessions log on, and each sends {each} orders, {in_flight} at once"
        )
