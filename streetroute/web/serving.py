"""What the workbench and the booking service share: the socket, the server, the guard and the static files."""

import contextlib
import errno
import ipaddress
import signal
import socket
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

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
# Python's own table of types is read from the registry on Windows, where it may call a script plain text.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


def listen(host: str, port: int) -> socket.socket:
    """Take a port, or any free one for 0. Done before the slow work, so that a taken port is told at once."""
    if not 0 <= port <= 65_535:
        raise InputError(f"--port: {port} is not from 0 to 65535")
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        taken = socket.create_server(address, family=family, backlog=1024, dualstack_ipv6=host == "::")
    except (socket.gaierror, UnicodeError):
        raise InputError(f"--host: {host!r} is no name or address that this computer knows") from None
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(f"port {port} is in use; stop what uses it, or choose another with --port") from None
        raise InputError(f"cannot listen on {host}, port {port}: {error.strerror}") from None
    # Connections inherit this. Nagle's delay would add 40 ms to an answer.
    taken.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return taken


def address_of(taken: socket.socket) -> str:
    host, port = taken.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def is_loopback(taken: socket.socket) -> bool:
    return ipaddress.ip_address(taken.getsockname()[0]).is_loopback


def server_of(app: ASGIApp) -> uvicorn.Server:
    """It logs no requests, since their addresses may name riders. Set `should_exit` to stop it from another thread."""
    options = uvicorn.Config(
        app,
        log_level="warning",
        access_log=False,
        server_header=False,
        proxy_headers=False,
        ws="none",
        timeout_graceful_shutdown=3,
    )
    return uvicorn.Server(options)


def run(app: ASGIApp, taken: socket.socket) -> None:
    """Serve until Ctrl-C or SIGTERM, then return."""
    # Having shut down, uvicorn raises the signal again. Left to its default, SIGTERM would skip the caller's clean-up.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with taken, contextlib.suppress(KeyboardInterrupt):
        server_of(app).run([taken])


@dataclass
class GuardMiddleware:
    """Refuses a body over `max_bytes`, and gives every answer those of the SAFE_HEADERS that it lacks."""

    app: ASGIApp
    max_bytes: int

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        too_large = f"The body is over the limit of {self.max_bytes:,} bytes."
        received = 0

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > self.max_bytes:
                raise HTTPException(413, too_large)
            return message

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in SAFE_HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        declared = Headers(scope=scope).get("content-length", "")
        is_over = declared.isdecimal() and int(declared) > self.max_bytes
        answer = JSONResponse({"field": "body", "detail": too_large}, 413) if is_over else self.app
        return await answer(scope, counted, with_headers)


def add_file(app: FastAPI, route: str, content: str | bytes, media_type: str) -> None:
    @app.get(route, include_in_schema=False)
    async def file() -> Response:
        return Response(content, media_type=media_type)


def add_static_files(app: FastAPI, folder: Path) -> None:
    """Serve a folder's pages at `/` and `/NAME`, and its scripts and styles, with the report's, under `/static`."""
    add_file(app, "/static/streetroute.js", library(), "text/javascript")
    add_file(app, "/static/streetroute.css", style(), "text/css")
    for suffix, media_type in _MEDIA_TYPES.items():
        for path in folder.glob(f"*{suffix}"):
            route = path.stem.removeprefix("index") if suffix == ".html" else f"static/{path.name}"
            add_file(app, f"/{route}", path.read_bytes(), media_type)


def write_zip(path: Path, folder: Path, files: Iterable[Path]) -> None:
    """Pack files under their names within a folder."""
    with zipfile.ZipFile(path, "x", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
        for file in files:
            archive.write(file, file.relative_to(folder))
