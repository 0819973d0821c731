"""Jobs that touch every order of a session at its limit of open orders."""

import time
from contextlib import contextmanager

from benchmarks import flow
from benchmarks.contestants import status, wait_until
from benchmarks.figures import Figure, expect
from benchmarks.flow import SERIES
from benchmarks.mix import RestingOrders
from benchmarks.stalls.bystander import MANUAL_CLOCK, Bystander, venue

_ORDERS = 200_000
_CANCELLED = "150=4\x01"


@contextmanager
def full_book(plan, **settings):
    """Half of the orders are in one series, or work that is sliced only between series would pass."""
    half = plan.size(_ORDERS // 2)
    with venue(plan, SERIES, **settings) as (gateway, load):
        for series in (SERIES[:1], SERIES[1:]):
            load.flood(RestingOrders(series).fill(half))
        expect("open orders", status(gateway)["open_orders"], 2 * half)
        yield gateway, load, 2 * half


def close(plan):
    with full_book(plan, top=f'hours = "exchange"\n{MANUAL_CLOCK}') as (gateway, load, count):
        with Bystander(gateway.fix_port) as other:
            load.reading_while(gateway.api.post, "/api/clock/advance", {"ms": 61 * 60_000})
            load.hear(_CANCELLED, count)
        yield other.figure(f"the close, with {count:,} orders")


def halt(plan):
    with full_book(plan) as (gateway, load, count):

        def act(action, outcome):
            gateway.api.post(f"/api/classes/XYZ/{action}")
            for series in (SERIES[0], SERIES[-1]):
                path = f"/api/series/{series}"
                wait_until(
                    lambda path=path: gateway.api.get(path)["status"] == outcome, f"{series} was {outcome}"
                )

        for action, outcome, job in (("halt", "halted", "a halt"), ("resume", "open", "the reopening")):
            with Bystander(gateway.fix_port) as other:
                load.reading_while(act, action, outcome)
            expect("open orders", status(gateway)["open_orders"], count)
            yield other.figure(f"{job}, with {count:,} orders")


def mass_cancel(plan):
    with full_book(plan) as (gateway, load, count):
        with Bystander(gateway.fix_port) as other:
            load.send([flow.mass_cancel()])
            load.hear(_CANCELLED, count)
        yield other.figure(f"a mass cancel of {count:,} orders")


def disconnect(plan):
    with full_book(plan, of_session='cancel_on_disconnect = "all"') as (gateway, load, count):
        with Bystander(gateway.fix_port) as other:
            load.close()
            wait_until(lambda: not status(gateway)["open_orders"], "the orders were cancelled")
        yield other.figure(f"a cancel on disconnect of {count:,} orders")


def _reset(gateway, load, scope):
    load.close()
    start = time.perf_counter()
    gateway.api.post("/api/reset", scope)
    return time.perf_counter() - start


def reset(plan):
    """A reset of the whole market logs every firm out, so it has no bystander."""
    with full_book(plan) as (gateway, load, count):
        with Bystander(gateway.fix_port) as other:
            times = {"one firm": _reset(gateway, load, {"firm": flow.OWNER})}
        expect("open orders", status(gateway)["open_orders"], 0)
    yield other.figure(f"the reset of a firm with {count:,} orders")
    with full_book(plan) as (gateway, load, count):
        times["the market"] = _reset(gateway, load, {})
        expect("open orders", status(gateway)["open_orders"], 0)
    for scope, seconds in times.items():
        yield Figure(
            f"A reset of {scope}, with {count:,} orders", f"{seconds:.2f} s", "under 1 s", seconds < 1
        )
