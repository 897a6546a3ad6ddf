"""Who may call what, and how often."""

import hashlib
import math
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Receive, Scope, Send

from streetroute.web.service.errors import Refusal

OPERATOR_RATE = 1_000
OTHER_RATE = 20
BURST_S = 2


@dataclass(frozen=True)
class Caller:
    """The operator, or the driver of one shuttle."""

    shuttle: str | None = None

    def require(self, shuttle: str | None = None) -> None:
        """Refuse all but the operator and this shuttle."""
        if self.shuttle not in (None, shuttle):
            raise Refusal(403, "A shuttle's key opens only its own stops and reports.", "Authorization")


def new_key() -> str:
    return secrets.token_hex(20)


def digest(key: bytes | str) -> str:
    """Only this is stored and compared, so neither the file nor the time of an answer gives a key away."""
    return hashlib.sha256(key.encode(errors="surrogateescape") if isinstance(key, str) else key).hexdigest()


class Rates:
    """A token bucket for each caller. All who have no valid key share one, so they cannot shut out the others."""

    def __init__(self, operator_rate: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._operator_rate, self._clock = operator_rate, clock
        self._buckets: dict[Caller | None, tuple[float, float]] = {}

    def take(self, caller: Caller | None) -> None:
        rate, now = self._operator_rate if caller == Caller() else OTHER_RATE, self._clock()
        tokens, then = self._buckets.get(caller, (math.inf, now))
        tokens = min(BURST_S * rate, tokens + (now - then) * rate)
        if tokens < 1:
            raise Refusal(429, f"Over the limit of {rate:,g} calls a second; try again in a moment.")
        self._buckets[caller] = (tokens - 1, now)


class Doorman:
    """Middleware that checks the key and the rate of each call under /v1, before its body is read."""

    def __init__(self, app: ASGIApp, holder_of: Callable[[str], Caller | None], rates: Rates) -> None:
        self._app, self._holder_of, self._rates = app, holder_of, rates

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            # Routes are matched before the path is unquoted, so that an id may hold a slash.
            scope["path"] = scope["raw_path"].partition(b"?")[0].decode("latin-1")
            try:
                if scope["path"].startswith("/v1"):
                    headers = MutableHeaders(scope=scope)
                    scope["caller"] = self._admit(headers.get("authorization", ""))
                    # Curl and urllib call any body a form. No other site's form can send the key, so this is safe.
                    headers["content-type"] = "application/json"
            except Refusal as refusal:
                return await refusal.response()(scope, receive, send)
        return await self._app(scope, receive, send)

    def _admit(self, header: str) -> Caller:
        scheme, _, key = header.encode("latin-1").partition(b" ")
        bearer = scheme.lower() == b"bearer"
        caller = self._holder_of(digest(key.strip())) if bearer else None
        self._rates.take(caller)
        if caller is None:
            detail = "This key is not known." if bearer else "Send the header Authorization: Bearer KEY."
            raise Refusal(401, detail, "Authorization")
        return caller
