"""The FIX log that `gateway lint` and `gateway replay` read."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import closing
from io import BufferedReader

import click

from gateway.errors import GatewayError
from gateway.lint.reading import Logged, messages

log_argument = click.argument("file", type=click.File("rb"))

_SECONDS_ON_A_TERMINAL, _SECONDS_ELSEWHERE = 0.25, 2.0
_MEGABYTE = 1_000_000


class NoFixError(GatewayError):
    def __init__(self, file: BufferedReader) -> None:
        super().__init__(f"{file.name} holds no FIX message, which runs from 8=FIX and tag 9 to tag 10")


def printable(text: str) -> str:
    """A log's bytes must not steer the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


class Progress:
    """On standard error: one line that is rewritten on a terminal, and a line now and then elsewhere."""

    def __init__(self) -> None:
        self._is_terminal = sys.stderr.isatty()
        self._interval = _SECONDS_ON_A_TERMINAL if self._is_terminal else _SECONDS_ELSEWHERE
        self._due = time.monotonic() + self._interval

    def show(self, line: str) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + self._interval
            click.echo(f"{line}\x1b[K\r" if self._is_terminal else f"{line}\n", err=True, nl=False)

    def close(self) -> None:
        if self._is_terminal:
            click.echo("\x1b[K", err=True, nl=False)


def messages_with_progress(file: BufferedReader) -> Iterator[Logged]:
    total, done = os.fstat(file.fileno()).st_size if file.seekable() else 0, 0

    def show(size: int) -> None:
        nonlocal done
        done += size
        share = f", {file.tell() / total:.0%} of the file" if total else ""
        progress.show(f"Read {done // _MEGABYTE:,} MB{share}")

    with closing(Progress()) as progress:
        yield from messages(file, show)
