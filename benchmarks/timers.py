"""How late drill-through steps reach a client, while many series drill and the gateway is half busy."""

import re
from collections import defaultdict
from datetime import datetime
from statistics import median

from benchmarks import flow
from benchmarks.contestants import running
from benchmarks.figures import Figure, expect, percentile, spread
from benchmarks.flow import BUY, SERIES
from benchmarks.load import Load
from benchmarks.mix import Mix

_DRILLING = 1_000
_PERIOD_MS = 1_000
_SECONDS = 12
_FLOOD = 30_000
_FIELD = re.compile(r"\x01(55|60)=([^\x01]+)")


def _steps(load, drilling):
    """For each series, when each step was due (its TransactTime) and when it arrived, in milliseconds."""
    steps = defaultdict(list)
    for at, data in load.heard:
        for message in data.decode().split("\x0110="):
            if "\x01150=D\x01" in message and (fields := dict(_FIELD.findall(message)))["55"] in drilling:
                due = datetime.strptime(fields["60"] + "Z", "%Y%m%d-%H:%M:%S.%f%z")
                steps[fields["55"]].append((due.timestamp() * 1e3, at * 1e3))
    return steps


def _round(plan, drilling):
    mix = Mix(plan)
    settings = flow.settings(SERIES + drilling, of_session="max_drilling_orders = 0")
    with running(plan.subject, settings) as gateway, Load(gateway.fix_port) as load:
        flood = mix.take(plan.size(_FLOOD))
        rate = int(len(flood) / load.flood(flood) / 2)
        background = mix.take(rate * max(plan.size(_SECONDS), 3))
        load.flood([flow.quote(series, 195, 1, 200, 1) for series in drilling])
        # The drill-throughs begin among the other messages, spread over the first period.
        for number, series in enumerate(drilling):
            background.insert(number * rate // len(drilling), flow.order(series, BUY, 2))
        load.paced(background, rate)
    steps = _steps(load, set(drilling))
    expect("series that drilled", len(steps), len(drilling))
    lateness = [arrived - due for series in steps.values() for due, arrived in series[1:]]
    drift = max(abs(each[-1][0] - each[0][0] - (len(each) - 1) * _PERIOD_MS) for each in steps.values())
    return rate, median(lateness), percentile(lateness, 99), drift


def under_half_load(plan):
    drilling = flow.symbols(len(SERIES) + plan.size(_DRILLING))[len(SERIES) :]
    rates, middles, tails, drifts = zip(*[_round(plan, drilling) for _ in range(plan.rounds)], strict=True)
    yield Figure(
        f"Lateness of a step at the client, {len(drilling):,} series drilling, p99",
        f"{spread(tails, ' ms', 1)}; median {median(middles):.1f} ms,"
        f" at {median(rates):,.0f} messages a second",
        "under 20 ms",
        median(tails) < 0.02 * _PERIOD_MS,
    )
    yield Figure("Drift of the steps' due times", f"{max(drifts):.0f} ms", "none", round(max(drifts)) == 0)
