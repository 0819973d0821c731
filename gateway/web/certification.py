"""Certification over HTTP: the catalogue, each session's checklist, attempts and reports."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, ConfigDict, Field

from gateway.certification import symbols
from gateway.certification.reports import FILES
from gateway.certification.results import SEEDS, CatalogueEntry, Checklist, Standing, TestResult
from gateway.service.wiring import Service
from gateway.web.access import Calling


class StartOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    timeout_s: Annotated[float, Field(gt=0, le=86_400)] = 600
    """How long the gateway waits for each of the client's messages."""
    seed: Annotated[int, Field(ge=0, lt=SEEDS, strict=True)] | None = None
    """Repeats the sizes and prices of the attempt that had this seed. A pass then does not count."""


def routes(service: Service) -> APIRouter:
    router = APIRouter(prefix="/api/certification", tags=["certification"])

    @router.get("/tests")
    async def list_tests() -> list[CatalogueEntry]:
        """The catalogue in order, with each test's steps in plain words."""
        return service.certifier.catalogue()

    @router.get("/tests/{test_id}")
    async def get_test(test_id: str) -> CatalogueEntry:
        """One test of the catalogue."""
        return service.certifier.entry(test_id)

    @router.get("/sessions")
    async def list_standings(caller: Calling) -> list[Standing]:
        """For each FIX session: how many tests it has passed, and whether it is certified."""
        return [each for each in service.certifier.standings() if caller.owns(each.comp_id)]

    @router.get("/sessions/{comp_id}")
    async def get_checklist(comp_id: str) -> Checklist:
        """One session's status in each test, with any failure. The running test has the `prompt`."""
        return service.certifier.checklist(comp_id)

    @router.post("/sessions/{comp_id}/reset")
    async def reset_results(comp_id: str) -> Checklist:
        """Stop the session's running test, and forget all its results."""
        await service.certifier.reset(comp_id)
        return service.certifier.checklist(comp_id)

    @router.get("/sessions/{comp_id}/tests/{test_id}")
    async def get_result(
        comp_id: str,
        test_id: str,
        after_step: Annotated[int, Query(ge=0, description="The last step that was prompted.")] = 0,
        wait_s: Annotated[float, Query(ge=0, le=60, description="How long to wait for news.")] = 0,
    ) -> TestResult:
        """The latest attempt at a test, with its steps and FIX messages.

        With `wait_s`, the answer is kept back until the test ends or prompts for a step beyond `after_step`.
        """
        await service.certifier.wait(comp_id, test_id, after_step, wait_s)
        return service.certifier.result(comp_id, test_id)

    @router.post("/sessions/{comp_id}/tests/{test_id}/start")
    async def start_test(comp_id: str, test_id: str, options: StartOptions | None = None) -> TestResult:
        """Take or retake a test. Its series is listed when this returns.

        A session takes one test at a time. The new attempt takes the place of the last.
        """
        options = options or StartOptions()
        await service.certifier.start(comp_id, test_id, options.timeout_s, options.seed)
        return service.certifier.result(comp_id, test_id)

    @router.post("/sessions/{comp_id}/tests/{test_id}/stop")
    async def stop_test(comp_id: str, test_id: str) -> TestResult:
        """Give up a running test. The attempt counts as failed."""
        await service.certifier.stop(comp_id, test_id)
        return service.certifier.result(comp_id, test_id)

    @router.get("/sessions/{comp_id}/{file}", response_class=Response)
    async def get_report(
        comp_id: str, file: Literal["report.html", "report.json", "junit.xml", "symbols.csv"]
    ) -> Response:
        """The session's report: one self-contained page, the same as JSON, or JUnit XML for a CI server.

        `symbols.csv` has the series in which its tests are taken.
        """
        if file == "symbols.csv":
            return Response(symbols.as_csv(service.certifier.series(comp_id)), media_type="text/csv")
        media_type, render = FILES[file]
        return Response(render(service.certifier.report(comp_id)), media_type=media_type)

    return router
