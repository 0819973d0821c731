"""What was made with release 1.0.0 still works. Neither file in released/ is ever changed or made again."""

import shlex
import shutil
import sys
from pathlib import Path

from click.testing import CliRunner

from gateway.certification.clients.remote_run import RemoteRun
from gateway.cli.certify import certify
from tests.certification.candidates import take

RELEASED = Path(__file__).parent / "released"


def test_the_released_driver_passes_all_that_its_command_takes(start):
    gateway = start()
    driver = shlex.join(
        [sys.executable, str(RELEASED / "simplefix_client.py"), "--port", str(gateway.fix_port)]
    )

    done = CliRunner().invoke(certify, ["run", "BROKER1", "--driver", driver, "--url", gateway.url])

    assert done.exit_code == 0, done.output
    assert "BROKER1 is certified: 51 of 51 mandatory tests passed" in done.output


def test_stored_results_open_and_the_series_of_an_interrupted_test_is_delisted(start, tmp_path):
    """The journal has a pass on a retake, a failure, and a test during which the gateway was killed."""
    shutil.copy(RELEASED / "journal.db", tmp_path)
    gateway = start('clock.mode = "manual"\nfix.sessions = [{ comp_id = "BROKER1" }]', data_dir=tmp_path)

    report = RemoteRun(gateway.api, "BROKER1").report()
    tests = {test.id: test for test in report.tests}
    page = gateway.api.request("GET", "/api/certification/sessions/BROKER1/report.html").text

    assert (report.mandatory.passed, report.mandatory.failed) == (1, 2)
    assert (tests["ORD-04"].attempt, tests["ORD-04"].seed, tests["ORD-04"].series[:6]) == (2, None, "CT0001")
    assert tests["ORD-04"].earlier[0].failure.text.endswith("expected 7, received 4")
    assert tests["ORD-01"].failure.text == "the gateway stopped during the test"
    assert "Send a Day limit order to buy 10 at 2.05." in page
    assert gateway.logged("ready")[0]["open_orders"] == 0
    assert take(gateway, "BROKER1", "PRO-06").attempt == 2
