from contextlib import closing

import pytest

from gateway.http_client import ApiError
from gateway.journal.store import Journal
from gateway.market.commands import Cancel, DefineClass, ListSeries, NewOrder
from gateway.market.market import Market
from gateway.market.orders import OrderParams
from gateway.market.rules.schedule import Hours
from gateway.market.rules.venues import VENUES
from gateway.market.sides import BUY
from gateway.market.times import SECOND
from tests.crash.venue import CALL, MARKET, codes, metric, open_ids, reconnect
from tests.crash.waiting import until

C2, NOW, DAY_MS = VENUES["C2"], 1_800_000_000 * SECOND, 86_400_000


def test_old_history_goes_and_open_orders_stay(start, connect, tmp_path):
    settings = f"{MARKET}[journal]\nretention_days = 2"
    gateway = start(settings, tmp_path)
    client = connect(gateway)
    client.order(CALL, "buy", 5, "2.00", time_in_force="gtc", cl_ord_id="lasting")
    client.order(CALL, "sell", 1, "2.00")
    old = client.sync()[1][37]
    until(lambda: metric(gateway, "gateway_mqtt_lag_commits") == 0)  # a batch of commits is pruned whole
    gateway.api.post("/api/clock/advance", {"ms": 2 * DAY_MS})
    client.order(CALL, "sell", 2, "2.00")
    recent = client.sync()[0][37]
    until(lambda: metric(gateway, "gateway_mqtt_lag_commits") == 0)
    assert gateway.api.get(f"/api/orders/{old}")["status"] == "filled"

    gateway.api.post("/api/clock/advance", {"ms": DAY_MS})
    until(lambda: gateway.logged("journal_pruned"))
    gateway.kill()
    gateway = start(settings, tmp_path)
    with pytest.raises(ApiError, match="no accepted order"):
        gateway.api.get(f"/api/orders/{old}")
    assert gateway.api.get(f"/api/orders/{recent}")["status"] == "filled"
    assert [trade["size"] for trade in gateway.api.get("/api/trades")["trades"]] == [2]
    assert open_ids(gateway) == ["lasting"]
    assert reconnect(client, gateway) == []
    client.cancel("lasting", cl_ord_id="cancel")
    assert codes(client.sync()) == [("cancel", "4", "")]


def with_history(folder, closed):
    """A journal of one open order, and then `closed` cancelled ones, ten to a commit."""
    journal, market = Journal(folder), Market(C2, Hours.ALWAYS_OPEN, NOW)
    market.apply(DefineClass("XYZ", ("XYZ",), C2.class_defaults("XYZ")))
    market.apply(ListSeries(CALL))
    for number in range(closed + 1):
        market.apply(NewOrder(OrderParams("BROKER1", str(number), CALL, BUY, 1, 200)))
        if number:
            market.apply(Cancel(number + 1))
        if number % 10 == 0:
            journal.commit(market, market.collect())
            journal.index()
    return closing(journal)


async def test_what_mqtt_has_not_published_is_kept(tmp_path):
    with with_history(tmp_path, 1_500) as journal:
        await journal.indexed()
        await journal.prune(NOW + 1, published=121)

        assert journal.history.commit_after(0)[0] == 122
        kept = [number for number in range(1, 1_502) if journal.history.order(number)]
        assert kept == [1, *range(1_202, 1_502)]


def test_a_restart_reads_no_history(tmp_path):
    def steps_to_restore(closed):
        with with_history(tmp_path / str(closed), closed):
            pass
        with closing(Journal(tmp_path / str(closed))) as journal:
            steps = []
            journal.connection.set_progress_handler(lambda: steps.append(1), 1)
            assert list(journal.restore(C2, Hours.ALWAYS_OPEN).store.orders) == [1]
            return len(steps)

    assert steps_to_restore(2_000) == steps_to_restore(10)
