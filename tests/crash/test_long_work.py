"""Long work is done in slices. Others trade between them, and a crash among them loses nothing."""

import pytest

from tests.crash.venue import CALL, MARKET, SERIES, open_ids
from tests.fix.raw import now, order

ORDERS = 6_000
SETTINGS = f"""
fix.sessions = [
    {{comp_id = "BIG", max_messages_per_second = 0}},
    {{comp_id = "SMALL"}},
]
{MARKET}
"""


@pytest.fixture
def loaded(start, dial, tmp_path):
    gateway = start(SETTINGS, tmp_path)
    big = dial("BIG", to=gateway)
    big.log_on()
    for first in range(0, ORDERS, 1_000):
        big.write(b"".join(big.message("D", order(first + each, CALL)) for each in range(1_000)))
        big.sync()
    return gateway, big


def test_only_what_would_overtake_a_mass_cancel_waits_for_it(loaded, dial):
    gateway, big = loaded
    small = dial("SMALL", to=gateway)
    small.log_on()
    big.write(big.message("F", "11=all|7700=A|") + big.message("D", order("after", SERIES[1])))
    first = big.receive()
    sell = f"11=same|55={CALL}|54=2|38=1|40=2|44=1.00|60={now()}|"
    small.write(small.message("D", order("elsewhere", SERIES[2])) + small.message("D", sell))

    elsewhere, same = small.sync()
    *cancels, after = [first, *big.sync()]
    assert [each.pick(11, 150) for each in cancels] == [(str(number), "4") for number in range(ORDERS)]
    assert (after[11], same.pick(11, 150)) == ("after", ("same", "0"))
    assert int(elsewhere[17]) < int(same[17]) > int(cancels[-1][17])


def test_a_mass_cancel_that_a_crash_cuts_short_is_finished_at_the_start(loaded, start, dial, tmp_path):
    gateway, big = loaded
    big.send("F", "11=all|7700=A|")
    first = big.receive()
    gateway.kill()

    gateway = start(SETTINGS, tmp_path)
    assert open_ids(gateway) == []
    again = dial("BIG", to=gateway)
    again.seq = big.seq
    again.log_on("")
    again.send("2", f"7={first[34]}|16=0|")
    assert [each[11] for each in again.sync() if each.type == "8"] == [str(n) for n in range(ORDERS)]
