"""A polite client for Nominatim and Overpass: named, slow, cached, and with an end to its retries."""

import hashlib
import html
import json
import os
import re
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import requests

from streetroute.maps.cache_folder import cache_folder
from streetroute.model.errors import DownloadError, InputError, StreetrouteError, warn
from streetroute.version import __version__

USER_AGENT = f"streetroute/{__version__} (shuttle route studies)"
TIMEOUTS_S = (5, 330)
RETRY_WAITS_S = (2.0, 5.0, 15.0)
# A little over a second, since the times of files are coarse.
PAUSE_S = 1.1
MAX_REPLY_BYTES = 1_000_000_000
CACHED_S = 7 * 86_400
_LONGEST_WAIT_S = 120.0
_ONE_AT_A_TIME = threading.Lock()

Answer = TypeVar("Answer")


class OsmServer(NamedTuple):
    """A server's rules: how often to try again, and the least wait after a 429. `advice` is for a time-out."""

    name: str
    endpoint: str
    retries: int
    cool_off_s: float
    advice: str


class Reply(NamedTuple):
    status: int
    reason: str
    retry_after: str
    body: bytes

    @property
    def cause(self) -> str:
        """What an error page of Overpass says, which may come with HTTP 200."""
        page = self.body[:20_000].decode(errors="replace").lstrip()
        found = re.search(r"Error</strong>:(.*?)(</p>|$)", page, re.DOTALL) if page.startswith("<") else None
        return " ".join(html.unescape(found[1]).split())[:300] if found else ""

    @property
    def is_rate_limited(self) -> bool:
        return self.status == 429 or "::rate_limited" in self.cause

    @property
    def is_busy(self) -> bool:
        refusals = r"rate_limited|duplicate_query|protocol_error|::timeout"
        return self.status in (429, 502, 503, 504) or bool(re.search(refusals, self.cause))

    @property
    def asked_wait_s(self) -> float | None:
        if self.retry_after.isdecimal():
            return float(self.retry_after)
        with suppress(ValueError, OverflowError):
            return max(0.0, parsedate_to_datetime(self.retry_after).timestamp() - time.time())
        return None

    def __str__(self) -> str:
        return ", ".join(filter(None, ("" if self.status == 200 else f"HTTP {self.status}", self.cause)))


def read_reply(service: OsmServer, response: requests.Response) -> Reply:
    body = bytearray()
    with response:
        try:
            for chunk in response.iter_content(1 << 20):
                body += chunk
                if len(body) > MAX_REPLY_BYTES:
                    limit = f"{MAX_REPLY_BYTES // 10**6} MB"
                    raise DownloadError(f"{service.name}'s reply is over {limit}; use an .osm.pbf extract")
        except requests.ConnectionError as error:
            # This is how requests reports a time-out once the reply has begun.
            raise requests.ReadTimeout from error
    return Reply(response.status_code, response.reason, response.headers.get("Retry-After", ""), bytes(body))


class Client:
    def __init__(self, service: OsmServer, url: str, cache_dir: str | os.PathLike[str] | None) -> None:
        if not url.startswith(("http://", "https://")):
            raise InputError(f"the {service.name} URL must start with http:// or https://, not {url!r}")
        self.service, self.url = service, url.rstrip("/").removesuffix(f"/{service.endpoint}")
        self._cache_dir = Path(cache_dir or cache_folder())
        # These two times are kept as files, so that they bind the next command too.
        self._last_request = self._cache_dir / "last-request"
        self._last_refusal = self._cache_dir / f"last-refusal-{_digest(self.url)[:16]}"

    def ask(self, question: str, send: Callable[[], Reply], parse: Callable[[Any], Answer]) -> Answer:
        """The parsed reply to a question. It is cached only if `parse` finds something of use in it."""
        cached = self._cache_dir / f"{_digest(self.url, question)}.json"
        self._delete_expired()
        with suppress(OSError, StreetrouteError):
            # One that could not be deleted is still there.
            if _left_s(cached, CACHED_S):
                return self._parse(cached.read_bytes(), parse)
        with _ONE_AT_A_TIME:
            body = self._fetch(send)
        answer = self._parse(body, parse)
        try:
            cached.with_suffix(".partial").write_bytes(body)
            cached.with_suffix(".partial").replace(cached)
            _mark(cached)
        except OSError as error:
            warn(f"the reply cannot be cached in {self._cache_dir}: {error.strerror}")
        return answer

    def _delete_expired(self) -> None:
        """The folder may be one of the user's own, so only files with the name of a reply are touched."""
        for path in self._cache_dir.glob(f"{'[0-9a-f]' * 64}.*"):
            if path.suffix in (".json", ".partial") and not _left_s(path, CACHED_S):
                with suppress(OSError):
                    path.unlink()

    def _fetch(self, send: Callable[[], Reply]) -> bytes:
        name, retries = self.service.name, self.service.retries
        if left_s := _left_s(self._last_refusal, self.service.cool_off_s):
            warn(f"{name} has just refused a request; waiting {left_s:.0f} s")
            time.sleep(left_s)
        for attempt, wait_s in enumerate((*RETRY_WAITS_S[-retries:], None), 1):
            reply = self._try(send)
            if not reply.is_busy:
                if reply.status == 200 and not reply.cause:
                    return reply.body
                raise DownloadError(f"{name} at {self.url} answered {reply}{'' if reply.cause else f' {reply.reason}'}")
            if reply.is_rate_limited:
                _mark(self._last_refusal)
            if wait_s is None or (reply.asked_wait_s or 0) > _LONGEST_WAIT_S:
                break
            wait_s = wait_s if reply.asked_wait_s is None else reply.asked_wait_s
            wait_s = max(wait_s, self.service.cool_off_s) if reply.is_rate_limited else wait_s
            warn(f"{name} is busy ({reply}); waiting {wait_s:.0f} s for retry {attempt} of {retries}")
            time.sleep(wait_s)
        raise DownloadError(f"{name} is still busy ({reply}); {self.service.advice}")

    def _try(self, send: Callable[[], Reply]) -> Reply:
        server = f"{self.service.name} at {self.url}"
        left_s = _left_s(self._last_request, PAUSE_S)
        time.sleep(left_s if _mark(self._last_request) else PAUSE_S)
        try:
            return send()
        except requests.exceptions.SSLError:
            raise DownloadError(f"no secure connection to {server}; check its certificate") from None
        except requests.ConnectionError:
            raise DownloadError(f"cannot reach {server}; are you offline? An .osm.pbf file needs no network") from None
        except requests.Timeout:
            raise DownloadError(f"{server} timed out after {TIMEOUTS_S[1]} s; {self.service.advice}") from None
        except requests.RequestException as error:
            raise DownloadError(f"{server} gave no whole answer: {type(error).__name__}") from None
        finally:
            _mark(self._last_request)

    def _parse(self, body: bytes, parse: Callable[[Any], Answer]) -> Answer:
        whose = f"{self.service.name}'s reply"
        try:
            reply = json.loads(body)
        except (ValueError, RecursionError):
            raise DownloadError(f"{whose} is not JSON; it begins {body[:80].decode(errors='replace')!r}") from None
        try:
            return parse(reply)
        except StreetrouteError:
            raise
        except (KeyError, TypeError, ValueError, AttributeError, IndexError):
            raise DownloadError(f"{whose} is JSON, but not of the expected form") from None


def _digest(*texts: str) -> str:
    return hashlib.sha256(json.dumps(texts).encode()).hexdigest()


def _mark(path: Path) -> bool:
    """Give a file the present time, and say whether that could be done."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        os.utime(path, (time.time(),) * 2)
    except OSError:
        return False
    return True


def _left_s(mark: Path, wait_s: float) -> float:
    """What is left of a wait that began when a file was marked."""
    try:
        return min(wait_s, max(0.0, wait_s - (time.time() - mark.stat().st_mtime)))
    except OSError:
        return 0.0
