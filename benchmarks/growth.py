"""How cost, memory and the journal grow with the orders, and time with the size of one job."""

import tempfile
import time
from pathlib import Path
from statistics import median

import psutil

from benchmarks import flow
from benchmarks.contestants import RELEASE, running, status
from benchmarks.figures import Figure, MeasureError, compared, expect, spread
from benchmarks.flow import BUY, SERIES
from benchmarks.load import Load
from benchmarks.mix import Mix, RestingOrders, lap

MB = 1 << 20
_SMALL, _LARGE, _CHAIN = 2_000, 200_000, 20_000
_CHURN = 10_000
_LONG_RUN, _SLICE = 2_000_000, 100_000


def memory(gateway):
    """Of the gateway's process, and of its publisher's."""
    process = psutil.Process(gateway.process.pid)
    return process.memory_info().rss, sum(child.memory_info().rss for child in process.children())


def with_the_book(plan):
    small, large, pairs = plan.size(_SMALL), plan.size(_LARGE), plan.size(_CHURN)
    for series in (flow.symbols(1), flow.symbols(plan.size(_CHAIN))):
        book = RestingOrders(series)
        with running(plan.subject, flow.settings(series)) as gateway, Load(gateway.fix_port) as load:
            costs, sizes = [], []
            for more in (small, large - small):
                load.flood(book.fill(more))
                costs.append([load.flood(book.churn(pairs)) / (2 * pairs) * 1e6 for _ in range(plan.rounds)])
                sizes.append(memory(gateway)[0])
            expect("open orders", status(gateway)["open_orders"], large)
        ratio, each = median(costs[1]) / median(costs[0]), (sizes[1] - sizes[0]) / (large - small)
        yield Figure(
            f"An order or cancel at {large:,} open orders in {len(series):,} series",
            f"{spread(costs[1], ' µs')}; at {small:,}, {spread(costs[0], ' µs')}; {ratio:.2f}x",
            "at most 1.5x",
            ratio <= 1.5,
        )
        yield Figure(
            f"Memory an open order, in {len(series):,} series",
            f"{each:,.0f} bytes",
            "at most 1.5 KB",
            each <= 1_500,
        )


def over_a_long_run(plan):
    mix, sizes, size = Mix(plan), [], plan.size(_SLICE)
    with running(plan.subject, flow.settings(SERIES)) as gateway, Load(gateway.fix_port) as load:
        for _ in range(_LONG_RUN // _SLICE):
            load.flood(mix.take(size))
            sizes.append(memory(gateway))
    early = len(sizes) // 4  # by then SQLite's cache and ours are full
    for index, name in enumerate(("gateway", "publisher")):
        before, after = sizes[early - 1][index] / MB, sizes[-1][index] / MB
        yield Figure(
            f"Memory of the {name} at a steady book",
            f"{before:.0f} MB after {early * size:,} messages; {after:.0f} MB after {len(sizes) * size:,}",
            "flat (within 5%)",
            after <= before * 1.05,
        )


def journal_bytes(plan):
    """Once for each gateway, since the size hardly varies."""
    mix = lap(plan)

    def take(name):
        with tempfile.TemporaryDirectory() as folder:
            with (
                running(name, flow.settings(SERIES), Path(folder)) as gateway,
                Load(gateway.fix_port) as load,
            ):
                load.flood(mix.requests)
                load.sync()
                load.close()
                if exit_status := gateway.stop():
                    raise MeasureError(f"the {name} stopped with status {exit_status}")
            return sum(file.stat().st_size for file in Path(folder).rglob("*")) / mix.counts["D"]

    sizes = {name: [take(name)] for name in [plan.subject, *plan.gateways[1:]]}
    measure = f"Journal bytes for each order, over {len(mix.requests):,} messages"
    yield compared(measure, sizes, against=RELEASE, at_most=0.6)


def enter_stops(load, count):
    """Returns a function that elects them all with one trade. Half of them then find an offer."""
    load.flood([flow.quote(SERIES[0], 195, 1, 200, count // 2)])
    load.flood([flow.order(SERIES[0], BUY, 1, stop=200) for _ in range(count)])

    def elect():
        load.flood([flow.order(SERIES[0], BUY, 1, 200)])
        load.hear("378=4\x01", count)
        load.sync()

    return elect


def load_chain(gateway, chain):
    gateway.api.request("POST", "/api/chains", content=chain)


def _electing(name, count):
    with running(name, flow.settings(SERIES[:1])) as gateway, Load(gateway.fix_port) as load:
        elect, start = enter_stops(load, count), time.perf_counter()
        elect()
        return time.perf_counter() - start


def _loading(name, count):
    with running(name, flow.settings([])) as gateway:
        chain, start = flow.chain(count), time.perf_counter()
        load_chain(gateway, chain)
        seconds = time.perf_counter() - start
        expect("listed series", status(gateway)["series"], count)
    return seconds


def _restarting(name, count):
    """The recovery alone, as the gateway logs it: starting Python would only flatter the ratio."""
    settings = flow.settings(SERIES)
    with tempfile.TemporaryDirectory() as folder:
        with running(name, settings, Path(folder)) as gateway, Load(gateway.fix_port) as load:
            load.flood(RestingOrders(SERIES).fill(count))
        with running(name, settings, Path(folder)) as gateway:
            (recovered,) = gateway.logged("recovered")
    expect("recovered orders", recovered["open_orders"], count)
    return recovered["seconds"]


def ten_times_the_work(plan):
    for name, job, full in (
        ("stops elected at once", _electing, 1_000),
        ("series in a chain", _loading, 2_000),
        ("open orders at restart", _restarting, 20_000),
    ):
        few = plan.size(full)
        times = plan.in_turns([few, 10 * few], lambda count, job=job: job(plan.subject, count) * 1e3)
        ratio = median(times[10 * few]) / median(times[few])
        yield Figure(
            f"{10 * few:,} {name}",
            f"{spread(times[10 * few], ' ms')}; {few:,} take {spread(times[few], ' ms')}; {ratio:.1f}x",
            "at most 12x",
            ratio <= 12,
        )
