"""A data folder that release c29d258 made, before there was a table of well-known classes.

Besides the settings beside it, a chain made the classes NDXP, VIX and QQQ, and an operator set SPY's
drill-through buffer to 0.33. Each class has a GTC order named after it, and one order is drilling in
QQQ. The folder stands for what users have on disk, so it is never made again.
"""

import shutil
from pathlib import Path

from tests.crash.venue import open_ids

FOLDER = Path(__file__).parent
ORDERS = ["NDX", "NDXP", "QQQ", "RUT", "RUTW", "SPY", "VIX"]


def test_classes_take_the_tables_values_and_keep_their_orders_and_an_operators_changes(start, tmp_path):
    shutil.copy(FOLDER / "journal.db", tmp_path)
    for _ in range(2):
        gateway = start((FOLDER / "gateway.toml").read_text(), tmp_path)
        roots = {each["class"]: each["roots"] for each in gateway.api.get("/api/classes")["classes"]}
        spy, qqq = (gateway.api.get(f"/api/classes/{name}")["parameters"] for name in ("SPY", "QQQ"))

        assert open_ids(gateway) == [*ORDERS, "drilling"]
        assert roots == {name: [name] for name in ORDERS} | {"VIX": ["VIX", "VIXW"]}
        assert (spy["ticks"], qqq["ticks"], spy["drill_through"]["buffer"]) == (
            "penny_all",
            "penny_all",
            "0.33",
        )
        gateway.stop()

    gateway = start((FOLDER / "gateway.toml").read_text(), tmp_path)
    gateway.api.post("/api/clock/advance", {"ms": 125_000})
    assert open_ids(gateway) == ORDERS
