"""Runs simplefix clients against a gateway as `gateway certify run --driver` would, without the processes."""

import os
import threading
from contextlib import contextmanager

from examples.simplefix_client import Candidate
from gateway.certification.remote_run import RemoteRun


@contextmanager
def sitter(gateway, comp_id, kind=Candidate, **options):
    """Gives `take(test_id)`, which has one client of this kind take a test and returns the result."""
    run = RemoteRun(gateway.api, comp_id)
    client = kind("127.0.0.1", gateway.fix_port, comp_id, version=run.checklist().version, **options)
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb", buffering=0) as prompts, os.fdopen(writing, "wb", buffering=0) as pipe:
        thread = threading.Thread(target=client.run, args=(prompts,), daemon=True)
        thread.start()

        def follow(prompt):
            pipe.write(prompt.model_dump_json().encode() + b"\n")

        try:
            yield lambda test_id, timeout_s=20: run.take(test_id, timeout_s, follow, lambda: None)
        finally:
            pipe.close()
            thread.join(20)


def take(gateway, comp_id, test_id, kind=Candidate, timeout_s=20, **options):
    with sitter(gateway, comp_id, kind, **options) as take_test:
        return take_test(test_id, timeout_s)
