"""A broker's own program, which is told each prompt as a line of JSON on its standard input."""

import shlex
import subprocess
from contextlib import suppress
from typing import Self

from gateway.certification.results import Prompt
from gateway.errors import GatewayError

_EXIT_SECONDS = 5


class Driver:
    def __init__(self, command: str) -> None:
        try:
            words = shlex.split(command)
            if not words:
                raise ValueError("the command is empty")
            self._process = subprocess.Popen(words, stdin=subprocess.PIPE, bufsize=0)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise GatewayError(f"cannot start the driver {command!r}: {cause}") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """The end of its input tells the driver to log out."""
        try:
            self._process.communicate(timeout=_EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def follow(self, prompt: Prompt) -> None:
        assert self._process.stdin is not None
        with suppress(BrokenPipeError):  # `watch` reports a driver that has ended
            self._process.stdin.write(prompt.model_dump_json().encode() + b"\n")

    def watch(self) -> None:
        if (status := self._process.poll()) is not None:
            raise GatewayError(f"the driver ended with status {status} before the tests did")
