"""Lists each series of a replay when the log first names it."""

from gateway.http_client import Api, ApiError


class Listing:
    def __init__(self, api: Api) -> None:
        self.api = api
        self._seen: set[str] = set()
        self.unquoted: set[str] = set()
        """Listed here, with an empty book."""
        self.expired: set[str] = set()
        self.bare_classes: list[str] = []
        """Made here, with wide market protection off."""
        self._classes = {each["class"] for each in api.get("/api/classes")["classes"]}

    def ensure(self, series: str) -> None:
        if series in self._seen:
            return
        self._seen.add(series)
        try:
            self.api.get(f"/api/series/{series}")
        except ApiError:
            self._list(series)

    def _list(self, series: str) -> None:
        try:
            loaded = self.api.post("/api/chains", content=f"{series},0,0")
        except ApiError:
            return  # the settings leave its root out of its class, so the order is rejected
        (self.unquoted if loaded["listed"] else self.expired).add(series)
        for name in sorted(set(loaded["classes"]) - self._classes):
            # A market with no offer counts as wide, so nearly every order would be paused.
            self.api.patch(f"/api/classes/{name}/parameters", {"wide_market": {"enabled": False}})
            self._classes.add(name)
            self.bare_classes.append(name)
