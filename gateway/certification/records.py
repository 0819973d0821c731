"""What certification keeps in the journal: each session's latest result in each test."""

from gateway.certification.results import TestResult, TestSummary
from gateway.journal.store import Journal
from gateway.settings.fix import SessionSettings

_RESULTS = "certification/result/"


class Records:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._summaries = {
            key: TestSummary.model_validate_json(data) for key, data in journal.items(_RESULTS)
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


def _prefix(session: SessionSettings) -> str:
    """A pass on one version of FIX says nothing about the other, or about Cboe's port."""
    strict = "+cboe_strict" if session.dialect == "cboe_strict" else ""
    return f"{_RESULTS}{session.comp_id}/{session.version}{strict}/"
