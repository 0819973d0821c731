"""`make bench`. It prints a Markdown table, a line at a time, and then how long each measure took."""

import os
import platform
import sys
import time

import click
import psutil

from benchmarks import contestants, growth, publishing, speed, stalls, timers
from benchmarks.figures import MeasureError, Plan
from gateway.errors import GatewayError

MEASURES = {
    "speed": speed.rate_and_round_trip,
    "paced": speed.at_a_fixed_rate,
    "sessions": speed.from_many_sessions,
    "uuids": speed.with_uuids,
    "core": speed.the_market_alone,
    "mqtt": publishing.rate,
    "lag": publishing.lag,
    "journal": growth.journal_bytes,
    "book": growth.with_the_book,
    "memory": growth.over_a_long_run,
    "tenfold": growth.ten_times_the_work,
    "timers": timers.under_half_load,
    **{f"stalls.{name}": case for name, case in stalls.CASES.items()},
}


def _take(name, plan):
    """Returns whether the measure could be taken. One that cannot does not stop the others."""
    try:
        for measure, result, target, met in MEASURES[name](plan):
            outcome = "" if met is None else ": met" if met else ": **missed**"
            print(f"| {measure} | {result} | {target}{outcome} |", flush=True)
    except (MeasureError, GatewayError, OSError) as error:
        print(f"| `{name}` | **failed**: {error} | |", flush=True)
        return False
    return True


@click.command(epilog=f"The measures: {', '.join(MEASURES)}. `stalls` is all of its cases.")
@click.argument("measures", nargs=-1, type=click.Choice([*MEASURES, "stalls"]), metavar="[MEASURES]...")
@click.option("--rounds", type=click.IntRange(1), default=3, show_default=True)
@click.option(
    "--scale", type=click.FloatRange(0.01, 1), default=1.0, help="Shrink every load, for a quick look."
)
@click.option(
    "--only",
    type=click.Choice(contestants.ALL),
    multiple=True,
    help="Leave the other contestants out. It can be given twice.",
)
def main(measures, rounds, scale, only):
    """Run the MEASURES, or all of them. A figure is the median of the rounds, with their range."""
    names = [name for name in contestants.ALL if name in only or not only]
    try:
        for name in names:
            contestants.prepare(name)
    except MeasureError as error:
        raise click.ClickException(str(error)) from None
    plan = Plan(rounds, scale, names, [name for name in names if name != contestants.CPP])
    chosen = [name for name in MEASURES if not measures or {name, name.partition(".")[0]} & set(measures)]

    print(
        f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {rounds} rounds"
    )
    print("\n| Measure | Result | Target |\n|---|---|---|")
    psutil.cpu_times_percent()
    seconds, taken = {}, []
    for name in chosen:
        start = time.monotonic()
        taken.append(_take(name, plan))
        seconds[name] = time.monotonic() - start
    each = ", ".join(f"{name} {took:.0f}" for name, took in seconds.items())
    print(f"\nThat took {sum(seconds.values()):.0f} s: {each}.")
    if stolen := getattr(psutil.cpu_times_percent(), "steal", 0):
        print(f"This is a virtual machine, and its host withheld {stolen}% of the processors' time.")
    sys.exit(not all(taken))


main()
