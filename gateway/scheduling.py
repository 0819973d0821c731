"""Lets background work give way to orders, where cores are few."""

import os
import sys
from contextlib import suppress


def run_in_background() -> None:
    """On Linux, the calling thread no longer takes a core from another when it wakes."""
    if sys.platform == "linux":
        with suppress(OSError):  # some sandboxes forbid it
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
