"""Runs the `gateway` command until its standard input closes, which happens however its parent dies.

`launch` runs this as a script. The first argument is the parent's scratch folder.
"""

import atexit
import os
import runpy
import shutil
import signal
import sys
import threading
import time

_STOP_SECONDS = 15


def _stop_with_the_parent(folder: str) -> None:
    os.read(0, 1)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_STOP_SECONDS)
    os.kill(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    threading.Thread(target=_stop_with_the_parent, args=[sys.argv.pop(1)], daemon=True).start()
    runpy.run_module("gateway", run_name="__main__")
