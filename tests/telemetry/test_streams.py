"""A log whose reader stops, leaves, or was never there."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

import httpx
import pytest

from gateway.client import Client
from gateway.settings import demo
from gateway.telemetry.streams import Stream
from tests.crash.waiting import PATIENCE, until
from tests.mosquitto import free_port

ORDERS = 1_500
SERIES = demo.series(datetime.now(UTC).date())["normal"]


class Gateway:
    def __init__(self, process, fix_port, http_port):
        self.process, self._fix_port, self._url = process, fix_port, f"http://127.0.0.1:{http_port}"
        until(self._is_ready)

    def _is_ready(self):
        assert self.process.poll() is None
        try:
            return httpx.get(f"{self._url}/readyz", trust_env=False).is_success
        except httpx.TransportError:
            return False

    def trade(self, count):
        with Client("127.0.0.1", self._fix_port, "BROKER1") as client:
            for _ in range(count):
                client.order(SERIES, "buy", 1, "0.05")
            assert len(client.sync(PATIENCE)) == count

    def dropped(self):
        text = httpx.get(f"{self._url}/metrics", trust_env=False).text
        return float(text.partition("\ngateway_log_dropped_lines_total ")[2].split()[0])

    def stop(self):
        self.process.terminate()
        return self.process.wait(PATIENCE)


@contextmanager
def running(folder, redirections="", **streams):
    """With no settings file, it greets on standard error."""
    fix, http = free_port(), free_port()
    settings = {"FIX__PORT": fix, "HTTP__PORT": http, "MQTT__PORT": 0, "LOG__BUFFER_BYTES": 4_096}
    environment = os.environ | {f"GATEWAY_{key}": str(value) for key, value in settings.items()}
    command = ["sh", "-c", f'exec "$0" -m gateway run --data-dir "$1" {redirections}', sys.executable, folder]
    with subprocess.Popen(command, env=environment, **streams) as process:
        try:
            yield Gateway(process, fix, http)
        finally:
            process.kill()


@contextmanager
def full_pipe():
    ours, theirs = os.pipe()
    os.set_blocking(theirs, False)
    with suppress(BlockingIOError):
        while True:
            os.write(theirs, b"\n" * 4_096)
    os.set_blocking(theirs, True)
    with open(ours, "rb") as reader, open(theirs, "wb") as writer:  # noqa: PTH123 - descriptors
        yield reader, writer


@pytest.mark.parametrize("shared", [True, False])
def test_a_reader_that_never_reads_stops_neither_orders_nor_the_exit(tmp_path, shared):
    with (
        full_pipe() as (_, out),
        full_pipe() as (_, errors),
        running(tmp_path, stdout=out, stderr=out if shared else errors) as gateway,
    ):
        gateway.trade(ORDERS)
        assert gateway.dropped() > 0
        assert gateway.stop() == 0


def test_a_reader_that_returns_is_told_how_many_lines_it_missed(tmp_path):
    with full_pipe() as (reader, out), running(tmp_path, stdout=out, stderr=subprocess.DEVNULL) as gateway:
        gateway.trade(ORDERS)
        lines = (json.loads(line) for line in reader if line.strip())
        notice = next(line for line in lines if line["event"] == "log_dropped")
        assert (notice["level"], notice["lines"]) == ("warning", gateway.dropped())
        assert gateway.stop() == 0
        out.close()
        assert list(lines)[-1]["event"] == "stopped"


@pytest.mark.parametrize("redirections", [">&-", "<&- >&- 2>&-", ">/dev/full"])
def test_it_runs_with_nowhere_to_write(tmp_path, redirections):
    with running(tmp_path, redirections, stderr=subprocess.PIPE) as gateway:
        gateway.trade(3)
        assert gateway.stop() == 0
        assert b"Traceback" not in gateway.process.stderr.read()


@pytest.mark.parametrize("blocking", [True, False])
def test_each_line_is_either_written_in_order_or_counted_where_it_is_missing(blocking):
    with full_pipe() as (reader, writer):
        os.set_blocking(writer.fileno(), blocking)
        stream = Stream(writer.fileno(), 1_000, lambda count: b"missed %d\n" % count)
        for number in range(0, 5_000, 2):
            stream.write(b"%d\n%d\n" % (number, number + 1))
        expected = missed = 0
        while expected < 5_000:
            match reader.readline().split():
                case [b"missed", count]:
                    expected, missed = expected + int(count), missed + int(count)
                case [number]:
                    assert int(number) == expected
                    expected += 1
        assert (expected, missed) == (5_000, stream.dropped)
        assert missed > 0


def test_lines_for_a_reader_that_has_gone_are_counted():
    with full_pipe() as (reader, writer):
        reader.close()
        stream = Stream(writer.fileno(), 1_000, lambda _: b"missed\n")
        stream.write(b"one\ntwo\n")
        until(lambda: stream.dropped == 2)
