"""The other firm. It trades in a class of its own, from a process of its own, and times each answer.

Run as a module, it says when it is trading. When its standard input closes, it prints its longest wait.
"""

import select
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from benchmarks import flow
from benchmarks.contestants import running
from benchmarks.figures import Figure, MeasureError
from benchmarks.load import Load

VERSION = "FIX.4.4"
MANUAL_CLOCK = 'clock = { mode = "manual", start = 2027-01-05T15:00:00-05:00 }'
"""An hour before the close of a Tuesday."""

_COMP_ID = "BYSTANDER"
(_SERIES,) = flow.symbols(1, "ABC")
_PAUSE_SECONDS = 0.005
_AFTERMATH_SECONDS = 0.3
_TARGET_MS = 250


def settings(series, *, top="", of_session="", of_class=""):
    """The bystander's class outlasts the load's close."""
    of_session = f'version = "{VERSION}"\n{of_session}'
    return f"""{flow.settings(series, top=top, of_session=of_session, of_class=of_class)}
        [[fix.sessions]]
        comp_id = "{_COMP_ID}"
        [classes.ABC]
        series = ["{_SERIES}"]
        hours.close = "16:15"
        """


@contextmanager
def venue(plan, series, **more):
    """Yields a gateway with a place for the bystander, and the load's session."""
    with (
        running(plan.subject, settings(series, **more)) as gateway,
        Load(gateway.fix_port, version=VERSION) as load,
    ):
        yield gateway, load


class Bystander:
    """It trades for as long as the `with` block lasts, and a little longer."""

    def __init__(self, port):
        self._command = [sys.executable, "-m", __name__, str(port)]

    def __enter__(self):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self._process = subprocess.Popen(self._command, cwd=Path(__file__).parents[2], text=True, **pipes)
        if not self._process.stdout.readline():
            self._finish()
        self._start = time.perf_counter()
        return self

    def __exit__(self, failure, *_):
        self.seconds = time.perf_counter() - self._start
        if failure:
            self._process.kill()
            self._process.communicate()
        else:
            time.sleep(_AFTERMATH_SECONDS)
            self._longest_ms = float(self._finish()) * 1e3

    def _finish(self):
        said, complaint = self._process.communicate()
        if self._process.returncode:
            raise MeasureError(f"the bystander failed: {''.join(complaint.splitlines()[-1:])}")
        return said

    def figure(self, job):
        return Figure(
            f"Another firm's longest wait: {job}",
            f"{self._longest_ms:,.0f} ms, in a job of {self.seconds:.1f} s",
            f"at most {_TARGET_MS} ms",
            self._longest_ms <= _TARGET_MS,
        )


def _order_and_cancel(load):
    """Returns the longer wait. A reject would prove nothing, since it need not reach the market."""
    cl_ord_id = time.time_ns()  # an earlier bystander may have traded on this gateway
    order = flow.order(_SERIES, flow.BUY, 1, 100, flow.MAKER, cl_ord_id=cl_ord_id)
    cancel = flow.cancel(cl_ord_id, _SERIES, flow.BUY, cl_ord_id=f"X{cl_ord_id}")
    waits = []
    for request, answer in ((order, "150=0"), (cancel, "150=4")):
        waits += load.one_by_one([request])
        if not load.count(answer):
            raise MeasureError(f"it expected {answer}, and heard {load.heard}")
        time.sleep(_PAUSE_SECONDS)
    return max(waits)


def _trade(port):
    with Load(port, _COMP_ID) as load:
        _order_and_cancel(load)
        print("trading", flush=True)
        longest = _order_and_cancel(load)
        while not select.select([sys.stdin], [], [], 0)[0]:
            longest = max(longest, _order_and_cancel(load))
        print(longest)


if __name__ == "__main__":
    _trade(int(sys.argv[1]))
