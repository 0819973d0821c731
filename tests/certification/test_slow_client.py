"""A correct client passes, though it reads later than the prompts come."""

import selectors
import time

import pytest

from gateway.certification.clients.reference import Reference
from gateway.certification.clients.remote_run import RemoteRun


@pytest.mark.parametrize("test_id", ["SES-10", "SES-11"])
def test_a_break_loses_only_what_the_test_means_to_lose(start, monkeypatch, test_id):
    class Late(selectors.DefaultSelector):
        def select(self, timeout=None):
            ready = super().select(timeout)
            time.sleep(0.1)
            return ready

    gateway = start()
    monkeypatch.setattr(selectors, "DefaultSelector", Late)
    with Reference(port=gateway.fix_port) as client:
        result = RemoteRun(gateway.api, "BROKER1").take(test_id, 20, client.follow, lambda _: None)
    assert result.failure is None
