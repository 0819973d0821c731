"""`make bench`. It prints a Markdown table, a line at a time."""

import os
import platform
import shutil

import click
import psutil

from benchmarks import growth, publishing, speed, timers

MEASURES = {
    "speed": speed.beside_the_baseline,
    "paced": speed.at_a_fixed_rate,
    "core": speed.the_market_alone,
    "mqtt": publishing.to_mosquitto,
    "book": growth.with_the_book,
    "memory": growth.over_a_long_run,
    "tenfold": growth.ten_times_the_work,
    "timers": timers.under_half_load,
}


@click.command()
@click.argument("measures", nargs=-1, type=click.Choice(list(MEASURES)))
@click.option("--rounds", type=click.IntRange(1), default=5, show_default=True)
@click.option(
    "--scale", type=click.FloatRange(0.01, 1), default=1.0, help="Shrink every load, for a quick look."
)
def main(measures, rounds, scale):
    """Run the MEASURES, or all of them. A figure is the median of the rounds, with their range."""
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {rounds} rounds\n"
    )
    print("| Measure | Result | Target |\n|---|---|---|")
    psutil.cpu_times_percent()
    for name in measures or MEASURES:
        if name == "mqtt" and not shutil.which("mosquitto_sub"):
            print("| MQTT | not measured: install mosquitto and mosquitto-clients | |")
            continue
        for measure, result, target, met in MEASURES[name](rounds, scale):
            verdict = "" if met is None else ": met" if met else ": **missed**"
            print(f"| {measure} | {result} | {target}{verdict} |", flush=True)
    if stolen := getattr(psutil.cpu_times_percent(), "steal", 0):
        print(f"\nThis is a virtual machine, and its host withheld {stolen}% of the processors' time.")


main()
