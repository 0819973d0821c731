"""The pytest plugin. It is loaded in every run of every project, and imports the rest only when used."""

import json
from collections.abc import Generator, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from gateway.testing import Gateway

_LINES_SHOWN = 200


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini("gateway_settings", "the settings file of the `gateway` fixture, relative to the rootdir")


class _SharedGateway:
    """One process serves test after test, until a test asks for other settings or the process dies."""

    def __init__(self) -> None:
        self.in_use: Gateway | None = None
        self._running: tuple[str | Path, Gateway] | None = None
        self._stack = ExitStack()

    def fresh(self, settings: str | Path) -> "Gateway":
        from gateway.testing import GatewayError, start

        if self._running is not None and self._running[0] == settings:
            with suppress(GatewayError):
                self._running[1].reset()
                return self._running[1]
        self.stop()
        self._running = settings, self._stack.enter_context(start(settings))
        return self._running[1]

    def stop(self) -> None:
        self._running = None
        self._stack.close()

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_makereport(self) -> Generator[None, Any, None]:
        report = (yield).get_result()
        if report.failed and self.in_use is not None:
            lines = self.in_use.log()
            left_out = [f"({len(lines) - _LINES_SHOWN} earlier lines)"] if len(lines) > _LINES_SHOWN else []
            text = "\n".join([*left_out, *map(_readable, lines[-_LINES_SHOWN:])])
            report.sections.append(("Captured gateway log", text or "(nothing was logged)"))


def _readable(line: dict[str, Any]) -> str:
    start = [line.pop(key, "") for key in ("timestamp", "level", "event")]
    rest = (
        f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in line.items() if value is not None
    )
    return " ".join([*start, *rest])


@pytest.fixture(scope="session")
def _shared_gateway(pytestconfig: pytest.Config) -> Iterator[_SharedGateway]:
    shared = _SharedGateway()
    pytestconfig.pluginmanager.register(shared)
    yield shared
    pytestconfig.pluginmanager.unregister(shared)
    shared.stop()


@pytest.fixture(scope="session")
def gateway_settings(pytestconfig: pytest.Config) -> str | Path:
    """The settings of the `gateway` fixture. Override it, and return TOML or the Path of a file."""
    name = pytestconfig.getini("gateway_settings")
    return pytestconfig.rootpath / name if name else ""


@pytest.fixture
def gateway(_shared_gateway: _SharedGateway, gateway_settings: str | Path) -> Iterator["Gateway"]:
    """A running FIX options gateway with a manual clock, at its start. See gateway.testing.Gateway."""
    _shared_gateway.in_use = _shared_gateway.fresh(gateway_settings)
    yield _shared_gateway.in_use
    _shared_gateway.in_use = None
