import gzip
import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from gateway.cli.lint import lint
from tests.lint.logs import Log


def run(tmp_path, data, *arguments):
    (tmp_path / "fix.log").write_bytes(data)
    return CliRunner().invoke(lint, [str(tmp_path / "fix.log"), *arguments])


def test_a_clean_log_gzipped_on_standard_input():
    command = [sys.executable, "-m", "gateway", "lint", "-"]
    result = subprocess.run(
        command, input=gzip.compress(Log().working().bytes()), capture_output=True, check=True
    )
    assert result.stdout == b"4 messages in 1 session: no findings.\n"


def test_a_finding_names_its_line_tag_and_message_without_secrets_or_control_codes(tmp_path):
    log = Log().working()
    log.cancel("54=2 554=secret 58=\x1b[2J")

    text, as_json = run(tmp_path, log.bytes()), run(tmp_path, log.bytes(), "--json")

    assert (text.exit_code, as_json.exit_code) == (1, 1)
    assert "fix.log:5: order_mismatch: Side (54) gives '2', but order 'A' has '1'\n" in text.stdout
    assert r"|554=***|58=\x1b[2J|" in text.stdout
    answer = json.loads(as_json.stdout)
    (finding,) = answer.pop("findings")
    assert answer == {"messages": 5, "sessions": 1, "counts": {"order_mismatch": 1}, "error": None}
    assert [finding[key] for key in ("line", "tag", "msg_type", "seq", "cl_ord_id")] == [5, 54, "F", 3, "C"]
    assert "secret" not in as_json.stdout


def test_repeats_are_counted_and_a_code_can_be_ignored(tmp_path):
    log = Log()
    for number in range(25):
        log.order(f"11={number} 77=")

    assert run(tmp_path, log.bytes()).stdout.count(": cboe_reject: ") == 10
    assert "25 findings" in run(tmp_path, log.bytes()).stdout
    assert run(tmp_path, log.bytes(), "--all").stdout.count(": cboe_reject: ") == 25
    assert len(json.loads(run(tmp_path, log.bytes(), "--json").stdout)["findings"]) == 25
    assert run(tmp_path, log.bytes(), "--ignore", "cboe_reject").exit_code == 0


@pytest.mark.parametrize(
    "data", [b"", b"Created session FIX.4.2:A->B\n", bytes(range(256)), b"8=FIX.4.2|9=5|"]
)
def test_a_file_without_fix(tmp_path, data):
    result = run(tmp_path, data, "--json")
    assert result.exit_code == 2
    assert "holds no FIX message" in json.loads(result.stdout)["error"]
    assert "holds no FIX message" in result.stderr


def test_progress_goes_to_standard_error(tmp_path, monkeypatch):
    monkeypatch.setattr("gateway.cli.lint_input._SECONDS_ELSEWHERE", 0)
    assert run(tmp_path, Log().bytes()).stderr == "Read 0 MB, 100% of the file\n"
