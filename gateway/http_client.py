"""A caller of a running gateway's HTTP API."""

from typing import Any, Self
from urllib.parse import quote

import httpx

from gateway.errors import GatewayError


class ApiError(GatewayError):
    def __init__(self, status: int, code: str, detail: str) -> None:
        super().__init__(detail)
        self.status, self.code = status, code


def segment(text: str) -> str:
    """A user's text as one level of a path."""
    return quote(text, safe="").replace(".", "%2E") or "%20"


class Api:
    """Each method returns the answer's JSON, and passes its options on to httpx."""

    def __init__(self, url: str, token: str | None = None) -> None:
        self.url = url if "://" in url else f"http://{url}"
        headers = {b"Authorization": f"Bearer {token}".encode()} if token else {}
        try:
            # A proxy from the environment has no business between us and our own gateway.
            self._http = httpx.Client(
                base_url=self.url,
                headers=headers,
                timeout=120,
                trust_env=False,
                verify=self.url.startswith("https"),
            )
        except httpx.InvalidURL as error:
            raise GatewayError(f"{url} is not a URL: {error}") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def request(self, method: str, path: str, **options: Any) -> httpx.Response:
        try:
            response = self._http.request(method, path, **options)
        except httpx.HTTPError as error:
            raise GatewayError(
                f"no gateway answers at {self.url}: {error}. Is `gateway run` running?"
            ) from None
        if response.is_success:
            return response
        try:
            refusal = response.json()
            raise ApiError(response.status_code, refusal["error"], refusal["detail"])
        except (ValueError, KeyError, TypeError):
            detail = f"{self.url} answered {response.status_code} {response.reason_phrase}"
            raise ApiError(response.status_code, "http_error", detail) from None

    def get(self, path: str, **options: Any) -> Any:
        return self._json("GET", path, **options)

    def post(self, path: str, json: object = None, **options: Any) -> Any:
        return self._json("POST", path, json=json, **options)

    def put(self, path: str, json: object = None, **options: Any) -> Any:
        return self._json("PUT", path, json=json, **options)

    def patch(self, path: str, json: object = None, **options: Any) -> Any:
        return self._json("PATCH", path, json=json, **options)

    def delete(self, path: str, **options: Any) -> Any:
        return self._json("DELETE", path, **options)

    def _json(self, method: str, path: str, **options: Any) -> Any:
        try:
            return self.request(method, path, **options).json()
        except ValueError:
            raise GatewayError(f"what answers at {self.url} is not a gateway") from None
