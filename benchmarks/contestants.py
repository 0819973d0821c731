"""What is measured: this gateway, its first release, and a C++ acceptor that only acknowledges."""

import hashlib
import os
import shlex
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from benchmarks import flow
from benchmarks.figures import PATIENCE_SECONDS, MeasureError
from gateway.testing.launch import launch

GATEWAY, RELEASE, CPP = ALL = ("gateway", "release", "cpp")

_COMMIT = "c29d258"
_ROOT = Path(__file__).parents[1]
_BUILD = _ROOT / "build" / "benchmarks"


def _run(command, advice, **options):
    try:
        return subprocess.run(command, check=True, capture_output=True, **options).stdout
    except (OSError, subprocess.CalledProcessError) as error:
        said = getattr(error, "stderr", b"").decode(errors="replace").strip() or str(error)
        raise MeasureError(f"{advice} ({said.splitlines()[0]})") from None


@cache
def _release():
    """The folder to import it from. It has amqtt too, the release's embedded MQTT broker."""
    folder = _BUILD / f"release-{_COMMIT}-{sys.implementation.cache_tag}"
    if not folder.exists():
        archive = _run(
            ["git", "archive", _COMMIT, "gateway", "constraints.txt"],
            f"the release is commit {_COMMIT}, which this copy's history lacks: run `git fetch --unshallow`,"
            " or leave it out with --only",
            cwd=_ROOT,
        )
        _BUILD.mkdir(parents=True, exist_ok=True)
        unpacked = Path(tempfile.mkdtemp(dir=_BUILD))
        _run(["tar", "-xf", "-"], "the release could not be unpacked", input=archive, cwd=unpacked)
        _run(
            [sys.executable, "-m", "pip", "install", "-c", "constraints.txt", "--target", ".", "amqtt"],
            "pip could not install amqtt, which the release needs",
            cwd=unpacked,
        )
        unpacked.rename(folder)
    return folder


@cache
def _acceptor():
    source = Path(__file__).with_name("acceptor.cpp")
    program = _BUILD / f"acceptor-{hashlib.sha256(source.read_bytes()).hexdigest()[:12]}"
    if not program.exists():
        _BUILD.mkdir(parents=True, exist_ok=True)
        # Debian's QuickFIX 1.15 declares what each function throws, which C++17 forbids.
        options = ["-std=c++14", "-O2", "-w", "-pthread", "-lquickfix", "-ldl"]
        _run(
            [*shlex.split(os.environ.get("CXX", "c++")), source, "-o", program, *options],
            "the C++ acceptor did not build: run `apt install libquickfix-dev`, or leave it out with --only",
        )
    return program


def prepare(name):
    """Raises MeasureError if the contestant cannot be had."""
    if name != GATEWAY:
        _release() if name == RELEASE else _acceptor()


def environment(name):
    return {"PYTHONPATH": str(_release() if name == RELEASE else _ROOT)}


@contextmanager
def running(name, settings, data_dir=None):
    """Either gateway, in a new process. It is killed at the end, rather than given time for MQTT."""
    with launch(settings, data_dir, environment(name)) as gateway:
        try:
            yield gateway
        finally:
            gateway.kill()


@contextmanager
def serving(name):
    """Any contestant, ready for the mix. Yields its port, and a function that waits until it is idle."""
    if name != CPP:
        with running(name, flow.settings(flow.SERIES)) as gateway:
            yield gateway.fix_port, lambda: settle(gateway)
        return
    with tempfile.TemporaryDirectory() as folder:
        command = [_acceptor(), folder, Path(sys.prefix, "share", "quickfix", "FIX42.xml")]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            if not (port := process.stdout.readline()):
                raise MeasureError("the C++ acceptor did not start")
            yield int(port), lambda: None


def status(gateway):
    return gateway.api.get("/api/status")


def wait_until(condition, what):
    deadline = time.monotonic() + 2 * PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise MeasureError(f"gave up waiting until {what}")
        time.sleep(0.05)


def settle(gateway):
    """A publisher with a backlog would take a core from what is measured next."""
    wait_until(lambda: not status(gateway)["mqtt"]["lag_commits"], "MQTT caught up")
