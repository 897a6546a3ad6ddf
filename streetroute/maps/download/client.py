"""A polite client for Nominatim and Overpass: it names itself, goes slowly, caches, and does not retry for ever."""

import hashlib
import html
import json
import math
import os
import re
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import requests
from urllib3 import Retry
from urllib3.exceptions import InvalidHeader

from streetroute.io.output import replacing
from streetroute.maps.cache_folder import cache_folder
from streetroute.model.errors import DownloadError, InputError, StreetrouteError, warn
from streetroute.model.paths import FileName
from streetroute.version import __version__

USER_AGENT = f"streetroute/{__version__} (shuttle route studies)"
TIMEOUTS_S = (5, 330)
# Every request waits this long first, so that the rate holds from one command to the next too.
PAUSE_S = 1.0
MAX_REPLY_BYTES = 1_000_000_000
CACHED_S = 7 * 86_400
_LONGEST_WAIT_S = 120.0
# Overpass may give these in an error page that comes with HTTP 200.
_RATE_LIMITED, _BUSY = "^HTTP 429|rate_limited", "^HTTP 50[234]|duplicate_query|protocol_error|::timeout"
_ONE_AT_A_TIME = threading.Lock()

Answer = TypeVar("Answer")
Send = Callable[[], requests.Response]


class OsmServer(NamedTuple):
    """A server's rules: the wait before each retry, and the least wait after a 429. `advice` is for when it fails."""

    name: str
    endpoint: str
    retry_waits_s: tuple[float, ...]
    cool_off_s: float
    advice: str


class OsmClient:
    def __init__(self, server: OsmServer, url: str, cache_dir: FileName | None) -> None:
        if not url.startswith(("http://", "https://")):
            raise InputError(f"the {server.name} URL must start with http:// or https://, not {url!r}")
        self.server = server
        self.url = url.rstrip("/").removesuffix(f"/{server.endpoint}")
        self._cache_dir = Path(cache_dir or cache_folder())

    def ask(self, question: str, send: Send, parse: Callable[[Any], Answer]) -> Answer:
        """The parsed reply to a question. It is cached only if `parse` accepts it."""
        # The folder may be one of the user's own, so only files with the name of a reply are deleted.
        for path in self._cache_dir.glob(f"{'[0-9a-f]' * 64}.json"):
            if _age_s(path) > CACHED_S:
                with suppress(OSError):
                    path.unlink()
        cached = self._file_for(question).with_suffix(".json")
        if _age_s(cached) <= CACHED_S:
            with suppress(OSError, StreetrouteError):
                return self._parse(cached.read_bytes(), parse)
        with _ONE_AT_A_TIME:
            body = self._fetch(send)
        answer = self._parse(body, parse)
        _keep(cached, body)
        return answer

    def _file_for(self, question: str) -> Path:
        return self._cache_dir / hashlib.sha256(ascii((self.url, question)).encode()).hexdigest()

    def _fetch(self, send: Send) -> bytes:
        name, _, retry_waits_s, cool_off_s, advice = self.server
        # The time of the last refusal is kept in a file, so that it binds the next command too.
        refusal = self._file_for("").with_suffix(".refused")
        wait_s = cool_off_s - _age_s(refusal)
        if wait_s > 0:
            warn(f"{name} has just refused a request; waiting {wait_s:.0f} s")
        for retry, usual_s in enumerate((*retry_waits_s, None), 1):
            time.sleep(max(wait_s, PAUSE_S))
            response, body = self._receive(send)
            if not (fault := _fault(response, body)):
                return body
            if not re.search(f"{_RATE_LIMITED}|{_BUSY}", fault):
                raise DownloadError(f"{name} at {self.url} answered {fault}")
            wait_s = usual_s or 0
            with suppress(InvalidHeader):
                wait_s = Retry().get_retry_after(response.raw) or wait_s
            if re.search(_RATE_LIMITED, fault):
                _keep(refusal, b"")
                wait_s = max(wait_s, cool_off_s)
            if usual_s is None or wait_s > _LONGEST_WAIT_S:
                break
            warn(f"{name} is busy ({fault}); waiting {wait_s:.0f} s for retry {retry} of {len(retry_waits_s)}")
        raise DownloadError(f"{name} is still busy ({fault}); {advice}")

    def _receive(self, send: Send) -> tuple[requests.Response, bytes]:
        server = f"{self.server.name} at {self.url}"
        body = bytearray()
        try:
            with send() as response:
                for chunk in response.iter_content(1 << 20):
                    body += chunk
                    if len(body) > MAX_REPLY_BYTES:
                        limit = f"{MAX_REPLY_BYTES // 10**6} MB"
                        raise DownloadError(f"{self.server.name}'s reply is over {limit}; use an .osm.pbf extract")
        except requests.exceptions.SSLError:
            raise DownloadError(f"no secure connection to {server}; check its certificate") from None
        except requests.RequestException as error:
            # Once a reply has begun, requests reports a time-out as a ConnectionError.
            if "Read timed out" in str(error):
                raise DownloadError(f"{server} timed out after {TIMEOUTS_S[1]} s; {self.server.advice}") from None
            if isinstance(error, requests.ConnectionError):
                raise DownloadError(
                    f"cannot reach {server}; are you offline? An .osm.pbf file needs no network"
                ) from None
            raise DownloadError(f"{server} gave no whole answer: {type(error).__name__}") from None
        return response, bytes(body)

    def _parse(self, body: bytes, parse: Callable[[Any], Answer]) -> Answer:
        whose = f"{self.server.name}'s reply"
        try:
            reply = json.loads(body)
        except (ValueError, RecursionError):
            raise DownloadError(f"{whose} is not JSON; it begins {body[:80].decode(errors='replace')!r}") from None
        try:
            return parse(reply)
        except StreetrouteError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError):
            raise DownloadError(f"{whose} is JSON, but not of the expected form") from None


def _fault(response: requests.Response, body: bytes) -> str:
    """A status other than 200, and what an error page of Overpass says. Empty for a good reply."""
    faults = [] if response.status_code == 200 else [f"HTTP {response.status_code}"]
    if found := re.match(r"\s*<.*?Error</strong>:(.*?)(</p>|$)", body[:20_000].decode(errors="replace"), re.DOTALL):
        faults.append(" ".join(html.unescape(found[1]).split())[:300])
    return ", ".join(faults)


def _keep(path: Path, content: bytes) -> None:
    try:
        with replacing(path) as file:
            file.write(content)
        # Its age is told by this machine's clock, which that of a file server may not match.
        os.utime(path, (time.time(),) * 2)
    except (OSError, StreetrouteError) as error:
        warn(f"the reply cannot be cached: {error}")


def _age_s(path: Path) -> float:
    """Infinite if there is no such file."""
    try:
        return max(0.0, time.time() - path.stat().st_mtime)
    except OSError:
        return math.inf
