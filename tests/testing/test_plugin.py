"""The pytest plugin, run as another project would run it."""

import re
from importlib.metadata import entry_points
from pathlib import Path

import psutil
import pytest

from tests.crash.waiting import until

ROOT = Path(__file__).parents[2]
PLUGIN = "gateway.testing.plugin"


@pytest.fixture
def run(pytester):
    """Runs pytest in a process of its own, in an empty project."""
    installed = PLUGIN in [each.value for each in entry_points(group="pytest11")]
    options = ["-W", "error", "-o", "asyncio_default_fixture_loop_scope=function"]
    return lambda *more: pytester.runpytest_subprocess(
        *options, *([] if installed else ["-p", PLUGIN]), *more, timeout=170
    )


def examples(page):
    return "\n\n".join(re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL))


def test_the_manuals_examples_pass_under_xdist_and_asyncio(pytester, run):
    manual, readme = examples("docs/testing.md"), examples("README.md")
    assert "(gateway):" in readme
    pytester.makepyfile(test_manual=manual, test_readme=readme)
    run("-n", "2").assert_outcomes(passed=(manual + readme).count("def test_"))


def test_a_run_that_does_not_use_the_fixture_loads_nothing(pytester, run):
    pytester.makepyfile("""
        import sys

        def test_modules():
            ours = {name for name in sys.modules if name.split(".")[0] == "gateway"}
            assert ours == {"gateway", "gateway.testing", "gateway.testing.plugin"}
            assert not {"quickfix", "pydantic", "httpx", "paho", "msgspec", "structlog"} & set(sys.modules)
    """)
    run().assert_outcomes(passed=1)


def test_a_projects_own_settings_are_used_and_a_failure_shows_its_own_log(pytester, run):
    pytester.makeini("[pytest]\ngateway_settings = exchange/gateway.toml")
    folder = pytester.mkdir("exchange")
    (folder / "token").write_text("a-token-for-the-operator")
    (folder / "gateway.toml").write_text("""
        log.level = "warning"
        http = {host = "0.0.0.0", token_file = "token"}
        mqtt = {embedded = false, host = "mosquitto", prefix = "venue"}
        fix = {comp_id = "CBOE", sessions = [{comp_id = "ACME", dialect = "cboe_strict"}]}
        classes.ABC.series = ["ABC270618P00050000"]
    """)
    pytester.makepyfile("""
        PORT = {55: "ABC", 167: "OPT", 200: "202706", 205: "18", 201: 0, 202: 50, 47: "C", 77: "O"}

        def test_passes(gateway):
            reports, client = gateway.subscribe("executions/ACME"), gateway.client("ACME")
            client.order("ABC", "buy", 1, "1.00", cl_ord_id="EARLIER", fields=PORT)
            gateway.fill("EARLIER")
            assert client.sync()[-1].pick(49, 39) == ("CBOE", "2")
            assert reports.receive(status="filled")["cl_ord_id"] == "EARLIER"

        def test_fails(gateway):
            gateway.client("ACME").order("ABC", "buy", 1, "3.01", cl_ord_id="LATER", fields=PORT)
            gateway.fill("LATER")

        def test_fails_without_the_fixture():
            assert False
    """)
    result = run()
    result.assert_outcomes(passed=1, failed=2)
    result.stdout.fnmatch_lines(
        ["E *cannot fill LATER, which was rejected: off_tick*", "*Captured gateway log*", "*LATER*off_tick*"]
    )
    assert result.stdout.str().count("Captured gateway log") == 1
    assert "EARLIER" not in result.stdout.str()


def test_a_mistake_in_the_settings_is_named(pytester, run):
    pytester.makepyfile("""
        import pytest

        @pytest.mark.parametrize("gateway_settings", ['veneu = "C1"'])
        def test_anything(gateway):
            pass
    """)
    result = run()
    result.assert_outcomes(errors=1)
    result.stdout.fnmatch_lines(["E *veneu*venue*"])


def test_a_gateway_that_dies_is_replaced_and_none_outlives_a_killed_pytest(pytester, run):
    pytester.makepyfile("""
        import os, pathlib, signal, psutil

        def test_kills_the_gateway(gateway):
            psutil.Process().children()[0].kill()

        def test_kills_pytest(gateway):
            assert gateway.client().logged_on
            children = psutil.Process().children(recursive=True)
            pathlib.Path("pids").write_text(" ".join(str(child.pid) for child in children))
            os.kill(os.getpid(), signal.SIGKILL)
    """)
    run()
    pids = [int(pid) for pid in (pytester.path / "pids").read_text().split()]
    assert len(pids) == 2, "the gateway and its publisher"
    until(lambda: not any(map(is_alive, pids)))


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
