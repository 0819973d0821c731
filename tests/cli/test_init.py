import re

import pytest
from click.testing import CliRunner

from gateway.cli.main import gateway


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments, **options: CliRunner().invoke(gateway, arguments, **options)


def test_the_file_is_valid_as_written_and_with_every_setting_switched_on(run, tmp_path):
    run("init")
    assert "Sessions: BROKER1, BROKER2, MM1. Classes: XYZ." in run("check-config", "gateway.toml").stdout

    (tmp_path / "all.toml").write_text(re.sub(r"(?m)^#(?=\S)", "", run("init", "-").stdout))
    (tmp_path / "xyz_quotedata.csv").write_text("XYZ610617C00105000,1,2")
    secrets = {name: name.lower() * 3 for name in ("BROKER1_PASSWORD", "ACME_TOKEN", "OPERATOR_TOKEN")}
    result = run("check-config", "all.toml", env=secrets, catch_exceptions=False)
    assert ("MM1, DROP1. Classes: XYZ." in result.stdout, result.stderr) == (True, "")


def test_a_file_is_replaced_only_by_force(run, tmp_path):
    (tmp_path / "gateway.toml").write_text("mine")

    assert "gateway.toml exists already" in str(run("init", ".").exception)
    assert (tmp_path / "gateway.toml").read_text() == "mine"
    assert run("init", "--force").exit_code == 0
    assert 'venue = "C2"' in (tmp_path / "gateway.toml").read_text()
    assert "cannot write no/such.toml" in str(run("init", "no/such.toml").exception)


def test_check_config_warns_of_a_long_pause_and_of_an_expired_chain(run, tmp_path):
    (tmp_path / "old.csv").write_text("symbol,bid,ask\nXYZ200619C00100000,3.9,4.05")
    (tmp_path / "gateway.toml").write_text("[classes.XYZ]\nchain = 'old.csv'\nwide_market.pause_ms = 3001")

    result = run("check-config", "gateway.toml")

    pause, chain = result.stderr.splitlines()
    assert result.exit_code == 0
    assert pause.startswith("Warning: classes.XYZ.wide_market.pause_ms: ")
    assert chain.startswith("Warning: classes.XYZ.chain: ")
    assert "clock.start" in chain
