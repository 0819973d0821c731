"""Long jobs that an operator or a setting starts."""

import time

from benchmarks import flow
from benchmarks.contestants import RELEASE, settle, status, wait_until
from benchmarks.figures import MeasureError, expect
from benchmarks.flow import BUY, SELL, SERIES
from benchmarks.growth import load_chain
from benchmarks.mix import Mix
from benchmarks.stalls.bystander import MANUAL_CLOCK, Bystander, venue

_ONE = SERIES[0]
_DAY_SECONDS = 86_400


def _advance(gateway, seconds):
    gateway.api.post("/api/clock/advance", {"ms": int(seconds * 1_000)})


def clock_advance(plan):
    """The order takes one step a second. The release has no end to a drill-through, and so no setting."""
    steps, order = plan.size(_DAY_SECONDS), flow.order(_ONE, BUY, 2)
    endless = "" if plan.subject == RELEASE else "drill_through.max_duration_s = 0"
    with venue(plan, [_ONE], top=MANUAL_CLOCK, of_class=endless) as (gateway, load):
        load.flood([flow.quote(_ONE, 195, 1, 200, 1), order])
        with Bystander(gateway.fix_port) as other:
            load.reading_while(_advance, gateway, steps)
            load.hear("150=D\x01", steps)
        yield other.figure(f"a clock advance of {steps:,} s with a drilling order")

        query = {"comp_id": flow.OWNER, "cl_ord_id": flow.field(order, 11)}
        with Bystander(gateway.fix_port) as other:
            stories = gateway.api.get("/api/explain", params=query)["orders"]
        expect("stories", len(stories), 1)
        yield other.figure("the explanation of that order")


def wide_opening(plan):
    width = plan.size(999_999)
    with venue(plan, [_ONE], of_class=f"opening.width = {width}") as (gateway, load):
        gateway.api.post(f"/api/series/{_ONE}/halt")
        load.flood(
            [flow.quote(_ONE, 195, 1, 205, 1), *(flow.order(_ONE, side, 5, 200) for side in (BUY, SELL))]
        )
        with Bystander(gateway.fix_port) as other:
            gateway.api.post(f"/api/series/{_ONE}/resume")
            load.hear("150=F\x01", 2)
    yield other.figure(f"an opening with `opening.width` = {width:,}")


def pruning(plan):
    top = f"{MANUAL_CLOCK}\njournal = {{ sync = true, retention_days = 1 }}"
    requests = Mix(plan).take(plan.size(30_000))
    with venue(plan, SERIES, top=top) as (gateway, load):
        load.flood(requests)
        settle(gateway)  # what MQTT has yet to publish is not pruned
        with Bystander(gateway.fix_port) as other:
            load.reading_while(_advance, gateway, 3 * _DAY_SECONDS)
            wait_until(lambda: gateway.logged("journal_pruned"), "the journal was pruned")
        rows = gateway.logged("journal_pruned")[0]["rows"]
    yield other.figure(f"pruning {rows:,} rows, from {len(requests):,} messages, under `journal.sync`")


def chain_and_simulator(plan):
    """Under the manual clock the simulator waits for an advance, so its first step is timed too."""
    count, steps = plan.size(20_000), 40
    top = f'{MANUAL_CLOCK}\nsimulator = {{ enabled = true, classes = ["XYZ"] }}'
    with venue(plan, [], top=top) as (gateway, _):
        chain, listed = flow.chain(count), status(gateway)["series"]
        with Bystander(gateway.fix_port) as other:
            load_chain(gateway, chain)
        expect("listed series", status(gateway)["series"] - listed, count)
        yield other.figure(f"loading a chain of {count:,} series")

        with Bystander(gateway.fix_port) as other:
            for _ in range(steps):
                _advance(gateway, 0.25)
                time.sleep(0.05)
        if "XYZ" not in gateway.api.request("GET", "/api/trades").text:
            raise MeasureError("the simulator made no trade")
        yield other.figure(f"the simulator on {count:,} series")
