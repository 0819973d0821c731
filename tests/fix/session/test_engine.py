"""The ways in which QuickFIX's Python binding would let us down, one test for each."""

import os
import signal
import socket
from pathlib import Path

import pytest

from gateway.errors import GatewayError
from tests.fix.raw import cause, now, order

SERIES = "XYZ270618C00100000"
SETTINGS = f"""
clock = {{mode = "manual", start = 2027-01-04T10:00:00-05:00}}
classes.XYZ = {{series = ["{SERIES}"], wide_market.enabled = false}}
fix.sessions = [{{comp_id = "RAW42"}}]
"""


def test_nothing_listens_but_our_own_loopback_sockets(bare_gateway):
    process = Path("/proc", str(bare_gateway.process.pid))
    own = {os.path.realpath(each).rpartition("/")[2] for each in (process / "fd").iterdir()}
    tables = [process / "net" / name for name in ("tcp", "tcp6")]
    rows = [line.split() for table in tables if table.exists() for line in table.read_text().splitlines()]
    listening = {row[1] for row in rows if row[3] == "0A" and f"socket:[{row[9]}]" in own}
    assert listening == {f"0100007F:{port:04X}" for port in (bare_gateway.fix_port, bare_gateway.http_port)}


def test_a_reset_with_the_wrong_password_wipes_nothing(bare_gateway, dial):
    owner = dial("SECRET44")
    owner.log_on("141=Y|554=sesame=é|")
    owner.log_out()
    assert dial("SECRET44").log_on("141=Y|554=guess|").type == "5"
    assert dial("SECRET44").log_on("554=sesame=é|", seq=3).pick(35, 34) == ("A", "3")


def test_half_a_logon_blocks_no_one(raw, dial):
    halting = dial("BYSTANDER")
    logon = halting.message("A", "98=0|108=30|141=Y|")
    for at in range(0, len(logon), 10):
        assert raw.sync() == []
        halting.write(logon[at : at + 10])
    assert halting.receive().type == "A"


def test_bytes_that_are_not_utf_8_are_survived(raw, listed):
    raw.send("D", order(f"{listed}\udcff", listed))
    raw.send("D", order(listed, listed, "58=caf\udce9|"))
    raw.send("1", "112=\udcc3|")
    reject, ack, heartbeat = raw.sync()
    assert (cause(reject), ack[150], heartbeat.type) == (("bad_field", "11"), "0", "0")
    assert "not UTF-8" in reject[58]


def test_ctrl_c_logs_clients_out_and_stops_cleanly(start, connect):
    gateway = start(SETTINGS)
    client = connect(gateway, "RAW42")
    gateway.process.send_signal(signal.SIGINT)
    assert "stopping" in client.wait_disconnected()
    assert gateway.process.wait(60) == 0


def test_a_port_in_use_is_reported(start):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(GatewayError, match="listen for FIX"):
        start(SETTINGS, environment={"GATEWAY_FIX__PORT": str(taken.getsockname()[1])})


def test_the_inbound_number_is_committed_with_its_order(start, dial, tmp_path):
    gateway = start(SETTINGS, tmp_path)
    client = dial(to=gateway)
    client.log_on()
    client.write(b"".join(client.message("D", order(number, SERIES)) for number in range(1_000)))
    assert client.receive()[150] == "0"
    gateway.kill()

    api = start(SETTINGS, tmp_path).api
    session, booked = (
        api.get("/api/sessions/RAW42"),
        api.get("/api/orders", params={"limit": 1_000})["orders"],
    )
    assert session["next_in"] - 2 == session["next_out"] - 2 == len(booked) > 0


@pytest.mark.parametrize("comp_id", ["RAW42", "RAW44"])
def test_what_the_stock_dictionaries_lack_is_taken_and_never_echoed(dial, listed, comp_id):
    client = dial(comp_id)
    client.log_on("141=Y|553=me|554=unused|")
    named = f"55=XYZ|200=202706|205=18|541=20270618|201=1|202={listed[-8:-3]}|"
    client.send("D", f"11={listed}|{named}54=1|38=1|40=2|44=1|60={now()}|18=f|47=M|7928=NF|9479=R|22017=R|")
    client.send("F", f"11={listed}+|7700=A|55={listed}|")
    assert [each.pick(150, 18, 7928) for each in client.sync()] == [("0", None, None), ("4", None, None)]


@pytest.mark.parametrize("repeat", ["49=BYSTANDER|", "52=20200101-00:00:00|", "22303=D|22303=E|"])
@pytest.mark.parametrize("legs", ["", "555=0|"])
def test_a_repeated_header_tag_or_instruction_is_rejected_with_or_without_legs(raw, listed, legs, repeat):
    raw.send("D", order(listed, listed, legs + repeat))
    assert raw.receive().type == "3"


def test_each_request_of_a_burst_is_held_to_its_own_header(raw, listed):
    good = b"".join(raw.message("D", order(f"{listed}-{n}", listed, "59=3|")) for n in range(3))
    raw.write(good + raw.message("D", order(listed, listed), sent_at=now(-86_400)))
    assert [each.pick(35, 373) for each in raw.rest()][-2:] == [("3", "10"), ("5", None)]


def test_a_tag_that_is_no_number_garbles_a_message_inside_a_group_too(raw, listed):
    raw.send("D", order(listed, listed, "78=1|79=A|replaces=x|80=1|"))
    raw.send("0")
    assert raw.receive().pick(35, 7) == ("2", str(raw.seq - 2))
