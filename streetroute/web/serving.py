"""What the workbench and the booking service share: the socket, the server, the guard and the map's files."""

import contextlib
import errno
import ipaddress
import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import uvicorn
from fastapi import FastAPI, HTTPException, Response
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from streetroute.model.errors import InputError
from streetroute.results.pages.page import library, style

LOOPBACK = "127.0.0.1"
SAFE_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "base-uri 'none'; form-action 'self'; frame-ancestors 'self'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def listen(host: str, port: int) -> socket.socket:
    """Take a port, or any free one for 0. Done before the slow work, so that a taken port is told at once."""
    if not 0 <= port <= 65_535:
        raise InputError(f"--port: {port} is not from 0 to 65535")
    try:
        family, kind, protocol, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
    except (OSError, UnicodeError):
        raise InputError(f"--host: {host!r} is no name or address that this computer knows") from None
    # asyncio turns off Nagle's delay, 40 ms an answer, only on a socket that names its protocol.
    taken = socket.socket(family, kind, protocol)
    try:
        # On Windows this option would let two servers share the port.
        if os.name == "posix":
            taken.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        taken.bind(address)
        taken.listen(1024)
    except OSError as error:
        taken.close()
        if error.errno == errno.EADDRINUSE:
            raise InputError(f"port {port} is in use; stop what uses it, or choose another with --port") from None
        raise InputError(f"cannot listen on {host}, port {port}: {error.strerror}") from None
    return taken


def address_of(taken: socket.socket) -> str:
    host, port = taken.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def is_loopback(taken: socket.socket) -> bool:
    return ipaddress.ip_address(taken.getsockname()[0]).is_loopback


def server_of(app: ASGIApp) -> uvicorn.Server:
    """It logs no requests, since their addresses may name riders. Set `should_exit` to stop it from another thread."""
    unused: dict[str, Any] = {"access_log": False, "server_header": False, "proxy_headers": False, "ws": "none"}
    options = uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=3, **unused)
    return uvicorn.Server(options)


def run(app: ASGIApp, taken: socket.socket) -> None:
    """Serve until Ctrl-C or SIGTERM, then return."""
    with taken, _stopping_quietly():
        server_of(app).run([taken])


@contextlib.contextmanager
def _stopping_quietly() -> Iterator[None]:
    """Having shut down, uvicorn raises the signal again, and SIGTERM would skip the caller's clean-up."""
    with contextlib.ExitStack() as stack, contextlib.suppress(KeyboardInterrupt):
        if threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler))
        yield


class Guard:
    """Middleware that refuses a body over `max_bytes`, and gives an answer those of `headers` that it lacks.

    `refuse` makes the answer for a declared length. A body that outgrows the limit as it comes raises HTTPException.
    """

    def __init__(
        self,
        app: ASGIApp,
        max_bytes: int,
        headers: Mapping[str, str] = SAFE_HEADERS,
        refuse: Callable[[int, str], Response] = lambda status, detail: JSONResponse({"detail": detail}, status),
    ) -> None:
        self._app, self._max_bytes, self._headers, self._refuse = app, max_bytes, headers, refuse

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        received, too_large = 0, f"The body is over the limit of {self._max_bytes:,} bytes."

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > self._max_bytes:
                raise HTTPException(413, too_large)
            return message

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in self._headers.items():
                    headers.setdefault(name, value)
            await send(message)

        declared = Headers(scope=scope).get("content-length", "")
        over = declared.isdecimal() and int(declared) > self._max_bytes
        return await (self._refuse(413, too_large) if over else self._app)(scope, counted, with_headers)


def add_file(app: FastAPI, path: str, content: str | bytes, media_type: str) -> None:
    async def file() -> Response:
        return Response(content, media_type=media_type)

    app.get(path, include_in_schema=False)(file)


def add_map_files(app: FastAPI) -> None:
    """The report's script for maps and charts, and its style."""
    add_file(app, "/static/streetroute.js", library(), "text/javascript")
    add_file(app, "/static/streetroute.css", style(), "text/css")
