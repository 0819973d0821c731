"""How late drill-through steps reach a client, while many series drill and the gateway is half busy."""

from collections import defaultdict
from statistics import median

from benchmarks import flow
from benchmarks.figures import Figure, percentile, spread
from benchmarks.load import Load
from benchmarks.speed import SERIES
from gateway.fix.messages import values
from gateway.fix.wire import fields_of, split
from gateway.market.nbbo import Top
from gateway.testing.launch import launch

_DRILLING = 1_000
_PERIOD_MS = 1_000
_SECONDS = 12
_FLOOD = 30_000


def _steps(load, drilling):
    """For each series, when each step was due (its TransactTime) and when it arrived, in milliseconds."""
    steps = defaultdict(list)
    for at, data in load.heard:
        for raw in split(data):
            if b"\x01150=D\x01" in raw and (fields := fields_of(raw.decode()))["55"] in drilling:
                steps[fields["55"]].append((values.moment(fields["60"], "60") / 1e6, at * 1e3))
    return steps


def _round(scale):
    drilling = flow.symbols(len(SERIES) + int(_DRILLING * scale))[len(SERIES) :]
    mix = flow.Mix(SERIES)
    with launch(flow.settings(SERIES + drilling)) as gateway, Load(gateway.fix_port) as load:
        flood = mix.take(int(_FLOOD * scale))
        rate = len(flood) / load.flood(flood) / 2
        background = mix.take(int(rate * max(_SECONDS * scale, 3)))
        load.flood([flow.quote(series, Top(195, 1, 200, 1)) for series in drilling])
        # The drill-throughs begin among the other messages, spread over the first period.
        for number, series in enumerate(drilling):
            background.insert(int(number * rate / len(drilling)), flow.order(flow.new_id(), series, 1, 2))
        load.paced(background, rate)
        gateway.kill()
    steps = _steps(load, set(drilling))
    if len(steps) != len(drilling):
        raise RuntimeError(f"{len(steps):,} of {len(drilling):,} series drilled")
    lateness = [arrived - due for series in steps.values() for due, arrived in series[1:]]
    drift = max(abs(each[-1][0] - each[0][0] - (len(each) - 1) * _PERIOD_MS) for each in steps.values())
    return rate, median(lateness), percentile(lateness, 99), drift, len(drilling)


def under_half_load(rounds, scale):
    rates, middles, tails, drifts, counts = zip(*[_round(scale) for _ in range(rounds)], strict=True)
    yield Figure(
        f"Lateness of a step at the client, {counts[0]:,} series drilling, p99",
        f"{spread(tails, ' ms', 1)}; median {median(middles):.1f} ms,"
        f" at {median(rates):,.0f} messages a second",
        "under 20 ms",
        median(tails) < 0.02 * _PERIOD_MS,
    )
    yield Figure("Drift of the steps' due times", f"{max(drifts):.0f} ms", "none", round(max(drifts)) == 0)
