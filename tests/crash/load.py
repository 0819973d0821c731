"""Seeded trading from several sessions, with an operator who halts, resumes and moves the away market."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

SERIES = ("XYZ601217C00100000", "XYZ601217P00100000", "XYZ601217C00105000")
BROKERS, MAKERS, COPY = ("BROKER1", "BROKER2", "BROKER44"), ("MM1", "MM2"), "DROP1"
PORT = "PORT1"
TRADERS = (*BROKERS, *MAKERS, PORT)
SPECIAL = "SPECIAL"
"""The Account of an order whose instructions change its priority."""
INSTRUCTIONS = [
    {9303: "R"}, {9303: "X"}, {9479: "P"}, {9479: "R"}, {111: 1}, {111: 3, 8020: 1}, {18: "G"},
    {7928: "SF"}, {7928: "DF"}, {7928: "dF"},
]  # fmt: skip
NO_DAILY_RESET = 'sequence_reset = "on_request"'
PERIOD_MS = 400
MARKET = f"""
[classes.XYZ]
ticks = "penny_all"
allocation = "price_time"
series = {list(SERIES)}
drill_through = {{buffer = 0.05, period_ms = {PERIOD_MS}}}
wide_market = {{width = 0.40, benchmark_buffer = 0.10, pause_ms = {PERIOD_MS}}}

[risk.BROKER2]
limits = [{{volume = 60}}]

[fix]
sessions = [
    {{comp_id = "BROKER1", max_messages_per_second = 0}},
    {{comp_id = "BROKER2", max_messages_per_second = 0}},
    {{comp_id = "BROKER44", max_messages_per_second = 0, version = "FIX.4.4", cancel_on_disconnect = "day"}},
    {{comp_id = "MM1", max_messages_per_second = 0, role = "market_maker"}},
    {{comp_id = "MM2", max_messages_per_second = 0, role = "market_maker"}},
    {{comp_id = "PORT1", max_messages_per_second = 0, dialect = "cboe_strict", {NO_DAILY_RESET}}},
    {{comp_id = "DROP1", role = "drop_copy", copies = {list(BROKERS)}}},
]
"""


class Load:
    def __init__(self, random, clients, *, manual):
        self._random, self._clients, self._manual = random, clients, manual
        self._orders = {name: [] for name in BROKERS}
        self._now = datetime.now(UTC)
        self._weights = {
            self._limit: 36, self._market: 8, self._stop: 10, self._replace: 12, self._cancel: 14,
            self._quote: 16, self._away: 1.5, self._halt: 0.3, self._resume: 1.2, self._tick: 1,
            self._special: 14, self._at_the_port: 4, self._risk_reset: 1, self._mass_cancel: 0.2,
        }  # fmt: skip

    def step(self, api):
        self._random.choices(list(self._weights), list(self._weights.values()))[0](api)

    def _price(self, side):
        """On a coarse grid, so that orders share levels, and mostly short of the other side."""
        lean = -10 if side == "buy" else 10
        return Decimal(300 + lean + 5 * self._random.randint(-4, 4)).scaleb(-2)

    def _send(self, side, quantity, price=None, **options):
        name = self._random.choice(BROKERS)
        sent = self._clients[name].order(self._random.choice(SERIES), side, quantity, price, **options)
        self._orders[name] = [*self._orders[name][-40:], (sent, side)]

    def _side(self):
        return self._random.choice(["buy", "sell"])

    def _limit(self, _):
        side, lasting = self._side(), self._random.choice(["day", "day", "gtc", "gtd", "ioc"])
        now = self._now if self._manual else datetime.now(UTC)
        expiry = now + timedelta(seconds=self._random.uniform(0.5, 6)) if lasting == "gtd" else None
        quantity = self._random.randint(1, 9)
        self._send(side, quantity, self._price(side), time_in_force=lasting, fields={126: expiry})

    def _special(self, _):
        side, fields = self._side(), {1: SPECIAL, **self._random.choice(INSTRUCTIONS)}
        self._send(side, self._random.randint(4, 12), self._price(side), fields=fields)

    def _at_the_port(self, _):
        side, series = self._side(), self._random.choice(SERIES)
        named = {167: "OPT", 200: "206012", 205: "17", 201: int("C" in series), 202: int(series[-8:-3])}
        self._clients[PORT].order("XYZ", side, 3, self._price(side), fields={**named, 47: "C", 77: "O"})

    def _risk_reset(self, _):
        self._clients["BROKER2"].order(SERIES[0], "buy", 1, "2.00", time_in_force="ioc", fields={7692: "S"})

    def _mass_cancel(self, _):
        self._clients[self._random.choice(BROKERS)].cancel("all", fields={41: None, 7700: "A"})

    def _market(self, _):
        self._send(self._side(), self._random.randint(1, 40))

    def _stop(self, _):
        side = self._side()
        stop = self._price("sell" if side == "buy" else "buy")
        self._send(side, self._random.randint(1, 9), self._random.choice([None, stop]), stop=stop)

    def _earlier(self):
        name = self._random.choice(BROKERS)
        orders = self._orders[name]
        return name, orders.pop(self._random.randrange(len(orders))) if orders else None

    def _replace(self, _):
        name, order = self._earlier()
        if order:
            price = self._random.choice([None, self._price(order[1])])
            on_reject = {9619: self._random.choice("YN")}
            sent = self._clients[name].replace(order[0], self._random.randint(1, 12), price, fields=on_reject)
            self._orders[name].append((sent, order[1]))

    def _cancel(self, _):
        name, order = self._earlier()
        if order:
            self._clients[name].cancel(order[0])

    def _quote(self, _):
        choice, size = self._random.choice, self._random.randint(1, 9)
        bid = self._price("buy")
        ask = bid + Decimal(choice(["0.10", "0.20", "0.60"]))
        self._clients[choice(MAKERS)].quote(choice(SERIES), bid, size, ask, size)

    def _away(self, api):
        quote = self._random.choice(
            [{"bid": "2.80", "ask": "3.20", "bid_size": 9, "ask_size": 9}, {"bid": None, "ask": None}]
        )
        api.put(f"/api/series/{self._random.choice(SERIES)}/away", quote)

    def _halt(self, api):
        api.post(f"/api/series/{self._random.choice(SERIES)}/halt")

    def _resume(self, api):
        for series in api.get("/api/series")["series"]:
            if series["status"] != "open":
                api.post(f"/api/series/{series['series']}/resume")

    def _tick(self, api):
        if self._manual:
            self._now = datetime.fromisoformat(api.post("/api/clock/advance", {"ms": PERIOD_MS})["now"])
