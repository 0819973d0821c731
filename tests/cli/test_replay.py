import json
import subprocess
import sys

import pytest

from tests.lint.logs import Log

CALL = "XYZ200619C00100000"
THEN = "200=202006 205=19 52=20200601-15:00:{0} 60=20200601-15:00:{0}"


def replay(folder, data, *arguments):
    (folder / "fix.log").write_bytes(data)
    command = [sys.executable, "-m", "gateway", "replay", "fix.log", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def outcomes(result):
    return [
        (each["line"], each["cl_ord_id"], each["result"], each["code"])
        for each in json.loads(result.stdout)["outcomes"]
    ]


@pytest.mark.parametrize("dialect", ["standard", "cboe_strict"])
def test_an_old_log_is_played_at_its_own_time_against_a_chain(tmp_path, dialect):
    (tmp_path / "chain.csv").write_text(f"symbol,bid,ask\n{CALL},1.00,1.10\nXYZ200619P00100000,1.00,3.00")
    (tmp_path / "gateway.toml").write_text(
        "mqtt = { embedded = false, port = 1 }\n"
        "fix.sessions = [{ comp_id = 'FIRM', password = 'secret', max_order_size = 100 }]\n"
        "classes.XYZ = { chain = 'chain.csv', drill_through.buffer = 0.20, hours.close = 16:15:00 }"
    )
    log, at = Log(), THEN.format("00")
    resent = log.order(f"{at} 11=rests")
    log.resend("client", resent)
    log.order(f"{at} 11=fat 44=2.50")
    log.order(f"{at} 11=large 38=101")
    log.order(f"{at} 11=wide 201=0 44=3.00")
    log.order(f"{at} 11=drills 38=30 40=1 44=")
    log.order(f"{at} 11=old 200=202005 205=15")
    log.order(f"{at} 11=bad 44=NaN")
    log.replace(f"{THEN.format('01')} 11=moved 41=rests 44=1.01")
    log.cancel(f"{THEN.format('09')} 11=stale 41=nothing")
    log.cancel(f"{THEN.format('09')} 11=fine 41=moved")

    result = replay(tmp_path, log.bytes(), "--config", "gateway.toml", "--dialect", dialect, "--json")

    assert sorted(outcomes(result)) == [
        (5, "fat", "rejected", "fat_finger"),
        (6, "large", "rejected", "too_large"),
        (7, "wide", "protected", "drill_through"),
        (7, "wide", "protected", "wide_market"),
        (8, "drills", "protected", "drill_through"),
        (9, "old", "rejected", "expired"),
        (10, "bad", "rejected", "invalid_message"),
        (12, "stale", "rejected", "unknown_order"),
    ]
    summary = json.loads(result.stdout)
    assert (result.returncode, summary["requests"], summary["rejected"], summary["protected"]) == (
        1,
        10,
        5,
        2,
    )


def test_without_quotes_an_ordinary_day_is_clean_and_the_assumptions_are_told(tmp_path):
    log = Log().working()
    log.fill(10, 10)
    log.order("11=S 54=2 44=0.10")  # far below A, which has filled in the log
    log.cancel("41=S 54=2")
    Log(port="0002", lines=log.lines).order("55=SPXW 202=5000")

    result = replay(tmp_path, log.bytes())

    assert (result.returncode, result.stderr.count("Error")) == (0, 0)
    assert "Requests: 4 sent, 0 rejected, 0 protected, 0 cancelled." in result.stdout
    assert "Venue C1, hours always_open. Market time starts at 2027-01-04T15:00:00" in result.stdout
    assert "FIRM speaks FIX.4.2 in the cboe_strict dialect." in result.stdout
    assert "2 series had no quotes" in result.stdout
    assert "off in classes without quotes: XYZ, SPX." in result.stdout


def test_a_broken_message_is_rejected_and_the_replay_goes_on(tmp_path):
    log = Log()
    for name in ("A", "B", "C"):
        log.order(f"8=FIX.4.4 56=OTHER 11={name} 44=1.001")
    log.lines[2] = log.lines[2].replace(b"\x0154=", b"\x01x=1\x0154=")
    log.lines[3] = log.lines[3].replace(b"\x0154=", b"\x0138=1\x0154=")

    lines = replay(tmp_path, log.bytes()).stdout.splitlines()

    assert [line.split(" in ")[0] for line in lines[:6:2]] == [
        f"fix.log:{line}: rejected: order {name}" for line, name in zip((3, 4, 5), "ABC", strict=True)
    ]
    assert lines[5].startswith("    off_tick: ")


@pytest.mark.parametrize(("data", "why"), [(b"hello", "no FIX message"), (Log().bytes(), "no order")])
def test_a_log_with_nothing_to_replay(tmp_path, data, why):
    result = replay(tmp_path, data)
    assert (result.returncode, result.stdout) == (2, "")
    assert why in result.stderr
