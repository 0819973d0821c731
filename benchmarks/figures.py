"""A measure's line in the report."""

from statistics import median
from typing import NamedTuple


class Figure(NamedTuple):
    measure: str
    result: str
    target: str = ""
    met: bool | None = None


def spread(values, unit="", digits=0):
    """The median, with the lowest and the highest."""
    middle, low, high = (f"{value:,.{digits}f}" for value in (median(values), min(values), max(values)))
    return f"{middle}{unit} ({low} to {high})"


def percentile(values, percent):
    return sorted(values)[min(len(values) * percent // 100, len(values) - 1)]
