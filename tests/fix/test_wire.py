"""Broken input harms no other client, and never stops the gateway."""

import random

import pytest

from gateway.fix import wire
from tests.fix import fuzz
from tests.fix.raw import cause, framed, logged, order


@pytest.fixture
def bystander(dial):
    client = dial("BYSTANDER")
    client.log_on()
    yield
    assert client.sync() == []


GARBLES = {
    "checksum": lambda good: good[:-4] + b"%03d\x01" % ((int(good[-4:-1]) + 1) % 256),
    "short_length": lambda good: good.replace(b"\x019=1", b"\x019=", 1),
    "long_length": lambda good: good.replace(b"\x019=1", b"\x019=2", 1),
    "negative_length": lambda good: good.replace(b"\x019=", b"\x019=-", 1),
    "half": lambda good: good[:70],
    "noise": lambda good: random.Random(1).randbytes(3_000),
    "type_out_of_place": lambda good: framed(b"58=x\x01" + good[16:-7]),
    "no_equals_sign": lambda good: framed(good[16:-7] + b"oops\x01"),
    "tag_that_overflows": lambda good: framed(good[16:-7] + b"4294967355=3\x01"),
}


@pytest.mark.usefixtures("bystander")
@pytest.mark.parametrize("name", GARBLES)
def test_a_garbled_message_is_skipped_and_asked_for_again(raw, listed, name):
    good = raw.message("D", order(listed, listed))
    raw.write(GARBLES[name](good) + raw.message("0") + raw.message("0"))
    assert raw.receive().pick(35, 7) == ("2", "2")
    raw.write(good)
    assert [each.pick(11, 150) for each in raw.sync()] == [(listed, "0")]


@pytest.mark.usefixtures("bystander")
def test_twenty_garbled_messages_in_a_row_end_the_session(raw):
    raw.write(b"8=FIX?\x01?" * 19)
    assert raw.sync() == []
    raw.write(b"8=FIX?\x01?" * 20)
    assert [cause(each)[0] for each in raw.rest()] == ["garbled"]


@pytest.mark.usefixtures("bystander")
@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"GET / HTTP/1.1\r\n\r\n", "garbled"),
        (b"\x16\x03\x01\x02\x00\xff\xfe", "garbled"),
        (b"8=FIX.4.2|9=5|35=A|10=000|", "garbled"),
        (b"8=FIX.4.2\x019=" + b"9" * 40 + b"\x01", "too_large"),
    ],
)
def test_garbage_in_place_of_a_logon_closes_the_connection(bare_gateway, dial, data, reason):
    client = dial()
    client.write(data)
    assert client.rest() == []
    assert (
        logged(bare_gateway, "logon_refused", peer=f"127.0.0.1:{client.socket.getsockname()[1]}")["reason"]
        == reason
    )


def test_a_message_may_come_a_byte_at_a_time(raw, listed):
    for byte in raw.message("D", order(listed, listed)):
        raw.write(bytes([byte]))
    assert raw.receive()[150] == "0"


def test_a_data_field_may_hold_delimiters_and_any_byte(raw, listed):
    raw.send("D", order(listed, listed, "354=9|355=\udcff|38=999||"))
    assert raw.receive().pick(150, 38) == ("0", "1")


def test_a_data_length_that_lies_is_harmless(raw, listed):
    raw.send("D", order(listed, listed, "354=99999999|355=x|"))
    assert raw.receive()[150] == "0"


def test_a_tag_with_a_leading_zero_is_not_overlooked(raw, listed):
    raw.send("D", order(listed, listed, "059=3|"))
    assert [each.pick(150, 59) for each in raw.sync()] == [("0", "3"), ("4", "3")]


@pytest.mark.parametrize(("more", "tag"), [("38=2|", "38"), ("1=|", "1"), ("50=late|", "50")])
def test_a_tag_that_is_repeated_empty_or_misplaced_is_rejected(raw, listed, more, tag):
    raw.send("D", order(listed, listed, more))
    assert [(each.type, *cause(each)) for each in raw.sync()] == [("3", "invalid_message", tag)]


@pytest.mark.parametrize(
    ("groups", "code", "tag"),
    [
        ("296=1|302=S|295=2|299=A|55={}|", "bad_field", "295"),
        ("296=2|302=S|295=1|299=A|55={}|", "bad_field", "296"),
        ("296=0|", "missing_field", "296"),
        ("296=1|302=S|295=1|299=|55={}|", "bad_field", "299"),
        ("296=1|302=|295=1|299=A|55=|", "unknown_series", "55"),
    ],
)
def test_a_mass_quotes_groups_are_checked(raw, listed, groups, code, tag):
    raw.send("i", f"117=Q|{groups.format(listed)}")
    assert [(each[297], *cause(each)) for each in raw.sync()] == [("5", code, tag)]


@pytest.mark.parametrize("size", [0, 255, 256, 257, 511, 512, 513, 5_000])
@pytest.mark.parametrize("byte", [0x7F, 0xFF])
def test_the_quick_checksum_is_the_sum_of_the_bytes(size, byte):
    assert wire.checksum(bytes([byte]) * size) == byte * size % 256


def test_a_stub_of_a_message_is_not_joined_to_the_next_although_the_checksum_agrees():
    good, stub = framed("35=0|"), b"8=FIXPT"
    assert sum(stub) % 256 == 0
    framer = wire.Framer(512)
    framer.add(stub + good)
    with pytest.raises(wire.GarbledError):
        framer.take()
    assert framer.take() == good


def test_the_framer_survives_fuzzing():
    rng = random.Random(1)
    for _ in range(300):
        fuzz.fuzz_framer(rng)


def test_the_gateway_survives_fuzzing(start):
    counts = fuzz.fuzz(start(fuzz.SETTINGS), seed=1, rounds=range(20))
    assert min(counts.values()) > 100
