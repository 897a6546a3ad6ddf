"""Answer the workbench's own page, and no page of another site that the user has open."""

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

_NAMES = ("127.0.0.1", "localhost")


class OwnPageOnly:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or _is_own(scope["method"], Headers(scope=scope)):
            return await self._app(scope, receive, send)
        refusal = {"detail": "the workbench answers only its own page, at the address that it printed"}
        return await JSONResponse(refusal, 403)(scope, receive, send)


def _is_own(method: str, headers: Headers) -> bool:
    """Another site can point its own name at this computer, which Host gives away. Any port will do, for a tunnel."""
    host = headers.get("host", "").lower()
    name, _, port = host.partition(":")
    if name not in _NAMES or not (port or "0").isdecimal():
        return False
    if headers.get("origin", f"http://{host}") != f"http://{host}":
        return False
    # A script or a picture is fetched with no Origin. A followed link tells its page nothing, and framing is forbidden.
    followed = method == "GET" and headers.get("sec-fetch-dest") in ("document", "iframe")
    return followed or headers.get("sec-fetch-site", "none") in ("same-origin", "none")
