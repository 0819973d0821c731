"""Runs simplefix clients against a gateway as `gateway certify run --driver` would, without the processes."""

import os
import threading
from contextlib import contextmanager

from gateway.certification.clients.remote_run import RemoteRun
from gateway.examples.oms import Oms


class OwnBooksOnly(Oms):
    """The example, with no way to copy a value out of the execution report that a prompt points at."""

    def look_up(self, source):
        return None if self.received[source["seq_num"]][35] == "8" else super().look_up(source)


@contextmanager
def candidate(gateway, comp_id, kind=OwnBooksOnly, **options):
    """Gives `take(test_id)`, which has one client of this kind take a test and returns the result."""
    run = RemoteRun(gateway.api, comp_id)
    client = kind("127.0.0.1", gateway.fix_port, comp_id, version=run.checklist().version, **options)
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb", buffering=0) as prompts, os.fdopen(writing, "wb", buffering=0) as pipe:
        thread = threading.Thread(target=client.run, args=(prompts,), daemon=True)
        thread.start()

        def take_test(test_id, timeout_s=20, seed=None, on_prompt=lambda prompt: None):
            def follow(prompt):
                on_prompt(prompt)
                pipe.write(prompt.model_dump_json().encode() + b"\n")

            return run.take(test_id, timeout_s, follow, lambda _: None, seed)

        try:
            yield take_test
        finally:
            pipe.close()
            thread.join(20)


def take(gateway, comp_id, test_id, kind=OwnBooksOnly, timeout_s=20, seed=None, **options):
    with candidate(gateway, comp_id, kind, **options) as take_test:
        return take_test(test_id, timeout_s, seed)


def take_all(gateway, comp_id, kind=OwnBooksOnly, **options):
    with candidate(gateway, comp_id, kind, **options) as take_test:
        return [take_test(test.id) for test in RemoteRun(gateway.api, comp_id).choose((), everything=True)]


def failures(results):
    return [(each.id, each.seed, each.failure) for each in results if each.status != "passed"]
