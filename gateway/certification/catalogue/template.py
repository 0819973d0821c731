"""A test as its file gives it, with ranges and relations. A seed makes a card of it."""

import secrets
from collections.abc import Iterator
from pathlib import Path
from random import Random
from typing import Any

from gateway.certification.catalogue import script
from gateway.certification.catalogue.card import Card
from gateway.certification.catalogue.draws import Draws, fill, unfilled, without_spaces
from gateway.certification.catalogue.expressions import Values
from gateway.certification.results import SEEDS, StepResult
from gateway.settings.document import SettingsError, validate

_TRIES = 100


class Template:
    def __init__(self, data: dict[str, Any], folder: Path) -> None:
        """Raises SettingsError."""
        self.draws = validate(Draws, {key: data[key] for key in Draws.model_fields if key in data})
        self._data = {key: value for key, value in data.items() if key not in Draws.model_fields}
        self._folder = folder
        self.sample = self.draw(0)
        """For all that no draw changes: the heading, the sessions that it is for, and the kinds of step."""
        if mistakes := list(self._give_aways()):
            raise SettingsError(*mistakes)

    def draw(self, seed: int) -> Card:
        """Raises SettingsError if these values make a card that cannot be played."""
        values = self.draws.values(Random(seed))
        filled = {
            key: _filled(self._data[key], values, key) for key in self._data.keys() & {"market", "steps"}
        }
        return validate(Card, self._data | filled, self._folder)

    def new_seed(self, max_order_size: int) -> int:
        """One whose orders are within a session's limit, if there is any. Zero is no limit."""
        for _ in range(_TRIES):
            seed = secrets.randbelow(SEEDS)
            if not 0 < max_order_size < self.draw(seed).largest_order:
                break
        return seed

    def outline(self) -> list[StepResult]:
        """The steps, with a name in the place of each drawn value."""
        says = [" ".join(step["say"].split()) for step in self._data["steps"]]
        return script.outline(self.sample, list(map(unfilled, says)) if self.draws.draw else says)

    def _give_aways(self) -> Iterator[str]:
        """A value that the client is to read from a report needs a draw that no prompt has shown."""
        if not self.draws.draw:
            return
        shown: set[str] = set()
        reported: dict[tuple[str | None, str], set[str]] = {}
        for index, (step, given) in enumerate(zip(self.sample.steps, self._data["steps"], strict=True)):
            for term in without_spaces(given.get("receive", "")).split():
                reported[step.name, term.partition("=")[0]] = self.draws.ranges_behind(term)
            if step.is_clients:
                shown |= self.draws.ranges_behind(f"{given['say']} {given[step.action]}")
            for each in step.send.references() if step.send else ():
                if (behind := reported.get((each.name, str(each.tag)))) and behind <= shown:
                    yield (
                        f"steps[{index}].send: {{{each.name}.{each.tag}}} is given away:"
                        f" the prompts show {' and '.join(sorted(behind))}"
                    )


def _filled(given: Any, values: Values, key: str) -> Any:
    if isinstance(given, dict):
        return {name: _filled(each, values, f"{key}.{name}") for name, each in given.items()}
    if isinstance(given, list):
        return [_filled(each, values, f"{key}[{index}]") for index, each in enumerate(given)]
    try:
        return fill(given, values) if isinstance(given, str) else given
    except ValueError as error:
        raise SettingsError(f"{key}: {error}") from None
