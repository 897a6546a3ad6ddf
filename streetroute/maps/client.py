"""A polite client for Nominatim and Overpass: named, slow, cached, and with an end to its retries."""

import hashlib
import json
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import requests

from streetroute.model.errors import DownloadError, InputError, warn
from streetroute.version import __version__

RETRY_WAITS_S = (2.0, 5.0, 15.0)
# A little over a second, since the times of files are coarse.
PAUSE_S = 1.1
MAX_REPLY_BYTES = 1_000_000_000
_LONGEST_WAIT_S = 120.0
_TIMEOUTS_S = (5, 330)
_ONE_AT_A_TIME = threading.Lock()


class Client:
    def __init__(self, cache_dir: Path) -> None:
        self._cache_dir, self._last_request = cache_dir, cache_dir / "last-request"

    def ask(self, service: str, method: str, url: str, fields: dict[str, str], parse: Callable[[Any], Any]) -> Any:
        """The parsed reply. It is cached only after `parse` has accepted it."""
        if not url.startswith(("http://", "https://")):
            raise InputError(f"the {service} URL must start with http:// or https://, not {url!r}")
        cached = self._cache_dir / f"{hashlib.sha256(json.dumps([url, fields]).encode()).hexdigest()}.json"
        with suppress(OSError, DownloadError):
            return _parse(service, cached.read_bytes(), parse)
        with _ONE_AT_A_TIME:
            body = self._fetch(service, method, url, fields)
        answer = _parse(service, body, parse)
        try:
            cached.with_suffix(".partial").write_bytes(body)
            cached.with_suffix(".partial").replace(cached)
        except OSError as error:
            warn(f"the reply cannot be cached in {self._cache_dir}: {error.strerror}")
        return answer

    def _fetch(self, service: str, method: str, url: str, fields: dict[str, str]) -> bytes:
        payload: dict[str, Any] = {"params" if method == "GET" else "data": fields}
        headers = {"User-Agent": f"streetroute/{__version__} (shuttle route studies)"}
        for attempt, wait_s in enumerate((*RETRY_WAITS_S, None), 1):
            self._keep_pace()
            try:
                with requests.request(
                    method, url, headers=headers, timeout=_TIMEOUTS_S, stream=True, **payload
                ) as reply:
                    if reply.status_code == 200:
                        return _read(service, reply)
            except requests.exceptions.SSLError:
                raise DownloadError(f"no secure connection to {service} at {url}; check its certificate") from None
            except requests.ConnectionError:
                raise DownloadError(
                    f"cannot reach {service} at {url}; are you offline? An .osm.pbf file needs no network"
                ) from None
            except requests.RequestException as error:
                raise DownloadError(f"{service} at {url} gave no whole answer: {type(error).__name__}") from None
            finally:
                with suppress(OSError):
                    self._last_request.touch()
            if reply.status_code not in (429, 502, 503, 504):
                raise DownloadError(f"{service} at {url} answered HTTP {reply.status_code} {reply.reason}")
            asked = reply.headers.get("Retry-After", "")
            if wait_s is None or (asked.isdecimal() and int(asked) > _LONGEST_WAIT_S):
                break
            wait_s = float(asked) if asked.isdecimal() else wait_s
            retry = f"retry {attempt} of {len(RETRY_WAITS_S)}"
            warn(f"{service} is busy (HTTP {reply.status_code}); waiting {wait_s:.0f} s for {retry}")
            time.sleep(wait_s)
        raise DownloadError(
            f"{service} is still busy (HTTP {reply.status_code}); try later, or use an .osm.pbf extract"
        )

    def _keep_pace(self) -> None:
        """The time of the last request is kept beside the cache, so that it binds the next command too."""
        try:
            self._cache_dir.mkdir(parents=True, exist_ok=True)
            since_s = time.time() - self._last_request.stat().st_mtime if self._last_request.exists() else PAUSE_S
            self._last_request.touch()
        except OSError:
            since_s = 0.0
        time.sleep(min(PAUSE_S, max(0.0, PAUSE_S - since_s)))


def _read(service: str, reply: requests.Response) -> bytes:
    body = bytearray()
    for chunk in reply.iter_content(1 << 20):
        body += chunk
        if len(body) > MAX_REPLY_BYTES:
            raise DownloadError(f"{service}'s reply is over {MAX_REPLY_BYTES // 10**6} MB; use an .osm.pbf extract")
    return bytes(body)


def _parse(service: str, body: bytes, parse: Callable[[Any], Any]) -> Any:
    try:
        reply = json.loads(body)
    except (ValueError, RecursionError):
        raise DownloadError(
            f"{service}'s reply is not JSON; it begins {body[:80].decode(errors='replace')!r}"
        ) from None
    try:
        return parse(reply)
    except (KeyError, TypeError, ValueError, AttributeError, IndexError):
        raise DownloadError(f"{service}'s reply is JSON, but not of the expected form") from None
