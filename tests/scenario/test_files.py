"""Scenario files of a few lines, each for one rule."""

import json

import pytest
from click.testing import CliRunner

from gateway.cli.scenario import scenario


@pytest.fixture
def run(tmp_path):
    def run(steps, top="", *options):
        (tmp_path / "s.toml").write_text(f"{top}\nsteps = [{steps}]")
        return CliRunner().invoke(
            scenario, ["run", str(tmp_path / "s.toml"), *options], env={"COLUMNS": "300"}
        )

    return run


@pytest.fixture
def stories(run):
    def stories(steps, top=""):
        return {each["cl_ord_id"]: each for each in json.loads(run(steps, top, "--json").stdout)["orders"]}

    return stories


def after_arrival(story):
    return [(step["kind"], step.get("reason")) for step in story["steps"][2:]]


def test_a_series_with_no_bid_opens_and_trades(stories):
    told = stories(
        '{ quote = "- x 10@0.05" }, { id = "buyer", buy = 1, limit = 0.05 }, { wait_ms = 23500000 }',
        'hours = "exchange"\nstart = 2027-01-04T09:29:00-05:00',
    )["buyer"]
    assert (told["status"], told["avg_price"]) == ("filled", "0.05")


def test_a_market_order_behind_the_away_quote_is_cancelled_or_routed(stories, run):
    steps = (
        '{ away = "50@1.00 x 50@1.05", venue = "ISE" }, { quote = "10@0.99 x 10@1.06" },'
        ' { id = "buyer", buy = 1 }, { wait_ms = 3600000 }'
    )
    routable = steps.replace("buy = 1", 'buy = 1, routing = "route"')
    last, routed = stories(steps)["buyer"]["steps"][-1], stories(routable)["buyer"]

    assert (last["kind"], last["reason"], last["time"][11:19]) == ("cancelled", "away_market", "15:00:01")
    assert after_arrival(routed) == [("fill", "routed")]
    assert routed["steps"][-1]["text"].startswith(
        "Filled 1 at 1.05 on another exchange; none left: 1 routed to ISE"
    )
    assert "order buyer fills 1 at 1.05. routed: 1 routed to ISE" in run(routable).stdout


def test_a_market_order_stops_climbing_after_two_minutes(stories):
    told = stories(
        '{ quote = "1@1.00 x 1@1.10" }, { id = "buyer", buy = 2 }, { wait_ms = 600000 },'
        ' { id = "seller", sell = 1, limit = 1.10 }, { quote = "1@1.00 x 1@1.10" }'
    )["buyer"]
    assert (told["status"], told["cum_qty"], told["steps"][-1]["time"][11:19]) == ("cancelled", 1, "15:02:00")
    assert told["step_count"] == len(told["steps"])


@pytest.mark.parametrize(("venue", "rule"), [("BZX", "11.9(c)(17)"), ("EDGX", "11.8(b)(1)")])
def test_a_stop_limits_election_cites_its_own_rule(stories, venue, rule):
    steps = (
        '{ quote = "5@1.95 x 5@2.05" }, { buy = 1, limit = 2.10, stop = 2.00 }, { quote = "5@2.00 x 5@2.05" }'
    )
    elected = stories(steps, f'venue = "{venue}"')["1"]["steps"][2]
    assert (elected["kind"], elected["rule"]) == ("elected", f"{venue} Rule {rule}")


def test_a_last_sale_above_the_offer_is_no_candidate(stories):
    told = stories('{ quote = "5@1.95 x 5@3.65" }, { last_sale = 9.00 }, { buy = 1 }')["1"]
    wide = told["steps"][0]["stages"][3]
    assert "candidates: bid 1.95 + 0.40 = 2.35; midpoint 2.80" in wide["arithmetic"]
    assert list(wide["numbers"]["candidates"]) == ["buffer", "midpoint"]


def test_a_pause_that_the_rule_does_not_allow_is_played_with_a_warning(run):
    steps = '{ quote = "5@1.95 x 5@3.65" }, { buy = 1 }, { wait_ms = 60000 }'
    result = run(steps, "parameters.wide_market.pause_ms = 60000")
    assert (result.exit_code, "for 60000 ms" in result.stdout) == (0, True)
    assert result.stderr.startswith("Warning: parameters.wide_market.pause_ms: ")
    assert "3,000 ms" in result.stderr
    assert run(steps, "parameters.wide_market.pause_ms = 3000").stderr == ""


QUOTE = '{ quote = "5@1.90 x 5@2.10" },'


def test_reserve_and_all_or_none_orders_are_told_as_they_rest(stories):
    told = stories(
        QUOTE + "{ buy = 10, limit = 2.00, max_floor = 3 }, { sell = 3, limit = 2.00, firm = 'OTHER' },"
        " { buy = 8, limit = 2.10, all_or_none = true }"
    )
    assert [step["text"] for step in told["1"]["steps"][1:]] == [
        "Accepted buy 10 at 2.00, day, displays 3",
        "Displayed 3 of 10 at 2.00, its limit",
        "Filled 3 at 2.00 as the resting order; 7 left",
        "Reloaded at 2.00, with a new time priority: 3 more are displayed, and 4 stay in reserve",
    ]
    assert told["3"]["steps"][-1]["text"] == "Resting 8 outside the BBO at 2.10, its limit"


def test_a_decrement_cancels_the_smaller_order_and_cuts_the_larger(stories):
    mode = "limit = 2.00, self_trade = 'decrement'"
    told = stories(QUOTE + f"{{ buy = 4, {mode} }}, {{ sell = 10, {mode} }}")
    assert after_arrival(told["1"]) == [("displayed", None), ("cancelled", "self_trade")]
    assert after_arrival(told["2"]) == [("decremented", "self_trade"), ("displayed", None)]
    assert told["2"]["steps"][-1]["text"] == "Displayed 6 at 2.00, its limit"


@pytest.mark.parametrize(
    ("repricing", "prices"),
    [("multiple_price_adjust", ["2.04", "2.08"]), ("price_adjust", ["2.04", "2.05"]), ("cancel_back", [])],
)
def test_repricing(stories, repricing, prices):
    order = f'{{ buy = 1, limit = 2.08, repricing = "{repricing}" }}'
    told = stories(f'{{ away = "5@2.00 x 5@2.05" }}, {order}, {{ away = "5@2.00 x 5@2.20" }}')["1"]
    assert [point["price"] for point in told["chart"]["prices"]] == prices


@pytest.mark.parametrize(
    "reset",
    ["{ reset_risk = 'BROKER' }, { buy = 1, limit = 1.90 }", "{ buy = 1, limit = 1.90, risk_reset = 'S' }"],
)
def test_a_risk_trip_cancels_then_rejects_until_a_reset(stories, run, reset):
    steps = f"{QUOTE} {{ buy = 8, limit = 2.10 }}, {{ buy = 1, limit = 1.90 }}, {reset}"
    limit = "risk.BROKER.limits = [{ volume = 5 }]"
    told, timeline = stories(steps, limit), run(steps, limit).stdout

    assert after_arrival(told["1"]) == [("fill", None), ("cancelled", "risk_limit")]
    assert [(step["kind"], step["reason"]) for step in told["2"]["steps"]] == [("rejected", "risk_limit")]
    assert told["3"]["status"] == "new"
    assert "firm BROKER in XYZ is blocked. risk_limit: " in timeline
    assert "firm BROKER in XYZ may trade again. risk_reset: " in timeline


def test_a_put_is_not_bought_at_its_strike(stories):
    told = stories(
        "{ buy = 1, limit = 2.50 }", "put = true\nstrike = 2.50\nrisk.BROKER.put_strike_check = true"
    )
    assert told["1"]["steps"][-1]["reason"] == "put_strike"


@pytest.mark.parametrize(
    ("steps", "top", "message"),
    [
        ("{ open = true }", "", "steps[0]: nothing in "),
        ("{ buy = 1 }", "risk.OTHER.max_notional = 5", "risk.OTHER: no order or quote is this firm's"),
        ("{ buy = 1, venue = 'ISE' }", "", "steps[0].venue: does not go with buy"),
    ],
)
def test_a_mistake_is_named(run, steps, top, message):
    result = run(steps, top)
    assert (result.exit_code, message in result.stderr) == (2, True)
