"""The market and a naive model of it say the same, event by event, on seeded random flows."""

from functools import cache
from random import Random

import pytest
from msgspec.structs import astuple

from gateway.market import events
from tests.market.flows import Flow, play
from tests.market.reference.venue import Venue

SEEDS = [*range(120), 153, 335, 362, 434]  # the last four reach turns that few flows take
STEPS = 300


def in_the_models_words(event):
    reason = getattr(event, "reason", None)
    code = reason and reason.code
    match event:
        case events.Report(order=order):
            sizes = order.params.quantity, order.leaves, order.filled, order.notional
            return event.exec_type.value, order.id, code, order.price, *sizes
        case events.Trade(parties=(first, second)):
            return "trade", event.series, event.seq, first.order_id, second.order_id, event.price, event.size
        case events.Rejected():
            return "rejected", event.order_id, code
        case events.CancelRejected():
            return "not replaced", event.order.id, code
        case events.Quoted():
            return "quoted", event.accepted, *(fault.code for _, fault in event.rejected)
        case events.MassCancelled():
            return "mass cancel", event.count
        case events.TradeAmended(trade=trade):
            return "amended", trade.series, event.seq, trade.price, trade.size
        case events.Auctioned():
            return "auction", event.series, event.price, event.volume
        case events.StatusChanged():
            return "status", event.series, event.status.value
        case events.RiskChanged():
            return "blocked" if event.blocked else "unblocked", code, astuple(event.scope)
        case events.PeriodBegan(period=period):
            return "period", period.day, period.session.value, period.phase.value
    raise AssertionError(f"the model has no word for {event}")


def assert_same_state(book, series):
    assert [(o.id, o.leaves, o.price, o.drilling) for o in book.orders()] == [
        (o.id, o.leaves, o.price, o.drilling) for o in sorted(series.orders, key=lambda o: o.stamp)
    ]
    for side in (1, -1):
        shown = [o for o in series.waiting("book", side) if not o.params.all_or_none]
        assert sum(level.size for level in book.ladder(side)) == sum(order.shown for order in shown)
    assert {side: (d.price, d.buffer, d.iteration, d.due) for side, d in book.state.drills.items()} == {
        side: (p.price, p.buffer, p.iteration, p.due) for side, p in series.processes.items()
    }
    assert (book.nbbo().bid, book.nbbo().ask, book.state.last_sale) == (*series.nbbo(), series.last_sale)


@cache
def compare(seed):
    """Play one flow on both, and return what it reached."""
    flow = Flow(Random(seed))
    model = Venue(flow.start, flow.always_open, flow.max_drilling)
    for number, (step, changes) in enumerate(flow.run(STEPS)):
        model.said = []
        play(model, step)
        said = [
            (e.time, *in_the_models_words(e)) for e in changes.events if not isinstance(e, events.Checked)
        ]
        assert said == model.said, f"step {number}: {step}"
        for symbol, book in flow.market.books.items():
            assert_same_state(book, model.series[symbol])
        for _, kind, *details in said:
            words = [detail for detail in details if isinstance(detail, str) and not detail.startswith("XYZ")]
            model.reached.add(" ".join([kind, *words]))
            if kind == "trade":
                model.reached.add(f"trade in {model.stretch.session}")
    return model.reached


@pytest.mark.parametrize("seed", SEEDS)
def test_market_agrees_with_the_model(seed):
    assert "new" in compare(seed)


def test_the_flows_reach_every_feature():
    expected = {
        "rejected": "no_bid no_offer market_width fat_finger post_only off_tick bad_price invalid_order"
        " closed halted not_open expired too_many_drilling risk_limit lockout duplicate_order max_notional"
        " put_strike",
        "fill": "routed",
        "reloaded": "reserve_reload",
        "decremented": "self_trade",
        "blocked": "risk_limit lockout duplicate_order",
        "unblocked": "risk_reset",
        "new": "wide_market drill_through",
        "restated": "no_bid wide_market drill_through away_market queued",
        "elected": "stop_elected at_close",
        "cancelled": "no_bid no_offer fat_finger drill_through away_market no_liquidity fok min_quantity"
        " self_trade post_only mass_cancel nothing_left expired close at_open replace_rejected risk_limit"
        " put_strike max_notional too_many_drilling drill_through_timeout cancel_on_disconnect",
        "not replaced": "fat_finger invalid_replace post_only",
        "quoted": "crossed_quote closed",
        "status": "open queuing halted closed expired",
        "trade in": "gth rth curb",
        "busted": "bust",
        "corrected": "correction",
    }
    features = {f"{kind} {word}" for kind, words in expected.items() for word in words.split()} | {
        "adjusted once",
        "all-or-none filled later",
        "auction",
        "forced open by the clock",
        "held for a whole period",
        "routed again",
        "routed in an iteration",
        "could not open",
        "drilled from the collar",
        "followed its own side",
        "held by the away quote",
        "last tick",
        "left at its limit",
        "period curb queuing",
        "quote kept priority",
        "replace kept priority",
        "replenished",
    }
    for seed in SEEDS:
        features -= compare(seed)
        if not features:
            break
    assert features == set()
