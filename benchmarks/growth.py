"""How cost and memory grow with the book, and time with the size of one job. All through a real gateway."""

import tempfile
import time
from pathlib import Path
from random import Random
from statistics import median

import psutil

from benchmarks import flow
from benchmarks.figures import Figure, spread
from benchmarks.load import Load
from benchmarks.speed import SERIES
from gateway.market.nbbo import Top
from gateway.testing.launch import launch

_SMALL, _LARGE, _CHAIN = 2_000, 200_000, 20_000
_CHURN = 10_000
_LONG_RUN, _SLICE = 2_000_000, 100_000
_MB = 1 << 20


class _Book:
    """Resting orders, of which any may be cancelled and replaced by another."""

    def __init__(self, series):
        self._series, self._random, self._open = series, Random(1), []

    def fill(self, count):
        random, requests = self._random, []
        for _ in range(count):
            side, away = random.choice((1, 2)), random.randint(1, 99)
            self._open.append((flow.new_id(), random.choice(self._series), side))
            requests.append(
                flow.order(*self._open[-1], random.randint(1, 50), 200 + (away if side == 2 else -away))
            )
        return requests

    def churn(self, pairs):
        requests = []
        for _ in range(pairs):
            index = self._random.randrange(len(self._open))
            self._open[index], self._open[-1] = self._open[-1], self._open[index]
            requests += [flow.cancel(*self._open.pop()), *self.fill(1)]
        return requests


def _memory(gateway):
    """Of the gateway's process, and of its publisher's."""
    process = psutil.Process(gateway.process.pid)
    return process.memory_info().rss, sum(child.memory_info().rss for child in process.children())


def with_the_book(rounds, scale):
    small, large, pairs = int(_SMALL * scale), int(_LARGE * scale), int(_CHURN * scale)
    for series in (flow.symbols(1), flow.symbols(int(_CHAIN * scale))):
        book = _Book(series)
        with launch(flow.settings(series)) as gateway, Load(gateway.fix_port) as load:
            costs, sizes = [], []
            for more in (small, large - small):
                load.flood(book.fill(more))
                costs.append([load.flood(book.churn(pairs)) / (2 * pairs) * 1e6 for _ in range(rounds)])
                sizes.append(_memory(gateway)[0])
            gateway.kill()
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


def over_a_long_run(_, scale):
    mix, sizes, size = flow.Mix(SERIES), [], int(_SLICE * scale)
    with launch(flow.settings(SERIES)) as gateway, Load(gateway.fix_port) as load:
        for _ in range(_LONG_RUN // _SLICE):
            load.flood(mix.take(size))
            sizes.append(_memory(gateway))
        gateway.kill()
    early = len(sizes) // 4  # by then SQLite's cache and ours are full
    for index, name in enumerate(("gateway", "publisher")):
        before, after = sizes[early - 1][index] / _MB, sizes[-1][index] / _MB
        yield Figure(
            f"Memory of the {name} at a steady book",
            f"{before:.0f} MB after {early * size:,} messages; {after:.0f} MB after {len(sizes) * size:,}",
            "flat (within 5%)",
            after <= before * 1.05,
        )


def _electing(count):
    (series,) = flow.symbols(1)
    with launch(flow.settings([series])) as gateway, Load(gateway.fix_port) as load:
        load.flood([flow.quote(series, Top(195, 1, 200, count // 2))])
        load.flood([flow.stop(series, 1, 1, 200) for _ in range(count)])
        start = time.perf_counter()
        load.flood([flow.order(flow.new_id(), series, 1, 1, 200)])
        load.sync()
        seconds = time.perf_counter() - start
        gateway.kill()
    elected = sum(data.count(b"\x01378=4\x01") for _, data in load.heard)
    if elected != count:
        raise RuntimeError(f"{elected:,} of {count:,} stops were elected")
    return seconds


def _loading(count):
    chain = "symbol,bid,ask\n" + "".join(f"{symbol},2.00,2.10\n" for symbol in flow.symbols(count))
    with launch(flow.settings([])) as gateway:
        start = time.perf_counter()
        gateway.api.request("POST", "/api/chains", content=chain.encode())
        seconds = time.perf_counter() - start
        if gateway.api.get("/api/status")["series"] != count:
            raise RuntimeError("the chain was not listed")
        gateway.kill()
    return seconds


def _restarting(count):
    """The recovery alone, as the gateway logs it: starting Python would only flatter the ratio."""
    settings = flow.settings(SERIES)
    with tempfile.TemporaryDirectory() as folder:
        with launch(settings, Path(folder)) as gateway, Load(gateway.fix_port) as load:
            load.flood(_Book(SERIES).fill(count))
            gateway.kill()
        with launch(settings, Path(folder)) as gateway:
            gateway.kill()
            (recovered,) = gateway.logged("recovered")
    if recovered["open_orders"] != count:
        raise RuntimeError(f"{recovered['open_orders']:,} of {count:,} orders came back")
    return recovered["seconds"]


def ten_times_the_work(rounds, scale):
    for name, job, few in (
        ("stops elected at once", _electing, 1_000),
        ("series in a chain", _loading, 2_000),
        ("open orders at restart", _restarting, 20_000),
    ):
        few = int(few * scale)
        small, large = zip(*[(job(few) * 1e3, job(10 * few) * 1e3) for _ in range(rounds)], strict=True)
        ratio = median(large) / median(small)
        yield Figure(
            f"{10 * few:,} {name}",
            f"{spread(large, ' ms')}; {few:,} take {spread(small, ' ms')}; {ratio:.1f}x",
            "at most 12x",
            ratio <= 12,
        )
