"""A gateway that several firms share, and firms that join it while it runs."""

import itertools
from dataclasses import dataclass

import pytest

from gateway.http_client import Api, ApiError
from gateway.testing.launch import launch

OPERATOR = "the operator's token"
SETTINGS = f"""
clock = {{ mode = "manual", start = 2027-01-04T10:00:00-05:00 }}
http.token = "{OPERATOR}"
fix.sessions = [{{ comp_id = "RISKY1", firm = "RISKY", api_token = "risky's token" }}]
risk.RISKY.limits = [{{ volume = 5 }}]
[classes.XYZ]
ticks = "penny_all"
"""
_NUMBERS = itertools.count(1_001)


@dataclass
class Firm:
    name: str
    comp_id: str
    token: str
    api: Api

    def order(self, series, side, quantity, price, **more):
        ticket = {"series": series, "side": side, "quantity": quantity, "price": price}
        return self.api.post("/api/orders", ticket | {"comp_id": self.comp_id} | more)


@pytest.fixture(scope="module")
def gateway():
    with launch(SETTINGS) as running:
        yield running
        assert running.logged("library_error") == running.logged("internal_error") == []


@pytest.fixture
def operator(gateway):
    with Api(gateway.url, OPERATOR) as api:
        yield api


@pytest.fixture
def series(operator):
    symbol = f"XYZ270618C{next(_NUMBERS):05}000"
    operator.put(f"/api/series/{symbol}", {"quotes": ["10@2.00 x 10@2.10"]})
    return symbol


def _join(gateway, operator, stem):
    name = f"{stem}{next(_NUMBERS)}"
    comp_id, token = f"{name}-A", f"secret of {name.lower()}"
    operator.post("/api/sessions", {"comp_id": comp_id, "firm": name, "api_token": token})
    with Api(gateway.url, token) as api:
        yield Firm(name, comp_id, token, api)


@pytest.fixture
def acme(gateway, operator):
    yield from _join(gateway, operator, "ACME")


@pytest.fixture
def rival(gateway, operator):
    yield from _join(gateway, operator, "RIVAL")


def refusal(call, *args, **options):
    with pytest.raises(ApiError) as caught:
        call(*args, **options)
    return caught.value.status, caught.value.code, str(caught.value)
