"""What holds after every step of every seeded random flow."""

import json
from collections import Counter
from random import Random

import pytest

from gateway.market import events
from gateway.market.protections.drill_through import DrillThrough
from gateway.market.protections.wide_market import WideMarket
from gateway.market.sides import BUY, SELL
from tests.market.flows import Flow

STEPS = 250


@pytest.fixture(params=range(1_000, 1_025))
def flow(request):
    return Flow(Random(request.param))


def fills_in(changes):
    return [e for e in changes.events if isinstance(e, events.Report) and e.exec_type == "fill"]


def test_the_book_never_locks_or_crosses(flow):
    for _ in flow.run(STEPS):
        for book in flow.market.books.values():
            shown = [order for order in book.resting() if not order.params.all_or_none]
            bids = [order.price for order in shown if order.params.side is BUY]
            asks = [order.price for order in shown if order.params.side is SELL]
            assert (book.bids.best, book.asks.best) == (max(bids, default=None), min(asks, default=None))
            assert not (bids and asks) or max(bids) < min(asks)
            assert book.state.status == "open" or not (bids or asks)


def test_no_order_trades_or_rests_beyond_its_limit_or_off_tick(flow):
    for _, changes in flow.run(STEPS):
        placed = [(report.order, report.fill.price) for report in fills_in(changes)]
        placed += [(order, order.price) for order in changes.orders.values() if order.price is not None]
        for order, price in placed:
            assert order.params.limit is None or order.params.side * (order.params.limit - price) >= 0
        routed = {report.fill.price for report in fills_in(changes) if report.fill.liquidity == "routed"}
        for price in {price for _, price in placed} - routed:  # an away quote may be off our ticks
            assert 0 < price <= flow.rules.max_price
            assert price % flow.rules.ticks.at(price) == 0


def test_no_order_trades_beyond_its_drill_through_price_or_benchmark(flow):
    bounds = {}
    for _, changes in flow.run(STEPS):
        refused = {e.order.id for e in changes.events if isinstance(e, events.CancelRejected)}
        for event in changes.events:
            match event:
                case events.Checked(checks=[*_, DrillThrough(price=price)]) if event.order_id not in refused:
                    bounds[event.order_id] = price
                case events.Checked(checks=[*_, WideMarket(benchmark=price)]) if (
                    event.order_id not in refused
                ):
                    # With drill-through protection off, nothing bounds an order after its pause.
                    bounds[event.order_id] = price if flow.rules.drill_through.enabled else None
                case events.Checked() if event.order_id not in refused:
                    bounds[event.order_id] = None
                case events.Report(exec_type="fill", order=order, fill=fill) if fill.liquidity != "opening":
                    if not order.params.is_quote and flow.rules.drill_through.enabled:
                        bound = bounds.get(order.id)
                        assert bound is None or order.params.side * (bound - fill.price) >= 0


def test_only_an_iso_takes_a_price_worse_than_the_away_quote(flow):
    for _, changes in flow.run(STEPS):
        for report in fills_in(changes):
            params = report.order.params
            away = flow.market.books[params.series].state.away.far(params.side)
            if report.fill.liquidity == "removed" and away is not None and not params.iso:
                assert params.side * (away - report.fill.price) >= 0


def test_contracts_and_money_are_conserved(flow):
    contracts, money, cut = Counter(), Counter(), set()
    for _, changes in flow.run(STEPS):
        for report in changes.events:
            if isinstance(report, events.Report) and report.exec_type in (
                "busted",
                "corrected",
                "decremented",
            ):
                cut.add(report.order.id)
        for report in fills_in(changes):
            if report.fill.liquidity == "routed":
                contracts[report.order.id] += report.fill.size
                money[report.order.id] += report.fill.size * report.fill.price
        for order in changes.orders.values():
            assert min(order.filled, order.leaves) >= 0
            assert (order.id in flow.market.store.orders) == (order.leaves > 0)
            short = order.params.quantity - order.filled - order.leaves
            assert short == 0 or (
                short > 0 and (order.state == "cancelled" or order.id in cut or order.params.owner[0] == "*")
            )
        for book in flow.market.books.values():
            for level in [*book.bids, *book.asks]:
                assert level.size + level.reserve == sum(order.leaves for order in level.orders.values())
                assert all(order.displayed > 0 for order in level.orders.values())

    for trade in flow.trades.values():
        assert sorted(flow.stored[party.order_id].params.side for party in trade.parties) == [SELL, BUY]
        for party in trade.parties:
            contracts[party.order_id] += trade.size
            money[party.order_id] += trade.size * trade.price
    for order in flow.stored.values():
        assert (order.filled, order.notional) == (contracts[order.id], money[order.id])


def test_an_all_or_none_order_fills_whole_and_only_routable_orders_route(flow):
    for _, changes in flow.run(STEPS):
        for report in fills_in(changes):
            params = report.order.params
            if params.all_or_none:
                assert not report.order.drilling
                assert changes.orders[report.order.id].state == "filled"
                assert report.fill.liquidity in ("added", "removed")
            if report.fill.liquidity == "routed":
                assert params.routing
                assert not any([params.post_only, params.min_quantity, params.time_in_force == "fok"])


def test_a_trip_leaves_no_order_open_in_its_scope_and_no_session_is_over_its_drilling_limit(flow):
    for _, changes in flow.run(STEPS):
        orders = flow.market.store.orders.values()
        for event in changes.events:
            if isinstance(event, events.RiskChanged) and event.reason.code == "risk_limit":
                assert not [
                    order
                    for order in orders
                    if order.params.firm_name == event.scope.firm
                    and event.scope.efid in ("", order.params.efid)
                ]
        drilling = Counter(order.params.owner for order in orders if order.drilling)
        assert drilling == +Counter(flow.market.store.drilling)
        unlimited = Counter(order.params.owner for order in orders if order.drilling and order.limit is None)
        assert max(unlimited.values(), default=0) <= flow.max_drilling


def test_each_owners_reports_are_numbered_without_a_gap_and_exec_ids_only_grow(flow):
    sent, last_exec_id = Counter(), 0
    for _, changes in flow.run(STEPS):
        for event in changes.events:
            if isinstance(event, events.Report | events.Rejected):
                owner = event.order.params.owner if isinstance(event, events.Report) else event.request.owner
                sent[owner] += 1
                assert event.seq == sent[owner]
                assert event.exec_id > last_exec_id
                last_exec_id = event.exec_id


def test_every_reason_has_a_sentence_and_numbers_that_json_can_carry(flow):
    for _, changes in flow.run(STEPS):
        for event in changes.events:
            for reason in filter(None, getattr(event, "checks", [getattr(event, "reason", None)])):
                described = reason.described(flow.market.venue)
                assert json.loads(json.dumps(described)) == described
                assert described["text"].startswith(f"{reason.code}: ")
                assert "None" not in described["text"]
