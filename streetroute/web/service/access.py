"""Who may call what, and how often."""

import hashlib
import math
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Receive, Scope, Send

from streetroute.web.service.errors import ApiError
from streetroute.web.service.state_file import StateFile

OTHER_RATE = 20
BURST_S = 2


@dataclass(frozen=True)
class Caller:
    """The operator, or the driver of one shuttle."""

    shuttle: str | None = None

    def require(self, shuttle: str | None = None) -> None:
        """Refuse all but the operator and this shuttle."""
        if self.shuttle not in (None, shuttle):
            raise ApiError(403, "A shuttle's key opens only its own stops and reports.", "Authorization")


OPERATOR = Caller()


def new_key() -> str:
    return secrets.token_hex(20)


def digest(key: str) -> str:
    """Only a key's digest is stored and compared, so neither the file nor the time of an answer gives the key away."""
    return hashlib.sha256(key.encode()).hexdigest()


def stored_operator_digest(state: StateFile) -> str:
    """The first call makes the key. It is shown before it is stored, so a crash cannot leave one that nobody knows."""
    if "operator_key" not in state.facts():
        key = new_key()
        print(f"The operator's key, which is shown only this once: {key}", flush=True)
        with state.transaction():
            state.set_facts(operator_key=digest(key))
    return state.facts()["operator_key"]


@dataclass
class RateLimiter:
    """A token bucket for each caller. All who have no valid key share one, so they cannot shut out the others."""

    operator_rate: float
    clock: Callable[[], float] = time.monotonic
    buckets: dict[Caller | None, tuple[float, float]] = field(default_factory=dict)

    def take(self, caller: Caller | None) -> None:
        rate = self.operator_rate if caller == OPERATOR else OTHER_RATE
        now = self.clock()
        tokens, then = self.buckets.get(caller, (math.inf, now))
        tokens = min(BURST_S * rate, tokens + (now - then) * rate)
        if tokens < 1:
            raise ApiError(429, f"Over the limit of {rate:,g} calls a second; try again in a moment.")
        self.buckets[caller] = (tokens - 1, now)


@dataclass
class AuthMiddleware:
    """Checks the key and the rate of each call under /v1 before its body is read, and sets `request.user`."""

    app: ASGIApp
    operator_digest: str
    state: StateFile
    limiter: RateLimiter

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            # Routes are matched before the path is unquoted, so that an id may hold a slash.
            scope["path"] = scope["raw_path"].partition(b"?")[0].decode("latin-1")
            if scope["path"].startswith("/v1"):
                headers = MutableHeaders(scope=scope)
                scheme, _, key = headers.get("authorization", "").partition(" ")
                caller = self._owner_of(digest(key.strip())) if scheme.lower() == "bearer" else None
                self.limiter.take(caller)
                if caller is None:
                    raise ApiError(401, "The key is missing or not known.", "Authorization")
                scope["user"] = caller
                # Curl and urllib call any body a form. No other site's form can send the key, so this is safe.
                headers["content-type"] = "application/json"
        await self.app(scope, receive, send)

    def _owner_of(self, key_digest: str) -> Caller | None:
        if key_digest == self.operator_digest:
            return OPERATOR
        shuttle = self.state.shuttle_with_key(key_digest)
        return None if shuttle is None else Caller(shuttle)
