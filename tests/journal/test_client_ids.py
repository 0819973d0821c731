"""Which ClOrdIDs the journal knows, in whatever order they came."""

from contextlib import closing
from random import Random

import pytest

from gateway.journal.store import Journal
from gateway.market.market import Market
from gateway.market.rules.schedule import Hours
from gateway.market.rules.venues import VENUES

IDS = ["1", "10", "9", "A", "a", "a ", "é", "\uff5e", "\U0001f600"]
KEYS = [(day, owner, name) for day in (1, 2) for owner in ("B1", "B2") for name in IDS]


@pytest.mark.parametrize("seed", range(3))
def test_each_used_id_is_found_and_no_other_across_restarts(tmp_path, seed):
    market, used = Market(VENUES["C2"], Hours.ALWAYS_OPEN, 0), {}
    keys = Random(seed).sample(KEYS, len(KEYS))
    for first in range(0, len(keys), 6):
        with closing(Journal(tmp_path)) as journal:
            for number, key in enumerate(keys[first : first + 6], first):
                journal.use_client_id(*key, number)
                used[key] = number
                if number % 2:
                    journal.commit(market, market.collect())
                assert [journal.client_id(*each) for each in KEYS] == [used.get(each) for each in KEYS]
