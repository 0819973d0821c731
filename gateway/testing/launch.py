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

    def logged(self, event: str | None = None) -> list[dict[str, Any]]:
        """The log's lines so far: all, or those of one event."""
        whole = self._log_file.read_bytes().split(b"\n")[:-1]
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
    settings: str = "", data_dir: Path | None = None, environment: Mapping[str, str] | None = None
) -> Iterator[Launched]:
    """`settings` is TOML. `environment` overrides it, and can fix a port."""
    variables = {name: value for name, value in os.environ.items() if not name.startswith("GATEWAY_")}
    variables |= {**_FREE_PORTS, "GATEWAY_LOG__FORMAT": "json"}
    if "embedded = false" not in settings:
        variables["GATEWAY_MQTT__PORT"] = "0"
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="gateway-")))
        config, log_file, errors_file = (folder / name for name in ("gateway.toml", "log", "errors"))
        config.write_text(settings)
        command = ["run", "--config", str(config), "--data-dir", str(data_dir or folder / "data")]
        with log_file.open("wb") as out, errors_file.open("wb") as errors:
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "gateway", *command],
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=errors,
                env=variables | dict(environment or {}),
            )
        stack.callback(process.wait)
        stack.callback(process.kill)
        launched = Launched(process, log_file, errors_file)
        stack.callback(launched.stop)
        stack.enter_context(launched.api)
        yield launched
