"""Who may call the HTTP API."""

import httpx
import pytest

from gateway.settings.document import SettingsError
from gateway.settings.load import load
from gateway.testing.launch import launch

HALT = "/api/classes/XYZ/halt"


@pytest.fixture(scope="module")
def tokenless():
    with launch("http = { allowed_hosts = ['gateway.test'], max_body_bytes = 1024 }") as gateway:
        yield gateway


@pytest.fixture(scope="module")
def with_token():
    with launch("http.token = 'open sesame'") as gateway:
        yield gateway


def call(gateway, method, path, **options):
    return httpx.request(method, gateway.url + path, trust_env=False, **options)


@pytest.mark.parametrize(
    ("headers", "error"),
    [
        ({"Origin": "http://elsewhere.test"}, "bad_origin"),
        ({"Origin": "null"}, "bad_origin"),
        ({"Origin": "http://127.0.0.1:1"}, "bad_origin"),
        ({"Sec-Fetch-Site": "cross-site"}, "bad_origin"),
        ({"Host": "elsewhere.test"}, "bad_host"),
        ({"Host": "elsewhere.test", "Origin": "http://elsewhere.test"}, "bad_host"),
        ({"Host": "127.0.0.1.elsewhere.test"}, "bad_host"),
        ({"Host": "[::1"}, "bad_host"),
    ],
)
def test_another_sites_page_cannot_call(tokenless, headers, error):
    answer = call(tokenless, "POST", HALT, headers=headers)

    assert (answer.status_code, answer.json()["error"]) == (403, error)
    assert tokenless.api.get("/api/classes/XYZ")["halted"] is False
    assert tokenless.logged("http_refused")[-1]["reason"] == error


@pytest.mark.parametrize("host", ["localhost:8080", "127.0.0.1:9", "[::1]:8080", "gateway.test"])
def test_our_own_page_can_call(tokenless, host):
    headers = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
    assert call(tokenless, "GET", "/api/status", headers=headers).status_code == 200


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize(("size", "status"), [(1024, 200), (1025, 413)])
def test_a_body_has_a_limit(tokenless, size, status, chunked):
    body = b"{}".ljust(size)
    content = iter([body[:500], body[500:]]) if chunked else body
    assert call(tokenless, "PATCH", "/api/classes/XYZ/parameters", content=content).status_code == status


@pytest.mark.parametrize("path", ["/api/status", "/api/series", "/metrics", "/%61pi/status"])
@pytest.mark.parametrize("given", [None, "Bearer", "Bearer open", "Basic open sesame", "Bearer open sesame!"])
def test_a_token_is_required_once_set(with_token, path, given):
    answer = call(with_token, "GET", path, headers={"Authorization": given} if given else {})
    assert (answer.status_code, answer.json()["error"]) == (401, "unauthorized")


def test_the_token_admits_under_any_host_and_is_never_logged(with_token):
    headers = {"Authorization": "Bearer open sesame", "Host": "venue.example"}

    assert call(with_token, "GET", "/api/status", headers=headers).status_code == 200
    assert "sesame" not in str(with_token.logged())


@pytest.mark.parametrize("path", ["/healthz", "/readyz"])
def test_health_checks_need_no_token(with_token, path):
    assert call(with_token, "GET", path).status_code == 200


def test_off_loopback_the_settings_demand_a_token():
    with pytest.raises(SettingsError, match=r"http\.token: is required"):
        load(None, {"GATEWAY_HTTP__HOST": "0.0.0.0"})
