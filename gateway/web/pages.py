"""The console and the API's reference: static files, which hold no data and so need no token."""

from pathlib import Path

from fastapi import APIRouter, HTTPException, Response

from gateway.service.wiring import Service

_FOLDER = Path(__file__).with_name("console")
# Python's own table of types comes from the host, and some hosts call a script plain text.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_POLICY = (
    "default-src 'none'",
    *(f"{kind}-src 'self'" for kind in ("script", "style", "img", "connect")),
    *(f"{directive} 'none'" for directive in ("base-uri", "form-action", "frame-ancestors", "trusted-types")),
    "require-trusted-types-for 'script'",  # so the browser refuses to parse any string as markup
)
_HEADERS = {"Content-Security-Policy": "; ".join(_POLICY), "Cache-Control": "no-cache"}


def routes(service: Service) -> APIRouter:
    router = APIRouter(include_in_schema=False)
    files = {path.name: path.read_bytes() for path in _FOLDER.iterdir() if path.suffix in _TYPES}

    @router.get("/console/{name}")
    async def console_file(name: str) -> Response:
        if name not in files:
            raise HTTPException(404)
        return Response(files[name], headers=_HEADERS, media_type=_TYPES[Path(name).suffix])

    @router.get("/")
    async def console() -> Response:
        return await console_file("index.html")

    @router.get("/docs")
    async def reference() -> Response:
        return await console_file("docs.html")

    return router
