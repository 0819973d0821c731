import gzip
import json
import random
import re

import pytest

from gateway.lint import reading
from tests.lint.logs import Log, findings, framed, read

LOG = Log().working()
TEXTS = [line.decode() for line in LOG.lines]
LAYOUTS = {
    "QuickFIX's file log": lambda text: f"20270104-15:00:00.000000000 : {text}\n",
    "QuickFIX's screen log": lambda text: f"<20270104-15:00:00, FIX.4.2:FIRM->CBOE, incoming>\n  ({text})\n",
    "QuickFIX/J": lambda text: f"20270104-15:00:00: {text}\r\n",
    "log4j": lambda text: (
        f"15:00:00,001 INFO [QFJ-1] outgoing - FIX.4.2:A->B: {text.replace(chr(1), '^A')}\n"
    ),
    "OnixS": lambda text: f"2027-01-04 15:00:00.000123 OUT {text}\r\n",
    "jspurefix": lambda text: text.replace("\x01", "|") + "\n",
    "brackets and no last delimiter": lambda text: f"[in] [{text[:-1].replace(chr(1), '|')}] 12 us\n",
    "spaced bars": lambda text: text.replace("\x01", " | ") + "\n",
    "JSON lines": lambda text: json.dumps({"level": "info", "message": text}) + "\n",
    "a capture": lambda text: text,
}


@pytest.mark.parametrize("block", [1 << 20, 7])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_messages(layout, block, monkeypatch):
    monkeypatch.setattr(reading, "_BLOCK", block)
    written = "Session FIX.4.2:FIRM->CBOE created\n" + "".join(map(LAYOUTS[layout], TEXTS))
    lines = [written[:at].count("\n") + 1 for at in range(len(written)) if written.startswith("8=FIX", at)]
    got = [(each.line, each.text, each.wrong_tag) for each in read(written.encode())]
    assert got == [(line, text, None) for line, text in zip(lines, TEXTS, strict=True)]


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: data.decode().encode("utf-16")])
def test_a_packed_or_recoded_log(pack):
    assert [each.text for each in read(pack(LOG.bytes()))] == TEXTS


def test_a_gzip_file_that_is_cut_short_is_an_error():
    with pytest.raises(reading.UnreadableError):
        list(read(gzip.compress(LOG.bytes())[:-20]))


@pytest.mark.parametrize("text", ["a|b", "a\nb"])
def test_a_value_may_hold_the_delimiter_or_a_line_break(text):
    raw = framed("8=FIX.4.2 35=5 58=a_b")
    raw = raw[:-7].replace(b"a_b", text.encode())
    raw += b"10=%03d\x01" % (sum(raw) % 256)
    assert [(each.text, each.wrong_tag) for each in read(raw.replace(b"\x01", b"|"))] == [
        (raw.decode(), None)
    ]


def test_an_event_line_that_quotes_a_message_is_not_a_second_message():
    quoted = LOG.bytes() + b"event - MsgSeqNum too high, expecting 1 but received 2: " + LOG.lines[2]
    assert findings(quoted) == []
    assert findings(LOG.bytes() + LOG.lines[2]) == [(5, "sequence_too_low", 34), (5, "reused_cl_ord_id", 11)]


def test_damage_is_found_unless_the_whole_log_was_edited():
    assert findings(LOG.bytes().replace(b"44=1.00", b"44=1.05")) == [(3, "garbled", 10)]
    assert findings(LOG.bytes().replace(b"44=1.00", b"44=1.0")) == [(3, "garbled", 9)]
    assert findings(LOG.bytes()[:-30]) == [(4, "garbled", 10)]
    assert findings(LOG.bytes().replace(b"FIRM", b"HIDDEN")) == []


def test_a_masked_password_and_a_short_checksum_in_an_edited_log():
    log = Log(logon=False)
    log.logon("554=secret")
    log.working()
    assert findings(log.bytes().replace(b"secret", b"***")) == []
    assert findings(re.sub(rb"\x0110=[0-9]+", b"\x0110=7", log.bytes())) == []


def test_a_message_that_never_ends_does_not_hide_the_next():
    endless = b"8=FIX.4.2\x019=99999999\x0135=D\x0158=" + b"x" * (3 * reading.LONGEST_MESSAGE)
    got = list(read(endless + LOG.lines[0]))
    assert [each.is_whole for each in got] == [False, True]
    assert len(got[0].text) <= reading.LONGEST_MESSAGE + 1


def test_no_damage_raises():
    log = Log().working()
    log.replace()
    log.fill(4, 4)
    log.exchange("35=UCC 11=A 37=O1 17=U1 19=E2 32=4 20=2 6655=3")
    log.client("35=4 36=9 123=Y")
    chance = random.Random(1)
    for _ in range(1_500):
        fields = log.bytes().split(b"\x01")
        for _ in range(chance.randrange(1, 12)):
            at = chance.randrange(len(fields))
            tag = fields[at].partition(b"=")[0]
            odd = chance.choice([b"", b"-1", b"1", b"Y", b"\xff", b"9" * 5_000, b"4", b"A", "²".encode()])
            fields[at] = chance.choice([b"", tag + b"=" + odd, chance.choice(fields)])
        assert all(line > 0 for line, _, _ in findings(b"\x01".join(fields)))
