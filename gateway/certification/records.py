"""What certification keeps in the journal: each test's latest result, and each session's root."""

import itertools
import json
from collections.abc import Container

from gateway.certification.results import TestResult, TestSummary
from gateway.journal.store import Journal
from gateway.settings.fix import SessionSettings

_RESULTS = "certification/result/"
_SERIES = "certification/series/"


class Records:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._summaries = {
            key: TestSummary.model_validate_json(data) for key, data in journal.items(_RESULTS)
        }
        self._series: dict[str, tuple[str, int]] = {
            key.removeprefix(_SERIES): tuple(json.loads(data)) for key, data in journal.items(_SERIES)
        }

    def summary(self, session: SessionSettings, test_id: str) -> TestSummary | None:
        return self._summaries.get(_prefix(session) + test_id)

    def result(self, session: SessionSettings, test_id: str) -> TestResult | None:
        data = self._journal.get(_prefix(session) + test_id)
        return None if data is None else TestResult.model_validate_json(data)

    def keep(self, session: SessionSettings, result: TestResult) -> None:
        key = _prefix(session) + result.id
        self._summaries[key] = result.summary()
        self._journal.put(key, result.model_dump_json().encode())

    def forget(self, session: SessionSettings) -> None:
        for key in [key for key in self._summaries if key.startswith(_prefix(session))]:
            del self._summaries[key]
            self._journal.put(key, None)

    def roots(self) -> list[str]:
        return [root for root, _ in self._series.values()]

    def next_series(self, comp_id: str, taken: Container[str]) -> tuple[str, int]:
        """The session's root, which it keeps unless a class takes it, and its count of attempts."""
        root, count = self._series.get(comp_id, ("", 0))
        if not root or root in taken:
            ours = self.roots()
            names = (f"CT{number:04d}" for number in itertools.count(1))
            root = next(name for name in names if name not in taken and name not in ours)
        self._series[comp_id] = root, count + 1
        self._journal.put(_SERIES + comp_id, json.dumps(self._series[comp_id]).encode())
        return self._series[comp_id]


def _prefix(session: SessionSettings) -> str:
    """A pass on one version of FIX says nothing about the other."""
    return f"{_RESULTS}{session.comp_id}/{session.version}/"
