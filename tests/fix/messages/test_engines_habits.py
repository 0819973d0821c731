"""What real engines put in an order."""

import pytest

from tests.fix.raw import cause, now, order

PARTIES = "448=A|447=D|452=3|10003=U|448=B|447=D|452=1|448=C|447=D|452=12|"


@pytest.fixture(params=["RAW42", "RAW44"])
def client(request, dial):
    client = dial(request.param)
    client.log_on()
    return client


def answer(client, body, msg_type="D"):
    client.send(msg_type, body)
    (message,) = client.sync()
    return message


def by_parts(listed, more):
    return f"11={listed}|55=XYZ|541=20270618|202={listed[-8:-3]}|54=1|38=3|40=2|44=1.90|60={now()}|{more}"


@pytest.mark.parametrize(
    "ignored",
    [
        "204=4|",
        "528=C|",
        "21=9|203=7|",
        f"453=3|{PARTIES}",
        "453=1|448=A|447=D|452=3|802=2|523=x|803=1|9999=y|523=z|803=2|",
        "78=2|79=A|80=1|9001=own|79=B|80=1|",
        "9000=2|9001=a|9001=b|",
    ],
)
def test_a_tag_that_is_ignored_brings_no_reject(client, listed, ignored):
    assert answer(client, order(listed, listed, ignored)).pick(35, 150) == ("8", "0")


@pytest.mark.parametrize("group", ["78=3|79=A|80=1|79=B|80=1|", "78=1|79=A|80=1|79=B|80=1|", "78=1|"])
def test_a_wrong_group_count_is_rejected(client, listed, group):
    reason = "16" if client.version == "FIX.4.4" else None  # 4.2 has no value for it
    assert answer(client, order(listed, listed, group)).pick(35, 371, 373) == ("3", "78", reason)


def test_a_repeated_tag_of_the_dictionary_is_still_rejected(client, listed):
    assert answer(client, order(listed, listed, "38=2|")).pick(35, 371) == ("3", "38")


def test_what_is_no_message_type_gets_a_session_reject(client):
    assert answer(client, "", "*").pick(35, 373) == ("3", "11")


def test_a_business_reject_names_the_request(client, listed):
    assert answer(client, order("spread", listed), "AB").pick(35, 379, 380) == ("j", "spread", "3")


@pytest.mark.parametrize(
    ("symbol", "more", "tag"),
    [
        ("XYZ", "167=MLEG|555=2|600=XYZ|623=1|624=1|600=XYZ|623=1|624=2|", "555"),
        ("AAPL", "167=CS|", "167"),
        ("AAPL", "461=ESXXXX|", "461"),
    ],
)
def test_what_is_not_a_simple_option_order_is_unsupported(client, listed, symbol, more, tag):
    assert cause(answer(client, order(listed, symbol, more))) == ("unsupported", tag)


def test_cfi_code_gives_put_or_call(client, listed):
    assert answer(client, by_parts(listed, "461=OCXXXX|")).pick(150, 201) == ("0", "1")


def test_a_cfi_code_that_contradicts_the_series_is_rejected(client, listed):
    assert cause(answer(client, by_parts(listed, "461=OPXXXX|201=1|"))) == ("bad_field", "461")
    assert cause(answer(client, order(f"{listed}+", listed, "461=OPXXXX|"))) == ("bad_field", "461")


@pytest.mark.parametrize("symbol", ["XYZ", "[N/A]"])
def test_an_osi_symbol_is_read_from_security_id(bare_gateway, client, listed, symbol):
    report = answer(client, order(listed, symbol, f"48=XYZ   {listed[3:]}|22=8|"))
    assert bare_gateway.api.get(f"/api/orders/{report[37]}")["series"] == listed


def test_a_security_id_of_another_series_is_rejected_and_the_clients_own_ignored(client, listed):
    assert cause(answer(client, order(listed, listed, "48=XYZ270618P00001000|"))) == ("bad_field", "48")
    assert answer(client, order(f"{listed}+", listed, "48=037833100|22=1|"))[150] == "0"


@pytest.mark.parametrize(
    ("given", "capacity"),
    [
        ("", "C"),
        ("204=0|", "C"),
        ("204=1|", "F"),
        ("528=A|", "C"),
        ("528=P|", "F"),
        ("528=P|529=5|", "M"),
        ("47=U|204=1|528=P|529=5|", "U"),
    ],
)
def test_capacity_without_tag_47(bare_gateway, client, listed, given, capacity):
    report = answer(client, order(listed, listed, given))
    assert bare_gateway.api.get(f"/api/orders/{report[37]}")["capacity"] == capacity
