"""Who may log on, and how a session's numbers start again."""

import json
import ssl

import pytest
import trustme

from gateway.client import ClientError
from gateway.http_client import ApiError
from tests.fix.raw import cause, framed, logged, now, order

PASSWORD = "554=sesame=é|"


def numbers(bare_gateway, comp_id):
    session = bare_gateway.api.get(f"/api/sessions/{comp_id}")
    return session["next_in"], session["next_out"]


def refusal(bare_gateway, client):
    return logged(bare_gateway, "logon_refused", peer=f"127.0.0.1:{client.socket.getsockname()[1]}")["reason"]


@pytest.mark.parametrize("comp_id", ["SECRET42", "SECRET44"])
def test_a_password_lets_a_client_in_and_is_never_shown(bare_gateway, connect, dial, comp_id):
    connect(bare_gateway, comp_id, password="sesame=é").close()
    client = dial(comp_id)
    assert 554 not in client.log_on(f"141=Y|553=me|0{PASSWORD}95=6|96=sesame|")
    client.send("BE", f"923=1|924=3|553=me|{PASSWORD}925=sesame2|")
    client.send("0", f"{PASSWORD}x|")
    client.send("A", f"98=0|108=30|{PASSWORD}")
    client.rest()
    stranger = dial(comp_id)
    stranger.log_on("141=Y|554=sesamf|")
    assert refusal(bare_gateway, stranger) == "bad_password"
    shown = json.dumps(
        [
            bare_gateway.logged(),
            bare_gateway.errors(),
            bare_gateway.api.get(f"/api/sessions/{comp_id}/messages"),
        ]
    )
    assert "554=***" in shown
    assert "sesam" not in shown


@pytest.mark.parametrize(
    ("old", "new", "reason", "told"),
    [
        ("sesame", "open", "bad_password", "logon_refused"),
        (PASSWORD, "", "bad_password", "logon_refused"),
        ("SECRET42", "NOBODY", "unknown_comp_id", "logon_refused"),
        ("SECRET42", "FAR", "address_not_allowed", "logon_refused"),
        ("GATEWAY", "CBOE", "wrong_target", "wrong_target"),
        ("SECRET42", "SECRET44", "wrong_version", "wrong_version"),
        ("141=Y|", "141=Y|8=nonsense|", "wrong_version", "wrong_version"),
        ("52=2", "52=1", "bad_field", "bad_field"),
        ("108=30", "108=3601", "invalid_logon", "invalid_logon"),
        ("108=30", "108=-1", "invalid_logon", "invalid_logon"),
        ("108=30|", "", "missing_field", "missing_field"),
        ("98=0|", "", "invalid_logon", "invalid_logon"),
        ("98=0|", f"50={'x' * 65}|98=0|", "bad_field", "bad_field"),
        ("34=1|", "34=2|", "invalid_logon", "invalid_logon"),
        ("34=1|", "34=x|", "invalid_logon", "invalid_logon"),
        ("141=Y|", "", "sequence_too_low", "sequence_too_low"),
        ("35=A", "35=0", "not_a_logon", None),
    ],
    ids=lambda each: str(each)[:20],
)
def test_a_refused_logon_changes_nothing_though_it_asks_for_a_reset(
    bare_gateway, dial, listed, old, new, reason, told
):
    owner = dial("SECRET42")
    owner.log_on(f"141=Y|{PASSWORD}")
    owner.send("D", order(listed, listed))
    owner.log_out()

    stranger = dial("SECRET42")
    stranger.write(framed(stranger.body("A", f"98=0|108=30|141=Y|{PASSWORD}").replace(old, new)))
    assert [(each.type, cause(each)[0]) for each in stranger.rest()] == ([("5", told)] if told else [])
    assert refusal(bare_gateway, stranger) == reason

    again = dial("SECRET42")
    again.seq = 4
    assert again.log_on(PASSWORD).pick(35, 34) == ("A", "4")
    again.send("2", "7=2|16=2|")
    assert again.receive().pick(34, 11, 43) == ("2", listed, "Y")


@pytest.mark.parametrize("seconds", [-180, 180])
def test_a_clock_that_is_off_is_refused(dial, seconds):
    assert cause(dial().log_on(sent_at=now(seconds)))[0] == "clock_skew"


@pytest.mark.parametrize("fraction", ["", ".123456", ".123456789"])
def test_sending_time_may_have_any_precision(dial, fraction):
    assert dial().log_on(sent_at=now(-60)[:-4] + fraction).type == "A"


def test_an_allowed_address_is_let_in_and_its_sub_ids_are_swapped(dial):
    client = dial("NEAR")
    client.send("A", "50=DESK|57=TEST|98=0|108=30|141=Y|")
    assert [each.pick(35, 50, 57) for each in client.log_out()] == [
        ("A", "TEST", "DESK"),
        ("5", "TEST", "DESK"),
    ]


def test_a_second_connection_does_not_disturb_the_first(raw, dial):
    assert cause(dial().log_on())[0] == "already_logged_on"
    raw.send("1", "112=still|")
    assert raw.receive().pick(34, 112) == ("2", "still")


def test_a_client_that_keeps_its_numbers_is_refused_without_a_logout(dial):
    assert dial("SECRET42").log_on("554=wrong|", seq=7) is None


def test_policy_never_refuses_a_reset(dial):
    assert cause(dial("NEVER").log_on())[0] == "reset_not_allowed"
    assert dial("NEVER").log_on("").pick(35, 34) == ("A", "1")


def test_policy_logon_starts_again_each_time(dial):
    for _ in range(2):
        client = dial("ALWAYS")
        assert client.log_on("").pick(35, 34) == ("A", "1")
        client.log_out()


def test_policy_daily_starts_again_on_a_new_trading_day(bare_gateway, dial):
    for _ in range(2):
        client = dial("DAILY")
        assert client.log_on("").pick(35, 34) == ("A", "1")
        client.log_out()
        assert cause(dial("DAILY").log_on(""))[0] == "sequence_too_low"
        bare_gateway.api.post("/api/clock/advance", {"ms": 86_400_000})


def test_an_operator_sets_the_numbers_of_a_session_that_is_logged_out(bare_gateway, raw, dial, listed):
    raw.write(b"".join(raw.message("D", order(f"{listed}-{n}", listed)) for n in range(3)))
    raw.sync()
    with pytest.raises(ApiError, match="log it out first"):
        bare_gateway.api.put("/api/sessions/RAW42/sequence", {"next_in": 9})
    raw.log_out()
    bare_gateway.api.put("/api/sessions/RAW42/sequence", {"next_in": 50, "next_out": 4})
    assert numbers(bare_gateway, "RAW42") == (50, 4)

    assert "expecting 50 but received 49" in dial().log_on("", seq=49)[58]
    client = dial()
    client.seq = 50
    assert client.log_on("")[34] == "4"
    client.send("2", "7=2|16=0|")
    assert [client.receive().pick(34, 11, 36) for _ in range(3)] == [
        ("2", f"{listed}-0", None),
        ("3", f"{listed}-1", None),
        ("4", None, "5"),
    ]


@pytest.mark.parametrize("mutual", [False, True], ids=["server_only", "mutual"])
def test_tls(start, connect, dial, tmp_path, mutual):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
    client_ca = f', client_ca = "{tmp_path}/ca.pem"' if mutual else ""
    gateway = start(f'fix.tls = {{cert = "{tmp_path}/server.pem"{client_ca}}}\nfix.sessions = [{{}}]')
    context = ssl.create_default_context(cafile=tmp_path / "ca.pem")

    assert dial("BROKER1", to=gateway).log_on() is None
    if mutual:
        with pytest.raises(ClientError):
            connect(gateway, tls=context)
        authority.issue_cert("broker.example").configure_cert(context)
    client = connect(gateway, tls=context)
    client.cancel("never")
    assert cause(client.sync()[0])[0] == "unknown_order"
    assert len(gateway.logged("logon")) == 1
