"""Rate and latency. The contestants take turns, each in a new process in each round."""

import time
from contextlib import ExitStack, contextmanager
from statistics import median

import psutil

from benchmarks import flow
from benchmarks.contestants import RELEASE, running, serving
from benchmarks.figures import Figure, MeasureError, compared, percentile
from benchmarks.load import Load, flood_together
from benchmarks.mix import Mix, lap, new_market

CBOE_RATE = 5_000
_WARM_UP, _ONE_BY_ONE, _FLOOD = 3_000, 4_000, 40_000
_IN_FLIGHT = 500
_PACED_SECONDS = 5
_UUIDS = 1_000_000
_SESSIONS = 20
_COMMANDS_A_TURN = 96


def _mix(counts):
    names = {"D": "orders", "F": "cancels", "G": "replaces", "S": "quotes"}
    total = sum(counts[kind] for kind in names)
    return Figure(
        "The mix",
        ", ".join(f"{counts[kind] / total:.0%} {name}" for kind, name in names.items())
        + f"; of the orders, {counts['trading'] / counts['D']:.0%} trade"
        + f" and {counts['protected'] / counts['D']:.0%} are protected",
    )


def rate_and_round_trip(plan):
    mix = Mix(plan)
    warm_up, singly, flood = (mix.take(plan.size(count)) for count in (_WARM_UP, _ONE_BY_ONE, _FLOOD))

    def take(name):
        with serving(name) as (port, settle), Load(port) as load:
            load.flood(warm_up)
            settle()
            trips = load.one_by_one(singly)
            settle()
            return len(flood) / load.flood(flood), median(trips) * 1e6, percentile(trips, 99) * 1e6

    yield _mix(lap(plan).counts)
    rates, middles, tails = _columns(plan.in_turns(plan.contestants, take))
    yield compared(f"Messages a second, {_IN_FLIGHT} in flight", rates, against=RELEASE, at_least=1.6)
    yield compared("Round trip with one in flight, median", middles, " µs", against=RELEASE, at_most=0.55)
    yield compared("Round trip with one in flight, p99", tails, " µs", against=RELEASE, at_most=0.5)


def _columns(results):
    """From each contestant's rounds of several figures, each figure's rounds by contestant."""
    columns = [zip(*rounds, strict=True) for rounds in results.values()]
    return [dict(zip(results, column, strict=True)) for column in zip(*columns, strict=True)]


def at_a_fixed_rate(plan):
    mix = Mix(plan)
    warm_up, paced = mix.take(plan.size(_WARM_UP)), mix.take(plan.size(_PACED_SECONDS * CBOE_RATE))

    def take(name):
        with serving(name) as (port, settle), Load(port) as load:
            load.flood(warm_up)
            settle()
            waits = load.paced(paced, CBOE_RATE)
            return median(waits) * 1e6, percentile(waits, 99) * 1e6

    middles, tails = _columns(plan.in_turns(plan.contestants, take))
    measure = f"From due to answered at {CBOE_RATE:,} a second"
    yield compared(f"{measure}, median", middles, " µs")
    yield compared(f"{measure}, p99", tails, " µs", against=RELEASE, at_most=0.5)


def _rate(plan, name, sessions=1):
    """The sessions share the series out, so each series gets the same messages however many there are."""
    mix, comp_ids = Mix(plan), [flow.OWNER, *(f"FIRM{number}" for number in range(1, sessions))]
    settings = flow.settings(flow.SERIES) + "".join(map(flow.session, comp_ids[1:]))
    with running(name, settings) as gateway, ExitStack() as stack:
        loads = [stack.enter_context(Load(gateway.fix_port, comp_id)) for comp_id in comp_ids]
        owners = {series: loads[number % sessions] for number, series in enumerate(flow.SERIES)}
        for count in (plan.size(_WARM_UP), plan.size(_FLOOD)):
            shares = {load: [] for load in loads}
            for request in mix.take(count):
                shares[owners[flow.field(request, 55)]].append(request)
            rate = count / flood_together(shares, _IN_FLIGHT // sessions)
        return rate


def from_many_sessions(plan):
    turns = {name: (name, _SESSIONS) for name in plan.gateways} | {"one session": (plan.subject, 1)}
    rates = plan.in_turns(list(turns), lambda turn: _rate(plan, *turns[turn]))
    yield compared(
        f"Messages a second from {_SESSIONS} sessions", rates, against="one session", at_least=0.85
    )


@contextmanager
def _suspended(gateway):
    """Its publisher has a backlog, and would take a core from the gateway whose turn it is."""
    parent = psutil.Process(gateway.process.pid)
    processes = [parent, *parent.children()]
    try:
        for process in processes:
            process.suspend()
        yield
    finally:
        for process in processes:
            process.resume()


def with_uuids(plan):
    """One gateway takes the UUIDs and then its turns. It is compared with new gateways and plain IDs."""
    mix, size, used = Mix(plan, uuids=True), plan.size(_FLOOD), 0
    plain = {f"plain {name}": name for name in plan.gateways}
    with running(plan.subject, flow.settings(flow.SERIES)) as gateway, Load(gateway.fix_port) as load:
        while used < plan.size(_UUIDS):
            load.flood(requests := mix.take(size))
            used += sum(kind != "S" for kind, _ in requests)
            if load.count("58=duplicate"):
                raise MeasureError("a UUID was rejected as a duplicate")

        def take(turn):
            if turn not in plain:
                return size / load.flood(mix.take(size))
            with _suspended(gateway):
                return _rate(plan, plain[turn])

        rates = plan.in_turns([plan.subject, *plain], take)
    measure = f"Messages a second with UUIDs as ClOrdIDs, after {used:,} of them"
    yield compared(measure, rates, against=f"plain {plan.subject}", at_least=0.85)


def the_market_alone(plan):
    commands = lap(plan).commands

    def take(_):
        market, start = new_market(), time.perf_counter()
        for first in range(0, len(commands), _COMMANDS_A_TURN):
            for command in commands[first : first + _COMMANDS_A_TURN]:
                market.apply(command)
            market.collect()
        return len(commands) / (time.perf_counter() - start)

    yield compared("Commands a second, the market alone", plan.in_turns(["gateway"], take))
