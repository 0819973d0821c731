"""Starts a gateway in a process of its own, on free loopback ports, for a demo, a test or a benchmark."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from gateway.errors import GatewayError
from gateway.http_client import Api

_START_SECONDS = 120
_STOP_SECONDS = 15
_LIFELINE = Path(__file__).with_name("lifeline.py")
_FREE_PORTS = {"GATEWAY_FIX__PORT": "0", "GATEWAY_HTTP__PORT": "0"}


class Launched:
    def __init__(self, process: subprocess.Popen[bytes], log_file: Path, errors_file: Path) -> None:
        self.process = process
        self._log_file, self._errors_file = log_file, errors_file
        deadline = time.monotonic() + _START_SECONDS
        while not (ready := self.logged("ready")):
            if process.poll() is not None or time.monotonic() > deadline:
                self.stop()
                raise GatewayError(f"the gateway did not start: {self.errors() or self.logged()[-1:]}")
            time.sleep(0.02)
        self.fix_port, self.http_port, self.mqtt_port = (
            int(ready[0][name].rpartition(":")[2]) for name in ("fix", "http", "mqtt")
        )
        self.url = f"http://127.0.0.1:{self.http_port}"
        self.api = Api(self.url)

    def log_size(self) -> int:
        return self._log_file.stat().st_size

    def logged(self, event: str | None = None, *, start: int = 0) -> list[dict[str, Any]]:
        """The log's lines so far: all, or those of one event. `start` is an earlier `log_size`."""
        with self._log_file.open("rb") as log:
            log.seek(max(start - 1, 0))
            whole = log.read().split(b"\n")[bool(start) : -1]  # `start` may be in the middle of a line
        mark = b"" if event is None else f'"event":"{event}"'.encode()
        return [json.loads(line) for line in whole if mark in line]

    def errors(self) -> str:
        return self._errors_file.read_text(errors="replace").strip()

    def stop(self) -> int:
        """SIGTERM, and then SIGKILL if that is not enough. Returns the exit status."""
        self.process.terminate()
        try:
            return self.process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            return self.kill()

    def kill(self) -> int:
        self.process.kill()
        return self.process.wait()


@contextmanager
def launch(
    settings: str | Path = "", data_dir: Path | None = None, environment: Mapping[str, str] | None = None
) -> Iterator[Launched]:
    """`settings` is TOML, or a file. `environment` overrides it, and can fix a port."""
    variables = {name: value for name, value in os.environ.items() if not name.startswith("GATEWAY_")}
    variables |= {**_FREE_PORTS, "GATEWAY_LOG__FORMAT": "json"}
    if "embedded = false" not in (settings if isinstance(settings, str) else settings.read_text("latin-1")):
        variables["GATEWAY_MQTT__PORT"] = "0"
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="gateway-")))
        config, log_file, errors_file = (folder / name for name in ("gateway.toml", "log", "errors"))
        if isinstance(settings, Path):
            config = settings
        else:
            config.write_text(settings, encoding="utf-8")
        command = ["run", "--config", str(config), "--data-dir", str(data_dir or folder / "data")]
        with log_file.open("wb") as out, errors_file.open("wb") as errors:
            process = subprocess.Popen(
                [sys.executable, "-P", _LIFELINE, folder, *command],
                stdin=subprocess.PIPE,
                stdout=out,
                stderr=errors,
                env=variables | dict(environment or {}),
            )
        stack.enter_context(process)
        stack.callback(process.kill)
        launched = Launched(process, log_file, errors_file)
        stack.callback(launched.stop)
        stack.enter_context(launched.api)
        yield launched
