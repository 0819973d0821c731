"""What a measure is given, and the lines that it reports."""

from statistics import median
from typing import NamedTuple

PATIENCE_SECONDS = 60
"""A measure fails after hearing nothing for this long."""


class MeasureError(Exception):
    """A measure could not be taken, or what it was to measure did not happen."""


class Plan(NamedTuple):
    rounds: int
    scale: float
    contestants: list[str]
    gateways: list[str]
    """The contestants that are a version of the gateway."""

    @property
    def subject(self):
        """The gateway for a measure that compares it with no other."""
        if not self.gateways:
            raise MeasureError("this measure needs the gateway or the release")
        return self.gateways[0]

    def size(self, full):
        return max(int(full * self.scale), 1)

    def in_turns(self, names, take):
        """What `take(name)` gave in each round, by name. No name goes first in every round."""
        results = {name: [] for name in names}
        for number in range(self.rounds):
            first = number % len(names)
            for name in names[first:] + names[:first]:
                results[name].append(take(name))
        return results


class Figure(NamedTuple):
    measure: str
    result: str
    target: str = ""
    met: bool | None = None


def expect(what, found, wanted):
    if found != wanted:
        raise MeasureError(f"{what}: {found:,}, not {wanted:,}")


def spread(values, unit="", digits=0):
    """The median, with the lowest and the highest."""
    middle, low, high = (f"{value:,.{digits}f}" for value in (median(values), min(values), max(values)))
    return f"{middle}{unit} ({low} to {high})" if len(values) > 1 else f"{middle}{unit}"


def percentile(values, percent):
    return sorted(values)[min(len(values) * percent // 100, len(values) - 1)]


def compared(measure, results, unit="", *, digits=0, against=None, at_least=None, at_most=None):
    """The first result, and its ratio to each of the others. The target is for the one named `against`."""
    (first, ours), *others = results.items()
    ratios = {name: median(ours) / median(values) for name, values in others}
    parts = [f"{first} {spread(ours, unit, digits)}"]
    parts += [f"{ratios[name]:.2f}x {name} {spread(values, unit, digits)}" for name, values in others]
    if against not in ratios:
        return Figure(measure, "; ".join(parts))
    if at_least:
        return Figure(
            measure, "; ".join(parts), f"at least {at_least}x {against}", ratios[against] >= at_least
        )
    return Figure(measure, "; ".join(parts), f"at most {at_most}x {against}", ratios[against] <= at_most)
