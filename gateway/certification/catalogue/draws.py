"""The sizes and prices that each attempt draws for itself, and their places in a test's texts."""

import re
from collections.abc import Iterator
from decimal import Decimal
from random import Random
from typing import Annotated

from pydantic import BeforeValidator

from gateway.certification.catalogue.expressions import Values, evaluate, names_in
from gateway.settings.document import Section, SettingsError

# Not `{ack.11}`, which is a tag of an earlier message.
_PLACEHOLDER = re.compile(r"\{(?![a-z][a-z0-9_]*\.[0-9]+\})([^{}]*)\}")
_RANGE = re.compile(r"(.+?)\.\.(.+?)(?: by (.+))?")
_CENT = Decimal("0.01")
_TRIES = 1_000

Formula = Annotated[str, BeforeValidator(lambda it: str(it) if isinstance(it, int | Decimal) else it)]


class Draws(Section):
    draw: dict[str, Formula] = {}
    """In order: a range such as `2..size - 1` or `2.00..2.50 by 0.05`, or a sum of earlier names."""
    require: list[str] = []

    def values(self, random: Random) -> Values:
        """Raises SettingsError."""
        unmet = ""
        for _ in range(_TRIES):
            values: dict[str, Decimal] = {}
            key = ""
            try:
                for name, formula in self.draw.items():
                    key = f"draw.{name}"
                    values[name] = _draw(formula, values, random)
                key = "require"
                unmet = next((each for each in self.require if not evaluate(each, values)), "")
            except ValueError as error:
                raise SettingsError(f"{key}: {error}") from None
            if not unmet:
                return values
        raise SettingsError(f"require: {unmet!r} was still false after {_TRIES:,} draws")

    def ranges_behind(self, text: str) -> set[str]:
        """The names that are drawn from a range, and that the placeholders in a text depend on."""
        return {name for each in _PLACEHOLDER.findall(text) for name in self._ranges(each)}

    def _ranges(self, expression: str) -> Iterator[str]:
        for name in names_in(expression):
            yield from [name] if ".." in self.draw[name] else self._ranges(self.draw[name])


def fill(text: str, values: Values) -> str:
    """Raises ValueError. In a test that draws nothing, braces are plain text."""
    return _PLACEHOLDER.sub(lambda found: f"{evaluate(found[1], values):f}", text) if values else text


def unfilled(text: str) -> str:
    return _PLACEHOLDER.sub(r"<\1>", text)


def without_spaces(text: str) -> str:
    """Only within placeholders, so that a pattern can be split into its tags before it is filled."""
    return _PLACEHOLDER.sub(lambda found: found[0].replace(" ", ""), text)


def _draw(formula: str, values: Values, random: Random) -> Decimal:
    parts = _RANGE.fullmatch(formula)
    if parts is None:
        return evaluate(formula, values)
    low, high = evaluate(parts[1], values), evaluate(parts[2], values)
    is_price = "." in f"{low + high:f}"
    step = evaluate(parts[3], values) if parts[3] else _CENT if is_price else Decimal(1)
    if step <= 0 or high < low:
        raise ValueError(f"there is nothing from {low} to {high} in steps of {step}")
    return low + step * random.randint(0, int((high - low) // step))
