"""A seeded fuzzer for the gateway's own framing and decoding.

    python -m tests.fix.fuzz --seconds 240 --seed 2

It starts a gateway on loopback, and sends it damaged copies of good messages. Whatever comes back must be
valid against the stock dictionary and numbered without a hole. A message that is whole and in sequence must
be answered, a bystander's order must be left alone, and the gateway must log no error.
"""

import argparse
import itertools
import random
import socket
import time
from collections import Counter
from contextlib import closing, suppress

from gateway.fix import wire
from gateway.testing.launch import launch
from tests.conftest import assert_no_fault
from tests.fix.raw import Raw, framed, now, order

SERIES = "XYZ270618C00100000"
QUIET = "XYZ280616P00777000"  # no damage to an order names it, which would be a fair trade
SETTINGS = f"""
clock = {{mode = "manual", start = 2027-01-04T10:00:00-05:00}}
classes.XYZ = {{ticks = "penny_all", series = ["{SERIES}", "{QUIET}"]}}
fix.sessions = [
    {{comp_id = "MM42", role = "market_maker", max_messages_per_second = 0, password = "sesame"}},
    {{comp_id = "MM44", role = "market_maker", max_messages_per_second = 0, version = "FIX.4.4"}},
    {{comp_id = "COPY42", role = "drop_copy", copies = ["MM44"]}},
    {{comp_id = "COPY44", role = "drop_copy", copies = ["MM42"], version = "FIX.4.4"}},
    {{comp_id = "BYSTANDER"}},
]
"""
_WORDS = """
0 1 2 3 4 5 6 7 8 9 A B C D F G M N O P R Y Z f i j q NF OFA -1 -0 +1 00 1. .5 . 1.005 2.00 1e9 NaN inf 0x10
1_000 1,5 999999999 2147483648 4294967331 18446744073709551615 OPT XYZ = a=b %s é ² ١٢ 😀 20270230 20270618
202706 00000000 99991231 20270618-25:61:61 20270618-23:59:60 20270105-15:00:00 00010101-00:00:00
XYZ271399C00000000
"""
_NUMBERS = """
1 7 8 9 10 11 16 18 34 35 36 37 38 40 41 43 44 47 49 50 52 54 55 56 57 59 60 76 77 89 90 91 93 95 96 97 99 109
110 111 112 115 116 117 122 123 126 128 132 133 134 135 141 142 143 144 167 200 201 202 205 212 213 295 296
299 302 311 354 355 432 439 440 453 448 530 541 627 628 789 7700 7928 9303 9479 22017 0 -1 035 011 4294967331
"""
_ODD = ["", " ", "\0", "\n", "\udcff", "\udcc3", "9" * 40, "x" * 300, "9" * 5_000]
VALUES = [*_WORDS.split(), *_ODD, SERIES, "XYZ   270618C00100000"]
TAGS = [*_NUMBERS.split(), "298", "x", "style", ""]
_PARTS = "55=XYZ|200=202706|205=18|201=1|202=100|"
_ANSWERED = frozenset("DGHSiZq")


def good_message(rng, name, earlier):
    """A MsgType and a body that the gateway would take."""
    named = rng.choice([f"55={SERIES}|", _PARTS, "55=XYZ|541=20270618|201=1|202=100.0|"])
    side, price = rng.choice("12"), f"2.0{rng.randrange(10)}"
    kind = rng.choice([f"40=2|44={price}|"] * 3 + ["40=1|", "40=3|99=2.05|", f"40=4|44={price}|99=2.05|"])
    extra = rng.choice(
        ["", "59=3|110=1|", "59=6|432=20270105|", "59=6|126=20270105-15:00:00|", "18=f|47=M|77=O|1=A|",
         "7928=NF|9303=P|9479=R|", "354=3|355=a|b|", "453=1|448=P|447=D|452=1|"]
    )  # fmt: skip
    params = f"{named}54={side}|38={rng.randint(1, 9)}|{kind}60={now()}|{extra}"
    top = "132=2.00|133=2.09|134=5|135=5|"
    return rng.choice(
        [
            *[("D", f"11={name}|{params}")] * 4,
            ("D", f"50=DESK|57=TEST|115=FIRM|97=Y|11={earlier}|{params}"),
            *[("G", f"11={name}|41={earlier}|{params}")] * 2,
            ("F", f"11={name}|41={earlier}|{named}54={side}|60={now()}|"),
            ("F", f"11={name}|7700=AM|55=XYZ|"),
            ("H", f"11={earlier}|{named}54={side}|"),
            ("H", f"37={rng.randrange(500)}|"),
            ("S", f"117={name}|{named}{top}"),
            *[("i", f"117={name}|296=1|302=S|311=XYZ|295=2|299=A|{named}{top}299=B|55=NO|{top}")] * 2,
            ("Z", f"117={name}|298={rng.choice('134')}|295=1|{named}"),
            ("q", f"11={name}|530={rng.choice('127')}|{named}60={now()}|"),
            rng.choice(
                [("0", ""), ("1", "112=T|"), ("2", "7=1|16=3|"), ("3", "45=1|"), ("4", "123=Y|36=1|")]
            ),
        ]
    )


def damaged_fields(rng, text):
    fields = text.split("|")[:-1]
    for _ in range(rng.choice([0, 1, 1, 1, 2, 3])):
        at, how = rng.randrange(len(fields) + 1), rng.randrange(8)
        if at == len(fields) or how < 2:
            fields.insert(at, f"{rng.choice(TAGS)}={rng.choice(VALUES)}")
        elif how < 5:
            fields[at] = f"{fields[at].partition('=')[0]}={rng.choice(VALUES)}"
        elif how == 5:
            del fields[at]
        else:
            fields.insert(rng.randrange(len(fields)), fields[at] if how == 6 else fields.pop(at))
    return "".join(f"{field}|" for field in fields)


def damaged_bytes(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data) + 1)
        data[at : at + rng.choice([0, 1, 1, 20])] = rng.choice([b"", b"\x01", b"8=FIX", rng.randbytes(2)])
    return bytes(data)


def fuzz_framer(rng):
    """However a stream is cut up, its good messages come out whole and in order, and nothing invalid does."""
    good = [framed(f"35=0|112={'é' * rng.randrange(400)}{number}|") for number in range(8)]
    stream = b"".join(damaged_bytes(rng, framed("35=0|112=x|")) * rng.randrange(2) + each for each in good)
    stream += b" " * 2_000  # settles a BodyLength that reaches past the end
    framer, taken, position = wire.Framer(2_000), [], 0
    while position < len(stream):
        size = rng.choice([1, 2, 7, 100, 3_000])
        framer.add(stream[position : position + size])
        position += size
        while True:
            try:
                if (message := framer.take()) is None:
                    break
                taken.append(message)
            except wire.GarbledError:
                continue
            except wire.TooLargeError:
                return
    # One time in 256, a wrong BodyLength that ends on a later trailer has the right checksum too.
    swallowed = [each for each in good if any(each in whole[20:] for whole in taken)]
    assert [each for each in taken if each in good] == [each for each in good if each not in swallowed], (
        stream
    )
    for each in taken:
        assert int(each[-4:-1]) == sum(each[:-7]) % 256, each
        wire.text_of(each).encode()


class Fuzzer:
    def __init__(self, gateway, seed):
        self.counts = Counter()
        self._gateway, self._rng = gateway, random.Random(seed)
        self._names = (f"{seed}-{number}" for number in itertools.count())
        self._used = ["none"]

    def round(self):
        rng = self._rng
        for attempt in (self._sound_session, self._broken_session, self._stranger):
            with closing(Raw(self._gateway.fix_port, rng.choice(["MM42", "MM44"]))) as client:
                attempt(client)
        for _ in range(10):
            fuzz_framer(rng)
        self.counts["streams"] += 10

    def _next(self):
        self._used = [*self._used[-5:], next(self._names)]
        self.counts["messages"] += 1
        return good_message(self._rng, self._used[-1], self._rng.choice(self._used[:-1]))

    def _sound_session(self, client):
        """Only bodies are damaged, so the session goes on, and each request is answered."""
        assert client.log_on("141=Y|554=sesame|").type == "A"
        for _ in range(60):
            msg_type, body = self._next()
            if msg_type != "4":
                body = damaged_fields(self._rng, body)
                try:
                    answers = self._exchange(client, msg_type, body)
                except (AssertionError, TimeoutError) as error:
                    raise AssertionError(f"{error}, after 35={msg_type}|{body!r}") from None
                self.counts["answers"] += len(answers)
                assert answers or msg_type not in _ANSWERED or "43=Y" in body, f"35={msg_type}|{body!r}"
                if any(answer.type == "5" for answer in answers):
                    break
        self._send_and_leave(client, b"")

    def _exchange(self, client, msg_type, body):
        """A message that cannot be parsed is ignored, so the TestRequest after it shows a gap."""
        probe, answers = f"probe-{client.seq}", []
        client.write(client.message(msg_type, body) + client.message("1", f"112={probe}|"))
        for answer in iter(client.receive, None):
            if answer.get(112) == probe:
                return answers
            answers.append(answer)
            if answer.type == "5":
                return answers
            if answer.type == "2":
                client.send("4", f"36={client.seq - 1}|", seq=1)
        raise AssertionError("the gateway hung up without a Logout")

    def _broken_session(self, client):
        """Headers and bytes are damaged too, and the gateway may hang up."""
        rng = self._rng
        assert client.log_on("141=Y|554=sesame|").type == "A"
        messages = []
        for _ in range(20):
            text = client.body(*self._next())
            data = framed(damaged_fields(rng, text) if rng.random() < 0.3 else text, client.version)
            messages.append(damaged_bytes(rng, data) if rng.random() < 0.03 else data)
        answers = self._send_and_leave(client, b"".join(messages))
        numbers = [int(answer[34]) for answer in answers if 43 not in answer]
        assert numbers == list(range(2, 2 + len(numbers))), (messages, answers)

    def _stranger(self, client):
        logon = damaged_fields(self._rng, client.body("A", "98=0|108=30|141=Y|554=sesame|"))
        self.counts["messages"] += 1
        self._send_and_leave(client, framed(logon, client.version))

    def _send_and_leave(self, client, data):
        with suppress(OSError):
            client.write(data)
            client.socket.shutdown(socket.SHUT_WR)
        answers = client.rest()
        self.counts["answers"] += len(answers)
        return answers


def fuzz(gateway, seed, rounds):
    """`rounds` is any iterable. Returns how much was tried."""
    others = [Raw(gateway.fix_port, name) for name in ("BYSTANDER", "COPY42", "COPY44")]
    bystander, *copies = others
    try:
        for each in others:
            each.log_on(heartbeat=0)
        bystander.send("D", order(f"quiet-{seed}", QUIET, price="0.05"))
        assert [report[150] for report in bystander.sync()] == ["0"]
        fuzzer = Fuzzer(gateway, seed)
        for _ in rounds:
            fuzzer.round()
            fuzzer.counts["copies"] += sum(len(copy.sync()) for copy in copies)
        bystander.send("H", f"11=quiet-{seed}|")
        assert [report.pick(39, 151) for report in bystander.sync()] == [("0", "1")]
        return fuzzer.counts
    finally:
        for each in others:
            each.close()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=240)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    with launch(SETTINGS) as gateway:
        deadline = time.monotonic() + given.seconds
        try:
            counts = fuzz(gateway, given.seed, iter(lambda: time.monotonic() < deadline, False))
        finally:
            assert_no_fault(gateway)
        assert gateway.stop() == 0
    print("No fault in", ", ".join(f"{count:,} {name}" for name, count in counts.items()))


if __name__ == "__main__":
    main()
