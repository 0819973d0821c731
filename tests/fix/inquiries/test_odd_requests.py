"""Requests with odd values. Each gets an answer that a stock client takes, and none is a fault."""

import random

from tests.conftest import assert_no_fault

REQUESTS = {
    "c": "320=R|321=0|55=SPXW|167=OPT|200=202706|201=1|202=5000",
    "x": "320=R|559=0|55=SPX|461=OC|541=20270618|205=18|48=X",
    "V": "262=R|263=1|264=1|265=1|266=Y|267=1|269=0|146=1|55=SPXW|200=202706|205=18|201=1|202=5000",
    "e": "324=R|263=1|55=SPXW|200=202706|205=18|202=5000",
    "g": "335=R|263=1|336=RTH",
    "AF": "584=R|585=1|55=SPX|54=1|1=ACCOUNT|202=5000",
    "Q": "37=1|17=1|127=A|55=SPX|54=1|38=1",
}
VALUES = [
    "0",
    "1",
    "2",
    "3",
    "7",
    "-1",
    "00",
    "1.",
    ".5",
    "-",
    "9" * 400,
    "[N/A]",
    "é",
    "\udcff",
    "{0}",
    " ",
    None,
]


def test_whatever_is_asked_the_answer_is_valid(exchange, dial, version):
    client, chance = dial(f"ASKER{version[-3::2]}", to=exchange), random.Random(1)
    client.log_on()
    answered = set()
    for _ in range(1_500):
        kind = chance.choice(list(REQUESTS))
        fields = dict(field.split("=") for field in REQUESTS[kind].split("|"))
        fields |= {tag: chance.choice(VALUES) for tag in chance.sample(list(fields), chance.randint(1, 2))}
        client.send(kind, "".join(f"{tag}={value}|" for tag, value in fields.items() if value is not None))
        answered |= {message.type for message in client.sync()}
    assert answered >= set("dWYfhj3")
    assert_no_fault(exchange)
