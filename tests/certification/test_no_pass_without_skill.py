"""What cannot pass: the answers of an earlier run, or anything that HTTP shows while a test waits."""

import re
import shlex
import sys
import tomllib
from pathlib import Path

import httpx
import pytest
from click.testing import CliRunner

from gateway.certification import catalogue
from gateway.certification.clients.remote_run import RemoteRun
from gateway.cli.certify import certify
from gateway.examples.books import Books
from gateway.testing.launch import launch
from tests.certification.candidates import OwnBooksOnly, candidate, failures, take
from tests.conftest import assert_no_fault

DISTINCTIVE = """
id = "ACME-01"
title = "Values that stand out"
purpose = "Nothing else in the gateway has these numbers."
draw = { part = "7001..7999", price = "61.01..61.99" }
market.quotes = ["10@61.00 x {part}@{price}"]
steps = [
    { say = "Buy 9000 at 62.00.", send = "35=D 54=1 38=9000 40=2 44=62.00 59=3" },
    { say = "It is acknowledged.", receive = "35=8 150=0" },
    { say = "It buys {part} at {price}.", receive = "35=8 150=F 14={part} 31={price}", name = "fill" },
    { say = "Offer those at cost.", send = "35=D 54=2 38={fill.14} 40=2 44={fill.31}" },
]
"""
SESSIONS = """
fix.sessions = [
    { comp_id = "HONEST", version = "FIX.4.4", role = "market_maker" },
    { comp_id = "REPLAY", version = "FIX.4.4", role = "market_maker" },
    { comp_id = "REPEAT" },
    { comp_id = "CURIOUS" },
    { comp_id = "GUESSER" },
]
"""


@pytest.fixture(scope="module")
def gateway(tmp_path_factory):
    card = tmp_path_factory.mktemp("cards") / "acme.toml"
    card.write_text(DISTINCTIVE)
    with launch(f"certification.catalogues = ['{card}']\n{SESSIONS}") as launched:
        yield launched
        assert_no_fault(launched)


def recorder_and_replayer():
    """The second sends the sizes and prices that the first did. It is even given the right ClOrdIDs."""
    answers = {}

    class Client(OwnBooksOnly):
        def follow(self, prompt):
            self.books.step = prompt["test_id"], prompt["step"]
            super().follow(prompt)

        def look_up(self, source):
            return answers.setdefault(self.books.step, super().look_up(source))

    class Records(Books):
        def figure(self, name, orders):
            return answers.setdefault((self.step, name), super().figure(name, orders))

    class Replays(Books):
        def figure(self, name, orders):
            return super().figure(name, orders) if name == "cl_ord_id" else answers[self.step, name]

    return (type("Client", (Client,), {"books_type": books}) for books in (Records, Replays))


def test_a_client_that_replays_an_earlier_run_fails_each_test_of_report_handling(gateway):
    recorder, replayer = recorder_and_replayer()
    tests = [
        test.id for test in RemoteRun(gateway.api, "HONEST").choose((), everything=True) if test.reads_reports
    ]

    with candidate(gateway, "HONEST", recorder) as take_test:
        assert failures([take_test(test_id, seed=1) for test_id in tests]) == []
    with candidate(gateway, "REPLAY", replayer) as take_test:
        replayed = [take_test(test_id, seed=2) for test_id in tests]

    assert [
        each.id for each in replayed if not each.failure or each.failure.tag not in (38, 44, 54, 135)
    ] == []
    assert {"SES-07", "SES-12", "ORD-05", "ORD-14", "PRO-17", "EX-A", "EX-D", "REC-01"} < set(tests)


def test_a_seed_repeats_an_attempt_but_earns_nothing(gateway):
    recorder, replayer = recorder_and_replayer()
    run = RemoteRun(gateway.api, "REPEAT")

    first = take(gateway, "REPEAT", "ORD-05", recorder)
    counted = run.checklist().mandatory.passed
    repeat = take(gateway, "REPEAT", "ORD-05", replayer, seed=first.seed)

    assert (first.status, repeat.status, repeat.seed) == ("passed", "passed", first.seed)
    assert [step.say for step in repeat.steps] == [step.say for step in first.steps]
    assert (counted, run.checklist().mandatory.passed) == (1, 0)
    assert (
        "passed only with a chosen seed"
        in gateway.api.request("GET", "/api/certification/sessions/REPEAT/junit.xml").text
    )


def test_after_three_wrong_guesses_one_right_answer_is_not_enough(gateway):
    class Guesses(Books):
        def figure(self, name, orders):
            return super().figure(name, orders) if name == "cl_ord_id" else "9999"

    guesser, run = (
        type("Guesser", (OwnBooksOnly,), {"books_type": Guesses}),
        RemoteRun(gateway.api, "GUESSER"),
    )

    def standing(kind, seed=None):
        return take(
            gateway, "GUESSER", "ORD-04", kind, seed=seed
        ).status_in_words, run.checklist().mandatory.passed

    wrong, half, whole = ("failed", 0), ("passed, 1 of 2", 0), ("passed", 1)
    assert [standing(guesser), standing(guesser), standing(guesser, seed=1)] == [wrong] * 3
    assert standing(OwnBooksOnly) == whole
    assert [standing(kind) for kind in (guesser, OwnBooksOnly, guesser, OwnBooksOnly, OwnBooksOnly)] == [
        wrong, half, wrong, half, whole,
    ]  # fmt: skip

    standing(guesser)
    example = shlex.join(
        [
            sys.executable,
            "-m",
            "gateway.examples.oms",
            "--port",
            str(gateway.fix_port),
            "--comp-id",
            "GUESSER",
        ]
    )
    done = CliRunner().invoke(
        certify, ["run", "GUESSER", "ORD-04", "--driver", example, "--url", gateway.url]
    )
    assert (done.exit_code, "passed, 1 of 2" in done.output, run.checklist().mandatory.passed) == (0, True, 1)


def test_no_route_shows_a_reports_values_or_the_seed_until_the_attempt_ends(gateway):
    seed, seen = 123_456_789_012, []
    paths = [path for path, methods in gateway.api.get("/openapi.json")["paths"].items() if "get" in methods]

    def everything(series, cl_ord_id):
        names = {"comp_id": "CURIOUS", "test_id": "ACME-01", "series": series, "file": "report.html"}
        query = f"?comp_id=CURIOUS&cl_ord_id={cl_ord_id}&status=all"
        filled = {re.sub(r"\{(\w+)\}", lambda name: names.get(name[1], "1"), path) for path in paths}
        urls = {path + ending for path in filled - {"/metrics"} for ending in ("", query)}
        with httpx.Client(base_url=gateway.url) as http:
            return {url: http.get(url).text for url in urls}

    def look(prompt):
        if prompt.step == 5:
            seen.extend([prompt.series, prompt.fields[-1].figure.orders[0]])
            seen.append(everything(*seen))

    with candidate(gateway, "CURIOUS") as take_test:
        result = take_test("ACME-01", seed=seed, on_prompt=look)

    part, price = re.fullmatch(r"It buys (\d+) at (\S+)\.", result.steps[3].say).groups()
    secrets = [rf"(?<![\w.]){re.escape(value)}(?![\w])" for value in (part, str(seed))]
    secrets.append(rf"(?<![\d:]){re.escape(price)}(?!\d)")
    assert result.status == "passed"
    assert [url for url, text in seen[2].items() if re.search("|".join(secrets), text)] == []
    assert all(re.search(each, "".join(everything(*seen[:2]).values())) for each in secrets)


def test_each_value_that_a_shipped_test_asks_for_is_drawn():
    """Loading then checks that no prompt shows the draws behind it."""
    asked = []
    for path in Path(catalogue.__file__).parent.glob("cards/*/*.toml"):
        steps = tomllib.loads(path.read_text())["steps"]
        reports = {step.get("name"): step["receive"] for step in steps if "receive" in step}
        for step in steps:
            for name, tag in re.findall(r"\{(\w+)\.(6|14|31|44|151|270|9620|9691)\}", step.get("send", "")):
                asked.append((path.stem, f" {tag}={{" in reports[name]))

    assert len(asked) > 50
    assert [name for name, is_drawn in asked if not is_drawn] == []
