"""The alert rules and the dashboard, under Debian's Prometheus."""

import json
import re
import subprocess
from datetime import UTC, datetime
from pathlib import Path

import httpx
import pytest
import yaml

from gateway.client import Client
from gateway.http_client import Api
from gateway.settings import demo
from tests.crash.waiting import until
from tests.docker.stack import DOCKER, Stack
from tests.mosquitto import program

pytestmark = pytest.mark.system

DOCS = DOCKER.parent / "docs"
CASES = Path(__file__).with_name("alert_cases.yml")
(GROUP,) = yaml.safe_load((DOCKER / "prometheus/alerts.yml").read_text())["groups"]
PANELS = json.loads((DOCKER / "grafana/gateway.json").read_text())["panels"]
QUERIES = [rule["expr"] for rule in GROUP["rules"]] + [t["expr"] for each in PANELS for t in each["targets"]]


def promtool(*words):
    done = subprocess.run([program("promtool"), *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="module")
def stack(compose, tmp_path_factory):
    """After a protection, a reject and a stranger, so that the metrics with labels have samples."""
    stack = Stack(compose, tmp_path_factory.mktemp("monitoring"))
    try:
        stack.up("gateway")
        with Client("127.0.0.1", stack.fix_port, "BROKER1") as client:
            client.order(demo.series(datetime.now(UTC).date())["normal"], "buy", 1, "9.00")
            client.sync()
        httpx.get(f"http://127.0.0.1:{stack.http_port}/api/status", trust_env=False)
        stack.up("prometheus")
        yield stack
    finally:
        stack.down()


def query(stack, expression):
    url = f"http://127.0.0.1:{stack.prometheus_port}/api/v1/query"
    answer = httpx.get(url, params={"query": expression}, trust_env=False).json()
    assert answer["status"] == "success", (expression, answer)
    return answer["data"]["result"]


def test_each_alert_fires_when_it_should_and_not_before():
    promtool("check", "rules", DOCKER / "prometheus/alerts.yml")
    promtool("test", "rules", CASES)
    tried = set(re.findall(r"alertname=\"(\w+)\"", CASES.read_text()))
    assert tried == {rule["alert"] for rule in GROUP["rules"]}


def test_prometheus_scrapes_with_the_token_and_raises_an_alert(stack):
    promtool("check", "config", stack.folder / "prometheus.d/prometheus.yml")
    (alert,) = until(lambda: query(stack, 'ALERTS{alertstate="firing"}'))
    assert (alert["metric"]["alertname"], alert["metric"]["event"]) == ("ClientWarning", "http_refused")


def test_each_query_runs_and_names_only_metrics_that_the_gateway_gives(stack):
    with Api(f"127.0.0.1:{stack.http_port}", stack.secret("http-token")) as api:
        types = re.findall(r"^# TYPE (\w+) (\w+)", api.request("GET", "/metrics").text, re.M)
    given = {name + ("_bucket" if kind == "histogram" else "") for name, kind in types}
    for expression in QUERIES:
        query(stack, expression)
        assert set(re.findall(r"\b(?:gateway|process)_\w+", expression)) <= given, expression

    manual = (DOCS / "monitoring.md").read_text()
    ours = [
        name.removeprefix("gateway_") for name, _ in types if re.match(r"gateway_\w+(?<!_created)$", name)
    ]
    assert [name for name in ours if not re.search(rf"`{name}[`{{]", manual)] == []


def test_each_warning_and_error_has_advice_and_an_alert():
    rows = re.findall(r"^\| (`\w+`(?:, `\w+`)*) \| ([^|]*) \|", (DOCS / "logs.md").read_text(), re.M)
    advice, rules = (DOCS / "operations.md").read_text(), str(GROUP["rules"])
    serious = [(names, level) for names, level in rows if re.search("warning|error|critical", level)]
    assert len(serious) > 15
    for names, level in serious:
        for event in re.findall(r"\w+", names):
            assert f"`{event}`" in advice
            assert "warning" not in level or re.search(rf"\b{event}\b", rules), event
