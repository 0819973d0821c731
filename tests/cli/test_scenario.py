import json

import pytest
from click.testing import CliRunner

from gateway.cli.scenario import scenario


def run(*arguments):
    return CliRunner().invoke(scenario, [str(argument) for argument in arguments], env={"COLUMNS": "140"})


def rows(result):
    return [" ".join(line.split()) for line in result.output.splitlines()]


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "mine.toml"
        path.write_text(text, encoding)
        return path

    return write


def test_fills_with_and_without_a_protection_stand_side_by_side():
    shown = rows(run("run", "stop_cascade", "--without", "wide-market"))

    assert "Order With wide_market Without wide_market Saved" in shown
    assert (
        "stop-1: sell 10 at market, stop 4.80, day 10@4.60 at 1.500 s 10@2.50 at 0.000 s $2,100.00" in shown
    )
    assert "Total sold 40 for $18,600.00 sold 50 for $14,550.00 $6,450.00" in shown


@pytest.mark.parametrize(
    ("protection", "quote", "order", "statuses"),
    [
        ("no_bid_offer", "- x 5@0.60", "sell = 1", ("rejected", "cancelled")),
        ("market_width", "5@1.00 x 5@7.00", "buy = 1, capacity = 'M'", ("rejected", "filled")),
        ("fat_finger", "5@1.00 x 5@1.10", "buy = 1, limit = 9", ("rejected", "filled")),
        ("wide_market", "5@1.00 x 5@3.00", "buy = 1", ("new", "filled")),
        ("drill_through", "5@1.00 x 5@1.10", "buy = 6", ("partially_filled", "cancelled")),
    ],
)
def test_any_protection_can_be_left_out(file, protection, quote, order, statuses):
    path = file(f"steps = [{{quote = '{quote}'}}, {{{order}}}]")
    result = json.loads(run("run", path, "--without", protection, "--json").output)

    assert (result["orders"][0]["status"], result["without"]["orders"][0]["status"]) == statuses


def test_the_other_actions(file):
    steps = """
        {away = '5@1.00 x 5@1.10'}, {buy = 1, stop = 1.08, limit = 1.05, id = 'stop'}, {buy = 2, limit = 1},
        {halt = true}, {cancel = 2}, {halt = false}, {last_sale = 1.08},
    """
    shown = rows(run("run", file(f"steps = [{steps}]")))

    assert "order 2 is cancelled." in shown
    assert "NBBO 1@1.05 x 5@1.10" in shown


def test_one_orders_story():
    assert "benchmark: the lowest is 2.30" in rows(run("run", "example_a", "--explain", "1"))
    assert "the scenario's orders are 1, 2" in run("run", "example_a", "--explain", "9").output


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_each_listed_scenario_can_be_saved_and_run_as_a_file(file, encoding):
    names = [row.split()[0] for row in rows(run("list"))]

    assert names == ["example_a", "example_b", "example_c", "example_d", "stop_cascade"]
    for name in names:
        saved = run("run", file(run("show", name).output, encoding))
        assert (saved.exit_code, saved.output) == (0, run("run", name).output)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "mine.toml: steps: is required"),
        ("steps = [", "mine.toml is not valid TOML"),
        ("steps = [{buy = 1, limt = 2}]", "steps[0].limt: unknown key; did you mean limit?"),
        ("steps = [{buy = 1, sell = 1}]", "not buy and sell"),
        ("steps = [{wait_ms = 5, limit = 1}]", "steps[0].limit: does not go with wait_ms"),
        ("steps = [{buy = 1, limit = nan}]", "steps[0].limit:"),
        ("steps = [{cancel = 'x'}]", "steps[0].cancel: no earlier order is named x"),
        ("steps = [{buy = 1, id = 'a'}, {buy = 1, id = 'a'}]", "steps[1].id: an earlier order is also"),
        ("steps = [{quote = '1@3.01 x 1@4.00'}]", "steps[0].quote:"),
        (
            "steps = [{buy = 1}]\nparameters.wide_market.widht = 1",
            "parameters.wide_market.widht: unknown key; did you",
        ),
        (
            "steps = [{quote = '1@1 x -'}, {buy = 1}, {wait_ms = 86400000}]\n"
            "parameters.drill_through.max_duration_s = 0",
            "steps[2].wait_ms: causes over",
        ),
    ],
)
def test_a_mistake_is_named_by_its_key(file, text, message):
    result = run("run", file(text))

    assert result.exit_code == 2
    assert message in result.stderr


def test_a_misspelt_name_gets_a_suggestion():
    assert "did you mean stop_cascade?" in run("run", "stop-cascade").stderr
