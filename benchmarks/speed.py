"""Rate and latency, with the baseline and the gateway in turns, each a new process in each round."""

import time
from contextlib import contextmanager
from statistics import median

from benchmarks import baseline, flow
from benchmarks.figures import Figure, percentile, spread
from benchmarks.load import Load
from gateway.fix.session.connection import MESSAGES_A_TURN
from gateway.testing.launch import launch

SERIES = flow.symbols(100)
_WARM_UP, _ONE_BY_ONE, _FLOOD = 5_000, 5_000, 50_000
_CBOE_RATE = 5_000


@contextmanager
def gateway_port():
    with launch(flow.settings(SERIES)) as gateway:
        yield gateway.fix_port
        gateway.kill()  # rather than wait for MQTT to catch up


def _round(acceptor, warm_up, singly, flood):
    with acceptor() as port, Load(port) as load:
        load.flood(warm_up)
        trips = load.one_by_one(singly)
        return len(flood) / load.flood(flood), median(trips) * 1e6, percentile(trips, 99) * 1e6


def beside_the_baseline(rounds, scale):
    mix = flow.Mix(SERIES)
    requests = [mix.take(int(count * scale)) for count in (_WARM_UP, _ONE_BY_ONE, _FLOOD)]
    counts, total = mix.counts, sum(map(len, requests))
    yield Figure(
        "The mix",
        ", ".join(
            f"{counts[kind] / total:.0%} {name}"
            for kind, name in (("D", "orders"), ("F", "cancels"), ("G", "replaces"), ("S", "quotes"))
        )
        + f"; of the orders, {counts['trading'] / counts['D']:.0%} trade"
        + f" and {counts['protected'] / counts['D']:.0%} are protected",
    )
    turns = [(_round(baseline.running, *requests), _round(gateway_port, *requests)) for _ in range(rounds)]
    for index, (name, unit) in enumerate(
        [("Messages a second, 500 in flight", ""), ("Round trip, median", " µs"), ("Round trip, p99", " µs")]
    ):
        theirs, ours = ([turn[side][index] for turn in turns] for side in (0, 1))
        ratio = median(ours) / median(theirs)
        yield Figure(
            name,
            f"{spread(ours, unit)}; baseline {spread(theirs, unit)}; {ratio:.2f}x",
            "at most 1x" if index else "at least 4x",
            ratio <= 1 if index else ratio >= 4,
        )


def at_a_fixed_rate(rounds, scale):
    mix = flow.Mix(SERIES)
    warm_up, paced = mix.take(int(_WARM_UP * scale)), mix.take(int(5 * _CBOE_RATE * scale))
    runs = []
    for _ in range(rounds):
        with gateway_port() as port, Load(port) as load:
            load.flood(warm_up)
            runs.append(load.paced(paced, _CBOE_RATE))
    for name, percent in (("median", 50), ("p99", 99)):
        waits = [percentile(run, percent) * 1e6 for run in runs]
        yield Figure(f"From due to answered at {_CBOE_RATE:,} a second, {name}", spread(waits, " µs"))


def the_market_alone(rounds, scale):
    mix = flow.Mix(SERIES)
    mix.take(int(_FLOOD * scale))
    rates = []
    for _ in range(rounds):
        market, start = flow.new_market(SERIES), time.perf_counter()
        for first in range(0, len(mix.commands), MESSAGES_A_TURN):
            for command in mix.commands[first : first + MESSAGES_A_TURN]:
                market.apply(command)
            market.collect()
        rates.append(len(mix.commands) / (time.perf_counter() - start))
    yield Figure("Commands a second, the market alone", spread(rates))
