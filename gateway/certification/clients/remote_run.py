"""Taking tests from outside the gateway, over HTTP: start one, hand on each prompt, and await the result."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from gateway.certification.reports import FILES
from gateway.certification.results import Checklist, Prompt, Report, TestResult, TestSummary
from gateway.errors import GatewayError
from gateway.http_client import Api, segment

_POLL_SECONDS = 1


class RemoteRun:
    def __init__(self, api: Api, comp_id: str) -> None:
        self._api = api
        self._path = f"/api/certification/sessions/{segment(comp_id)}"

    def checklist(self) -> Checklist:
        return Checklist.model_validate(self._api.get(self._path))

    def reset(self) -> None:
        self._api.post(f"{self._path}/reset")

    def symbols(self) -> str:
        return self._api.request("GET", f"{self._path}/symbols.csv").text

    def report(self) -> Report:
        return Report.model_validate(self._api.get(f"{self._path}/report.json"))

    def choose(self, names: Sequence[str], *, everything: bool = False) -> list[TestSummary]:
        """The tests with these IDs, or in these families such as SES.

        With no name, those that apply, less any that is taken only by name unless `everything` is set.
        """
        tests = self.checklist().tests
        applying = [test for test in tests if test.status != "not_applicable"]
        chosen = {}
        for name in map(str.upper, names):
            found = [test for test in tests if test.id == name]
            found = found or [test for test in applying if test.id.startswith(f"{name}-")]
            if not found:
                raise GatewayError(f"no test for this session is called {name}; see `gateway certify list`")
            if found[0].applies_to:
                raise GatewayError(f"{name} is only {found[0].applies_to}")
            chosen.update({test.id: test for test in found})
        return list(chosen.values()) or [test for test in applying if everything or not test.by_name]

    def take(
        self,
        test_id: str,
        timeout_s: float,
        follow: Callable[[Prompt], None],
        watch: Callable[[TestResult], None],
        seed: int | None = None,
    ) -> TestResult:
        """`watch` is called while the test waits. Whatever is raised here also stops the test."""
        path, step = f"{self._path}/tests/{test_id}", 0
        result = TestResult.model_validate(
            self._api.post(f"{path}/start", {"timeout_s": timeout_s, "seed": seed})
        )
        try:
            while result.status == "running":
                if result.prompt and result.prompt.step > step:
                    step = result.prompt.step
                    follow(result.prompt)
                else:
                    watch(result)
                news = self._api.get(f"{path}?after_step={step}&wait_s={_POLL_SECONDS}")
                result = TestResult.model_validate(news)
        except BaseException:
            with suppress(GatewayError):
                self._api.post(f"{path}/stop")
            raise
        return result


def write_reports(report: Report, folder: Path) -> None:
    make_folder(folder)
    for name, (_, render) in FILES.items():
        try:
            (folder / name).write_text(render(report), encoding="utf-8")
        except OSError as error:
            raise GatewayError(f"cannot write {folder / name}: {error.strerror}") from None


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise GatewayError(f"cannot make the folder {folder}: {error.strerror}") from None
