import json
import re
import shlex
import subprocess
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import trustme
from click.testing import CliRunner

from gateway.cli.certify import certify
from gateway.fix.dialects import cboe_port_dictionary, dictionary

EXAMPLE = Path(__file__).parents[2] / "examples" / "simplefix_client.py"
GUARDED = """
http.token = "open"
fix.comp_id = "VENUE"
fix.sessions = [{ comp_id = "ACME", password = "sesame" }]
"""
EVERY_PORT_OPTION = """
venue = "EDGX"
[[fix.sessions]]
dialect = "cboe_strict"
[fix.sessions.cboe_port]
working_price = true
capacity = true
trade_changes = true
reserve_reloads = true
done_for_day = true
carried_orders = true
"""


def run(*arguments, **environment):
    result = CliRunner().invoke(certify, list(map(str, arguments)), env=environment, catch_exceptions=False)
    return result.exit_code, result.output


def example(gateway, *options):
    return shlex.join([sys.executable, str(EXAMPLE), "--port", str(gateway.fix_port), *options])


def statuses(folder):
    return [test["status"] for test in json.loads((folder / "report.json").read_text())["tests"]]


def test_the_reference_client_passes_the_whole_catalogue_on_a_gateway_of_its_own(tmp_path):
    command = [sys.executable, "-m", "gateway", "certify", "reference", "--out", tmp_path / "new"]

    done = subprocess.run(command, capture_output=True, text=True, timeout=170)

    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    assert Counter(statuses(tmp_path / "new")) == {"passed": 95, "not_applicable": 4}
    assert ElementTree.parse(tmp_path / "new" / "junit.xml").getroot().get("failures") == "0"
    assert "REFERENCE is certified" in (tmp_path / "new" / "report.html").read_text()


def test_the_reference_client_passes_on_fix_4_2_at_a_running_gateway_that_has_secrets(start, tmp_path):
    gateway = start(GUARDED)
    (tmp_path / "password").write_text("sesame\n")
    command = ["reference", "--out", tmp_path, "--url", gateway.url, "--fix-port", gateway.fix_port]
    command += ["--token", "open", "--comp-id", "ACME", "--target-comp-id", "VENUE"]

    refused, why = run(*command, FIX_PASSWORD="wrong")
    status, output = run(*command, "--password-file", tmp_path / "password")

    assert (refused, "the CompID, password or address is not accepted" in why) == (2, True)
    assert status == 0, output
    assert [statuses(tmp_path).count(each) for each in ("passed", "not_applicable")] == [89, 10]


def test_the_reference_client_passes_by_tls_in_the_cboe_dialect_with_a_reset_at_each_logon(start, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "cert.pem")
    (tmp_path / "cboe.xml").write_text(dictionary.accepted("FIX.4.2"))
    gateway = start(
        f"fix.tls.cert = '{tmp_path / 'cert.pem'}'\n"
        'fix.sessions = [{ comp_id = "BROKER1", dialect = "cboe", sequence_reset = "logon" }]'
    )
    command = ["reference", "--out", tmp_path, "--url", gateway.url, "--fix-port", gateway.fix_port]

    status, output = run(*command, "--tls-ca", tmp_path / "ca.pem", "--dictionary", tmp_path / "cboe.xml")

    assert status == 0, output
    assert statuses(tmp_path).count("passed") == 81


def test_the_reference_client_passes_on_cboes_port_and_validates_with_its_dictionary(start, tmp_path):
    gateway = start(EVERY_PORT_OPTION)
    (tmp_path / "strict.xml").write_text(cboe_port_dictionary.text())
    command = ["reference", "--out", tmp_path, "--url", gateway.url, "--fix-port", gateway.fix_port]

    status, output = run(*command, "--sub-id", "DESK", "--dictionary", tmp_path / "strict.xml")

    assert status == 0, output
    assert "BROKER1 is certified" in output
    assert "Warning" not in output
    assert output.count("\nCBO-") == 4


def test_a_brokers_own_program_is_driven_to_a_passed_report(start, tmp_path):
    gateway = start()
    url = {"GATEWAY_URL": gateway.url}

    assert run("run", "BROKER1", "ex", "ORD-01", "--driver", example(gateway), **url)[0] == 0
    assert run("report", "BROKER1", "--out", tmp_path, **url)[0] == 1
    assert statuses(tmp_path).count("passed") == 5
    status, output = run("run", "BROKER1", "--mandatory", "--remaining", "--driver", example(gateway), **url)
    assert (status, output.count(" passed  "), "ORD-01" in output) == (0, 46, False)
    assert run("report", "BROKER1", "--out", tmp_path, **url)[0] == 0
    assert run("reset", "BROKER1", **url)[0] == 0
    assert "BROKER1 is not certified: 0 of 51" in run("list", "BROKER1", **url)[1]


def test_a_run_by_hand_says_what_to_send_and_a_failure_is_status_1(start, connect, tmp_path):
    gateway = start()
    connect(gateway)

    status, output = run(
        "run", "BROKER1", "ORD-01", "--timeout", 0.2, "--out", tmp_path, "--url", gateway.url
    )

    assert status == 1
    assert re.search(r"2\. Send a Day limit order to buy \d+ at 2\.\d\d\.", output)
    assert "NewOrderSingle (35=D); Symbol (55): CERT" in output
    assert "step 2: the client did not send it in 0.2 s" in output
    assert statuses(tmp_path).count("failed") == 1
    assert "ORD-08   mandatory  A fill races a cancel" in run("list", "--url", gateway.url)[1]
    shown = run("show", "ord-05", "--url", gateway.url)[1]
    assert " 5. gateway  It buys the rest at <high>, for an average of <average>." in shown
    assert "    limit = 2.80..4.80\n" in shown
    assert run("symbols", "BROKER1", "--url", gateway.url)[1].startswith(
        "symbol,root,expiry,put_call,strike\nCERT"
    )
    seed = re.findall(r"--seed (\d+)", output)[0]
    again = run("run", "BROKER1", "ORD-01", "--timeout", 0.2, "--seed", seed, "--url", gateway.url)[1]
    assert again.splitlines()[:4] == output.splitlines()[:4]


def test_what_cannot_be_done_is_status_2_and_leaves_no_test_running(start, tmp_path):
    gateway = start()
    (tmp_path / "file").touch()
    quits = shlex.join([sys.executable, "-c", "raise SystemExit(3)"])
    causes = {
        ("run", "NOBODY"): "no FIX session has the CompID NOBODY",
        ("run", "BROKER1", "ORD-99"): "no test for this session is called ORD-99",
        ("run", "BROKER1", "QUO-01"): "QUO-01 is only for sessions whose role is market_maker",
        ("run", "BROKER1", "--out", tmp_path / "file" / "below"): "cannot make the folder",
        ("run", "BROKER1", "--driver", tmp_path / "missing"): "No such file or directory",
        ("run", "BROKER1", "--driver", quits): "the driver ended with status 3",
        ("run", "BROKER2", "--timeout", 0.1): "the client did not log on, so no more tests are taken",
        ("show", "NONE"): "the catalogue has no test NONE",
        ("reference", "--out", tmp_path): "--url is for a running gateway: add --fix-port",
    }

    for command, cause in causes.items():
        status, output = run(*command, "--url", gateway.url)
        assert (status, cause in output) == (2, True), output

    assert gateway.api.get("/api/certification/sessions/BROKER1")["running"] is None
