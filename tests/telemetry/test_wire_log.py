"""The wire log's files, beside those that QuickFIX writes."""

import re

import quickfix
from structlog.testing import capture_logs

from gateway.settings.log import LogSettings
from gateway.telemetry.wire_log import WireLog
from tests.crash.venue import CALL, MARKET
from tests.crash.waiting import until

NAME = "FIX.4.2-GATEWAY-BROKER1"


def wire_log(folder, **settings):
    log = WireLog(LogSettings(**settings), folder, lambda batch: batch.decode().split())
    return log, log.session("FIX.4.2", "GATEWAY", "BROKER1")


def files(folder):
    """With the digits of each line's time as zeros."""
    zeroed = re.compile(rb"^\S+ : ", re.M)
    return {
        path.name: zeroed.sub(lambda time: re.sub(rb"\d", b"0", time[0]), path.read_bytes())
        for path in folder.glob("*")
    }


def test_names_and_lines_are_those_of_quickfixs_file_log(tmp_path):
    theirs = quickfix.FileLog(str(tmp_path / "theirs"), quickfix.SessionID("FIX.4.2", "GATEWAY", "BROKER1"))
    _, ours = wire_log(tmp_path, wire=True, wire_file_bytes=4_096)
    long, short = "58=" + "x" * 4_050, "8=FIX.4.2\x0135=0\x01"
    theirs.onIncoming(long)
    theirs.backup()
    theirs.onOutgoing(short)
    theirs.onEvent("Received logon")
    ours.messages(f"{long} {short}".encode())
    ours.event("Received logon")

    expected = {name: lines for name, lines in files(tmp_path / "theirs").items() if lines}
    assert len(expected) == 3
    until(lambda: files(tmp_path / "wire") == expected)


def test_rotation_keeps_the_latest_files_whole_and_within_the_size(tmp_path):
    for run in (range(500), range(500, 1_000)):  # a restart goes on from the files that are there
        log, session = wire_log(tmp_path, wire=True, wire_file_bytes=5_000, wire_backups=2)
        session.messages(b" ".join(b"%019d" % number for number in run))
        log.drain()

    kept = [tmp_path / f"wire/{NAME}.messages.{each}.log" for each in ("backup.8", "backup.9", "current")]
    assert sorted((tmp_path / "wire").iterdir()) == kept
    assert [path.stat().st_size for path in kept] == [5_000] * 3  # a hundred lines of fifty bytes
    assert [int(line[30:]) for path in kept for line in path.read_text().splitlines()] == [*range(700, 1_000)]


def test_a_clients_text_cannot_make_a_line_of_its_own(tmp_path):
    log, session = wire_log(tmp_path, wire=True)
    session.event("one\r\ntwo\x1b[2J")
    log.drain()
    assert (tmp_path / f"wire/{NAME}.event.current.log").read_bytes()[30:] == b"one\x7f\x7ftwo\x7f[2J\n"


def test_a_folder_that_cannot_be_written_is_logged_once_and_tried_again(tmp_path):
    (tmp_path / "wire").write_text("in the way")
    log, session = wire_log(tmp_path, wire=True)
    with capture_logs() as lines:
        for _ in range(2):
            session.messages(b"lost")
            log.drain()
    assert [(line["event"], line["text"]) for line in lines] == [("wire_log_failed", "File exists")]

    (tmp_path / "wire").unlink()
    session.messages(b"kept")
    log.drain()
    assert (tmp_path / f"wire/{NAME}.messages.current.log").read_text()[30:] == "kept\n"


def test_a_session_is_logged_from_when_it_is_switched_on_and_with_no_password(start, connect, tmp_path):
    gateway = start(f'fix.sessions = [{{comp_id = "BROKER1", password = "hunter2"}}]\n{MARKET}', tmp_path)
    connect(gateway, password="hunter2").close()
    assert not (tmp_path / "wire").exists()

    gateway.api.request("PATCH", "/api/log", json={"wire": True, "level": "error"})
    client = connect(gateway, password="hunter2", reset=True)
    client.order(CALL, "buy", 1, "2.00")
    client.sync()
    gateway.stop()

    messages = (tmp_path / f"wire/{NAME}.messages.current.log").read_text()
    sent = re.findall(r"^\S+ : 8=FIX.4.2\x01.*?\x0135=([AD8])\x01.*?\b49=(\w+)", messages, re.M)
    assert sent == [("A", "BROKER1"), ("A", "GATEWAY"), ("D", "BROKER1"), ("8", "GATEWAY")]
    assert "\x01554=***\x01" in messages
    events = (tmp_path / f"wire/{NAME}.event.current.log").read_text()
    assert "logon" in events.lower()
    assert "hunter2" not in messages + events
    assert gateway.logged()[-1]["event"] == "log_changed"
