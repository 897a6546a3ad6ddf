"""Answer the workbench's own page: no page of another site that the user has open, and no other account."""

import secrets

from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send

_NAMES = ("127.0.0.1", "localhost")
_COOKIE = "streetroute-workbench"
_OTHER_SITE = "the workbench answers only its own page, at the address that it printed"
_NO_TOKEN = "open the workbench by the link that `streetroute app` printed; the token in it is new at each start"


class OwnPageMiddleware:
    """The link `/?token=...` leaves the token in a cookie, so it is in no address that is printed or saved with a file.

    A browser sends a cookie to every port of a host, and so to other accounts' servers. So the page lies under a
    random path, and the cookie is for that path alone.
    """

    def __init__(self, app: ASGIApp, token: str) -> None:
        self._app = app
        self._token = token
        self._root = f"/{secrets.token_hex(8)}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request = Request(scope)
        answer: ASGIApp
        if not _is_own(request.method, request.headers):
            answer = JSONResponse({"detail": _OTHER_SITE}, 403)
        elif scope["path"] == "/" and self._is_token(request.query_params.get("token", "")):
            answer = RedirectResponse(f"{self._root}/", 303)
            answer.set_cookie(_COOKIE, self._token, path=f"{self._root}/", httponly=True)
        elif scope["path"].startswith(f"{self._root}/") and self._is_token(request.cookies.get(_COOKIE, "")):
            answer = self._app
            scope = {**scope, "root_path": self._root}
        else:
            answer = JSONResponse({"detail": _NO_TOKEN}, 403)
        return await answer(scope, receive, send)

    def _is_token(self, given: str) -> bool:
        return secrets.compare_digest(given.encode(errors="replace"), self._token.encode())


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
