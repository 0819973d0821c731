import json
import time

import pytest
from click.testing import CliRunner

from gateway.cli.explain import explain
from gateway.client import Client
from gateway.http_client import ApiError
from gateway.testing.launch import launch

SERIES = "XYZ280616C00100000"
SETTINGS = f"""
clock = {{ mode = "manual", start = 2027-01-04T10:00:00-05:00 }}
fix.sessions = [{{ comp_id = "BROKER1" }}, {{ comp_id = "BROKER2" }}]
[classes.XYZ]
ticks = "penny_all"
quotes.{SERIES} = ["1@5.00 x 1@7.00", "2@4.00 x 1@8.00"]
wide_market.enabled = false
drill_through.buffer = 0.90
"""


@pytest.fixture(scope="module")
def gateway():
    with launch(SETTINGS) as running:
        yield running


def connect(gateway, comp_id="BROKER1"):
    return Client("127.0.0.1", gateway.fix_port, comp_id)


def run(gateway, *arguments):
    return CliRunner().invoke(explain, [*arguments, "--url", gateway.url], env={"COLUMNS": "200"})


def stories(gateway, *arguments):
    return json.loads(run(gateway, *arguments, "--json").stdout)["orders"]


def test_example_c_is_told_as_it_happened_after_a_crash_and_a_change_of_settings(tmp_path):
    with launch(SETTINGS, tmp_path) as gateway, connect(gateway) as client:
        client.order(SERIES, "buy", 2, cl_ord_id="C")
        client.sync()
        gateway.api.post("/api/clock/advance", {"ms": 1000})
        gateway.kill()

    with launch(SETTINGS.replace("0.90", "0.20"), tmp_path) as gateway:
        (story,), text = stories(gateway, "C"), run(gateway, "C").stdout

    assert [step["kind"] for step in story["steps"]] == [
        *("judged", "accepted", "fill", "displayed"),
        *("iteration", "fill"),
    ]
    assert [point["price"] for point in story["chart"]["prices"]] == ["7.90", None]
    assert [fill["price"] for fill in story["chart"]["fills"]] == ["7.00", "8.00"]
    assert "offer 7.00 + buffer 0.90 gives 7.90 in iteration 1 (C2 Rule 5.34(a)(4))" in text
    assert "Filled: 2 filled at an average of 7.50, 0 open" in text


def test_any_clordid_of_the_chain_finds_the_order(gateway):
    with connect(gateway) as client:
        client.order(SERIES, "buy", 2, "1.00", cl_ord_id="first/1 &x")
        client.replace("first/1 &x", price="1.10", cl_ord_id="second")
        client.cancel("second", cl_ord_id="third")
        client.sync()

    (story,) = stories(gateway, "first/1 &x")
    assert (story["status"], story["cl_ord_ids"]) == ("cancelled", ["first/1 &x", "second", "third"])
    assert stories(gateway, "second") == stories(gateway, "third") == [story]


def test_two_clients_may_have_used_one_clordid(gateway):
    for comp_id, price in (("BROKER1", "1.00"), ("BROKER2", "9.00")):
        with connect(gateway, comp_id) as client:
            client.order(SERIES, "buy", 1, price, cl_ord_id="same")
            client.sync()

    both = stories(gateway, "same")
    assert [(each["comp_id"], each["status"]) for each in both] == [
        ("BROKER2", "rejected"),
        ("BROKER1", "new"),
    ]
    assert both[0]["steps"][-1]["reason"] == "fat_finger"
    assert stories(gateway, "same", "--comp-id", "BROKER1") == both[1:]


def test_an_order_that_could_not_be_read_has_its_reject(gateway):
    with connect(gateway) as client:
        client.order("NOSUCH", "buy", 1, "1.00", cl_ord_id="unread")
        client.sync()

    assert "Rejected: " in run(gateway, "unread").stdout


def test_an_unknown_clordid_is_not_found(gateway):
    with pytest.raises(ApiError, match="no order from BROKER1 with ClOrdID 'never'") as error:
        gateway.api.get("/api/explain", params={"cl_ord_id": "never", "comp_id": "BROKER1"})

    assert error.value.status == 404


def test_an_open_order_is_found_after_its_history_is_pruned():
    with launch(f"journal.retention_days = 1\n{SETTINGS}") as gateway:
        with connect(gateway) as client:
            client.order(SERIES, "buy", 3, "1.00", time_in_force="gtc", cl_ord_id="old")
            client.sync()
        gateway.api.post("/api/clock/advance", {"ms": 5 * 86_400_000})
        while not gateway.logged("journal_pruned"):
            time.sleep(0.05)

        (story,) = stories(gateway, "old")
        assert (story["status"], story["leaves_qty"], story["terms"]["limit"]) == ("new", 3, "1.00")


def test_a_long_story_is_folded_and_paged(gateway):
    series = "XYZ280616C00200000"
    gateway.api.put(f"/api/series/{series}", {"quotes": ["- x 1@1.00"]})
    gateway.api.patch("/api/classes/XYZ/parameters", {"drill_through": {"max_duration_s": 0}})
    with connect(gateway) as client:
        client.order(series, "buy", 2, cl_ord_id="long")
        client.sync()
    gateway.api.put(f"/api/series/{series}", {"quotes": []})
    gateway.api.post("/api/clock/advance", {"ms": 1_000_000})

    (folded,), (page,) = stories(gateway, "long"), stories(gateway, "long", "--from-step", "1001")

    # It is checked, accepted, filled and displayed. Then it moves on and is displayed again, 1,000 times.
    assert (folded["step_count"], len(folded["steps"])) == (2_004, 3 + 250 + 250 + 1)
    assert [step["number"] for step in page["steps"]] == [1, *range(1_001, 1_502)]
    assert page["chart"] == folded["chart"]
    assert "add --from-step 254." in run(gateway, "long").stdout
