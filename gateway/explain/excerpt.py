"""Which of a story's steps are shown. An order can drill for a day, or be replaced a million times.

Of each kind of step the first and the latest are kept, so a rare one is never lost among the repeats.
A step is put into words only if it is kept.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

from gateway.explain.chart import Json, chart
from gateway.market.times import Time, format_time

ENDS = 125
PAGE = 500
_SAMPLES = 200


class Step(NamedTuple):
    time: Time
    kind: str
    words: Callable[[], Json]
    """Gives its text and further keys."""


class _Kind:
    def __init__(self) -> None:
        self.first: dict[int, Step] = {}
        self.latest: deque[tuple[int, Step]] = deque(maxlen=ENDS)
        self.samples: list[tuple[int, Step]] = []
        """Evenly spread, for the chart."""
        self._count, self._stride = 0, 1

    def add(self, number: int, step: Step) -> None:
        if self._count < ENDS:
            self.first[number] = step
        else:
            self.latest.append((number, step))
        if self._count % self._stride == 0:
            self.samples.append((number, step))
            if len(self.samples) == 2 * _SAMPLES:
                self.samples, self._stride = self.samples[::2], self._stride * 2
        self._count += 1


class Excerpt:
    def __init__(self, from_step: int | None) -> None:
        """With `from_step`, a page of consecutive steps is shown instead. The first step is number 1."""
        self._page = range(0) if from_step is None else range(from_step, from_step + PAGE)
        self._on_page: dict[int, Step] = {}
        self._kinds: defaultdict[str, _Kind] = defaultdict(_Kind)
        self._count = 0

    def add(self, step: Step) -> None:
        self._count += 1
        self._kinds[step.kind].add(self._count, step)
        if self._count in self._page:
            self._on_page[self._count] = step

    def told(self) -> Json:
        kinds = self._kinds.values()
        ends = dict(chain.from_iterable(chain(kind.first.items(), kind.latest) for kind in kinds))
        charted = ends | dict(chain.from_iterable(kind.samples for kind in kinds))
        told = {
            number: {"number": number, "time": format_time(step.time), "kind": step.kind, **step.words()}
            for number, step in sorted((charted | self._on_page).items())
        }
        shown = [told[number] for number in sorted(self._on_page if self._page else ends)]
        return {
            "step_count": self._count,
            "steps": list(self._with_folds(shown)),
            "chart": chart([told[number] for number in sorted(charted)]),
        }

    def _with_folds(self, shown: list[Json]) -> Iterator[Json]:
        following = 1
        for index, step in enumerate(shown):
            if step["number"] > following:
                yield _fold(following, step["number"] - 1, shown[max(index - 1, 0)]["time"])
            yield step
            following = step["number"] + 1
        if shown and following <= self._count:
            yield _fold(following, self._count, shown[-1]["time"])


def _fold(first: int, last: int, time: str) -> Json:
    text = f"Step {first:,} is left out" if first == last else f"Steps {first:,} to {last:,} are left out"
    return {"number": first, "time": time, "kind": "folded", "text": text, "count": last - first + 1}
