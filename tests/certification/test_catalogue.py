import re
from itertools import product

import pytest

from gateway.certification.catalogue import load
from gateway.market.rules.venues import VENUES
from gateway.settings.document import SettingsError

CARD = """\
id = "ACME-01"
title = "Café order"
purpose = "A limit order is acknowledged."

[market]
quotes = ["10@2.00 x 10@2.10"]

[[steps]]
say = "Buy 1 at 2.05."
send = "35=D 54=1 38=1 40=2 44=2.05"

[[steps]]
say = "The gateway acknowledges it."
receive = "35=8 150=0"
name = "ack"
"""


def step(*lines):
    return CARD + "\n[[steps]]\nsay = 'More.'\n" + "\n".join(lines) + "\n"


def drawing(draw, *lines):
    return f"draw = {{ {draw} }}\n" + (step(*lines) if lines else CARD)


def mistakes(*paths):
    with pytest.raises(SettingsError) as caught:
        load(paths)
    return caught.value.mistakes


def test_released_ids_keep_their_places():
    counts = {"SES": 14, "ORD": 22, "PRO": 22}
    numbered = [f"{group}-{n:02}" for group, count in counts.items() for n in range(1, count + 1)]
    examples = [f"EX-{letter}" for letter in "ABCD"]
    rest = [f"DAY-{n:02}" for n in range(1, 9)] + [f"QUO-{n:02}" for n in range(1, 4)]
    released = numbered + examples + rest

    assert [test_id for test_id in load() if test_id in released] == released
    assert [key for key, each in load().items() if each.sample.mandatory and key not in released] == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_users_file_comes_after_the_shipped_tests_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "mine.toml"
    path.write_bytes(CARD.replace("\n", "\r\n").encode(encoding))

    card = list(load([path]).values())[-1].sample

    assert (card.id, card.title, card.mandatory, card.group) == ("ACME-01", "Café order", True, "Other")


def test_a_users_test_takes_the_place_of_an_optional_one_with_its_id(tmp_path):
    (tmp_path / "mine.toml").write_text(CARD.replace("ACME-01", "ORD-23"))

    assert load([tmp_path])["ORD-23"].sample.title == "Café order"


def test_a_folder_gives_its_toml_files_once_each_and_no_hidden_ones(tmp_path):
    (tmp_path / "below").mkdir()
    (tmp_path / "a.toml").write_text(CARD)
    (tmp_path / "below" / "B.TOML").write_text(CARD.replace("ACME-01", "ACME-02"))
    (tmp_path / "._a.toml").write_bytes(b"\0\5\x16\7")
    (tmp_path / "notes.txt").write_text("not a test")

    assert list(load([tmp_path, tmp_path / "a.toml"]))[-3:] == ["REC-01", "ACME-01", "ACME-02"]


@pytest.mark.parametrize(
    ("text", "mistake"),
    [
        ("mandatry = true\n" + CARD, "mandatry: unknown key; did you mean mandatory?"),
        ('mandatory = "no"\n' + CARD, "mandatory: should be a valid boolean"),
        (CARD.replace('title = "Café order"', ""), "title: is required"),
        (CARD.replace("ACME-01", "acme/1"), "id: should be 1 to 32 capital letters"),
        (CARD.replace("ACME-01", "SES-01"), "id: SES-01 is also the ID of "),
        (CARD.replace("10@2.10", "10@1.90"), "market.quotes[0]: the bid 2.00 is not below the offer 1.90"),
        (CARD.replace("quotes", "wide_market.widht = 1\nquotes"), "market.wide_market.widht: unknown key"),
        (CARD.replace("send =", "receive ="), "steps: needs a step with send or answer"),
        (step("sned = '35=F'"), "steps[2].sned: unknown key; did you mean send?"),
        (step(), "steps[2]: needs one of send, answer, receive"),
        (step("send = '35=F'", "order = 'buy 1'"), "steps[2].order: cannot share a step with send"),
        (step("send = '54=1'"), "steps[2].send: needs one message type"),
        (step("send = '35=F|54=1'"), "steps[2].send: '35=F|54=1' should be tag=value"),
        (step("send = '35=F 54=1 54=2'"), "steps[2].send: tag 54 is given twice"),
        (step("send = '35=F 41={ack}'"), "steps[2].send: '41={ack}' should hold a value, or a reference"),
        (step("send = '35=F 41={fill.11}'"), "steps[2].send: no earlier step is named fill"),
        (step("send = 35"), "steps[2].send: should be tags and values"),
        (step("receive = '35=8'", "name = 'ack'"), "steps[2].name: an earlier step is also named ack"),
        (step("order = 'buy 1'", "name = 'mine'"), "steps[2].name: names a message"),
        (step("order = 'buy lots'"), "steps[2].order: should be an order such as"),
        (step("order = 'buy 1 at 2.001'"), "steps[2].order: 2.001 is not a whole number of cents"),
        (step("order = 'buy 1'", "maker = 2"), "steps[2].maker: goes with quote"),
        (drawing("a = '1..b'"), "draw.a: b is not drawn, or is drawn later"),
        (drawing("a = '5..1'"), "draw.a: there is nothing from 5 to 1"),
        (drawing("a = '1..5 by 0'"), "draw.a: there is nothing from 1 to 5 in steps of 0"),
        (drawing("a = '1 // 0'"), "draw.a: '1 // 0' cannot be worked out"),
        (drawing("a = '1e999'"), "draw.a: '1e999' is too large"),
        (drawing("a = 'open(1)'"), "draw.a: 'open(1)' should be made of numbers"),
        ("require = ['a > 9']\n" + drawing("a = '1..5'"), "require: 'a > 9' was still false"),
        (drawing("a = 1", "order = 'buy {b}'"), "steps[2].order: b is not drawn"),
        (drawing("a = '0..3'", "order = 'buy {a}'"), "steps[2].order: should be an order such as"),
        (
            drawing(
                "a = '1..5', b = 'a + 1'",
                *("receive = '35=8 14={b}'", "name = 'fill'", "[[steps]]", "say = 'Sell more than {a}.'"),
                "send = '35=D 38={fill.14}'",
            ),
            "steps[3].send: {fill.14} is given away: the prompts show a",
        ),
        ("cites = ['fat']\n" + CARD, "cites[0]: should be one of drill_through, fat_finger"),
        (step("fault = 'explode'"), "steps[2].fault: should be 'drop_report'"),
        (
            step("order = 'buy 1 at 2.02'").replace("quotes", "ticks = 'standard'\nquotes"),
            "steps[2].order: 2.02 is not a multiple of the tick, 0.05",
        ),
        (
            step("fault = 'hold_request'", *["[[steps]]", "say = 'Go.'", "send = '35=F'"] * 2),
            "steps[4].send: the client's last message is still held",
        ),
        (
            step("fault = 'drop_request'", "[[steps]]", "say = 'Go.'", "send = '35=A'"),
            "steps[3].send: a Logon cannot be dropped or held",
        ),
    ],
)
def test_a_mistake_is_named_by_its_file_and_key(tmp_path, text, mistake):
    path = tmp_path / "mine.toml"
    path.write_text(text)

    (line,) = mistakes(path)

    assert line.startswith(f"{path}: {mistake}")


def test_draws_keep_to_their_ranges_and_relations_and_a_seed_repeats_them(tmp_path):
    path = tmp_path / "mine.toml"
    draws = "a = '1..3', b = 'a..3', price = '2.00..2.10 by 0.05'"
    path.write_text("require = ['a != b']\n" + drawing(draws, "order = 'buy {a * 10 + b} at {price + 0.01}'"))
    template = load([path])["ACME-01"]

    orders = [template.draw(seed).steps[-1].order for seed in range(100)]

    assert {(each.quantity, each.limit) for each in orders} == set(product((12, 13, 23), (201, 206, 211)))
    assert template.draw(7).steps[-1].order == orders[7]


def test_every_draw_of_a_shipped_test_makes_a_valid_card():
    for template in load().values():
        assert {template.draw(seed).id for seed in range(20)} == {template.sample.id}


@pytest.mark.parametrize(
    ("venue", "rule"),
    [("C1", "5.34(a)(5)"), ("C2", "5.34(a)(6)"), ("BZX", "21.17(a)(6)"), ("EDGX", "21.17(a)(8)")],
)
def test_a_purpose_cites_the_rules_of_its_venue_and_no_other(venue, rule):
    purposes = {key: each.sample.heading(VENUES[venue])["purpose"] for key, each in load().items()}

    assert purposes["PRO-09"].endswith(f"See {venue} Rule {rule}.")
    assert set(re.findall(r"(\w+) Rule", " ".join(purposes.values()))) == {venue}


def test_the_mistakes_of_all_files_come_together(tmp_path):
    (tmp_path / "empty").mkdir()
    (tmp_path / "broken.toml").write_text("id = ")

    empty, broken, missing = mistakes(tmp_path / "empty", tmp_path / "broken.toml", tmp_path / "gone.toml")

    assert empty == f"{tmp_path / 'empty'}: the folder holds no .toml file"
    assert broken.startswith(f"{tmp_path / 'broken.toml'} is not valid TOML")
    assert missing == f"cannot read {tmp_path / 'gone.toml'}: No such file or directory"
