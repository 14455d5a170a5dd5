"""Asking the services over HTTP: a few connections, time-outs, back-off, and nothing that was cut short.

requests' `Retry` would not do: it asks neither for a body that was cut short nor for what GDAL reads, and it logs the
query with its key.
"""

from __future__ import annotations

import io
import re
import threading
import time
import urllib.request
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse, IncompleteRead
from typing import NamedTuple, TypeVar
from urllib.error import HTTPError
from urllib.parse import quote, urlencode, urlsplit

from ... import limits
from ...errors import Cancelled, CropGraphError
from ...progress import Progress
from .catalogue import routed

Item = TypeVar("Item")
Result = TypeVar("Result")

USER_AGENT = "CropGraph"
CONNECTIONS = 4
TIMEOUT_SECONDS = 60
# Before each further attempt.
BACK_OFF_SECONDS = (0.5, 2, 4, 8)
# Between requests, once a host has said that there are too many. Quick Stats asks for this much.
SLOW_PACE_SECONDS = 3
_LONGEST_WAIT_SECONDS = 120
# After so many requests have failed at every attempt, their host is asked no more.
_MOST_FAILURES = 4
_CHUNK_BYTES = 2**16
_PHRASES = {status.value: status.phrase for status in HTTPStatus}


class ServiceError(CropGraphError):
    """An address did not give what was asked. The message quotes neither the query nor `body`, which may hold a key."""

    def __init__(self, address: str, cause: str, status: int = 0, body: bytes = b"") -> None:
        super().__init__(f"{routed(address)} {cause}.")
        self.status = status
        self.body = body


class Reply(NamedTuple):
    """Of a part of a file, `size` is the whole file's. `stamp`, if the server gives one, changes with the file."""

    body: bytes
    size: int
    stamp: str


class Client:
    """For one run. `proxies` has a proxy's URL, or "" for none, by the host asked. Others take the system's."""

    def __init__(self, proxies: Mapping[str, str] | None = None, connections: int = CONNECTIONS) -> None:
        self._proxies = proxies or {}
        self._connections = connections
        self._stopped = threading.Event()
        self._lock = threading.Lock()
        self._openers: dict[str, urllib.request.OpenerDirector] = {}
        self._failures: Counter[str] = Counter()
        self._last_error: dict[str, ServiceError] = {}
        self._next_turn: dict[str, float] = {}

    def part(self, address: str, span: range) -> Reply:
        """A file's bytes in `span`, as far as it has them."""
        return self.retried(address, partial(self._reply, address, routed(address), span))

    def parsed(self, address: str, parse: Callable[[bytes], Result], query: Mapping[str, str] | None = None) -> Result:
        """What `parse` makes of a whole reply. If it raises a `ValueError`, the reply is asked for again."""
        url = routed(address) + (f"?{urlencode(query, quote_via=quote)}" if query else "")

        def attempt() -> Result:
            body = self._reply(address, url, None).body
            try:
                return parse(body)
            except (LookupError, TypeError):
                raise ServiceError(address, "gave something else than what was asked for") from None

        return self.retried(address, attempt)

    def retried(self, address: str, attempt: Callable[[], Result]) -> Result:
        """The result of the first attempt to read from an address that meets no passing fault."""
        host = urlsplit(address).netloc
        asked_pause = 0
        for back_off in (0, *BACK_OFF_SECONDS):
            if self._failures[host] >= _MOST_FAILURES:
                raise self._last_error[host]
            self._sleep(max(back_off, min(asked_pause, _LONGEST_WAIT_SECONDS)))
            self._wait_for_turn(host)
            try:
                return attempt()
            except HTTPError as refusal:
                status = refusal.code
                cause = f"answered {status} {_PHRASES.get(status, '')}".strip()
                error = ServiceError(address, cause, status, refusal.read())
                if status < 500 and status not in (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS):
                    raise error from None
                if status == HTTPStatus.TOO_MANY_REQUESTS:
                    self._next_turn.setdefault(host, time.monotonic() + SLOW_PACE_SECONDS)
                retry_after = refusal.headers.get("Retry-After", "")
                asked_pause = int(retry_after) if retry_after.isdecimal() else 0
            except OSError as fault:
                error = ServiceError(address, f"did not answer ({getattr(fault, 'reason', fault)})")
            except (HTTPException, ValueError):
                error = ServiceError(address, "gave a reply that was cut short or garbled")
        with self._lock:
            self._last_error[host] = error
            self._failures[host] += 1
        raise error

    def each(
        self, fetch: Callable[[Item], object], items: Sequence[Item], progress: Progress
    ) -> dict[Item, ServiceError]:
        """Fetch the items side by side, and give the errors of those that failed. Any other error stops them all."""
        pool = ThreadPoolExecutor(self._connections)
        futures = {pool.submit(fetch, item): item for item in items}
        errors = {}
        waiting = set(futures)
        try:
            while waiting:
                progress.update(1 - len(waiting) / len(items))
                done, waiting = wait(waiting, timeout=0.1, return_when="FIRST_COMPLETED")
                for future in done:
                    try:
                        future.result()
                    except ServiceError as error:
                        errors[futures[future]] = error
        except BaseException:
            self._stopped.set()
            raise
        finally:
            # A silent server must not hold up Cancel. Its thread ends at the time-out, and writes nothing.
            pool.shutdown(wait=False, cancel_futures=True)
            wait([future for future in waiting if future.running()], timeout=0.5)
        return {item: errors[item] for item in items if item in errors}

    def proxy_for(self, url: str) -> str:
        """The URL of the proxy to go through, or "" for none."""
        scheme, host, *_ = urlsplit(url)
        if host in self._proxies:
            return self._proxies[host]
        return "" if urllib.request.proxy_bypass(host) else urllib.request.getproxies().get(scheme, "")

    def _reply(self, address: str, url: str, span: range | None) -> Reply:
        headers = {"User-Agent": USER_AGENT} | ({"Range": f"bytes={span.start}-{span.stop - 1}"} if span else {})
        request = urllib.request.Request(url, headers=headers)
        try:
            with self._opener(self.proxy_for(url)).open(request, timeout=TIMEOUT_SECONDS) as response:
                return self._read(address, response, span)
        except HTTPError as refusal:
            # Its body is read here, so that one that is cut short is asked for again.
            with refusal:
                raise HTTPError(address, refusal.code, "", refusal.headers, io.BytesIO(refusal.read())) from None

    def _read(self, address: str, response: HTTPResponse, span: range | None) -> Reply:
        headers = response.headers
        if response.peek(1).lstrip().startswith(b"<"):
            raise ServiceError(address, "gave a web page in place of the data")
        part = re.fullmatch(r"bytes ([0-9]+)-([0-9]+)/([0-9]+)", headers.get("Content-Range", ""))
        if span and not (part and int(part[1]) == span.start):
            raise ServiceError(address, "does not serve parts of a file, or a proxy on the way does not")
        size = int(part[3]) if part else 0
        expected = min(span.stop, size) - span.start if span else response.length
        body = bytearray()
        while chunk := response.read1(_CHUNK_BYTES):
            self._sleep(0)
            body += chunk
            limits.FILE_BYTES.check(len(body))
        if expected not in (None, len(body)):
            raise IncompleteRead(b"")
        return Reply(bytes(body), size, headers.get("ETag") or headers.get("Last-Modified") or "")

    def _opener(self, proxy: str) -> urllib.request.OpenerDirector:
        """One opener is kept for each proxy, as each loads the certificates."""
        with self._lock:
            if proxy not in self._openers:
                by_scheme = {"http": proxy, "https": proxy} if proxy else {}
                self._openers[proxy] = urllib.request.build_opener(urllib.request.ProxyHandler(by_scheme))
            return self._openers[proxy]

    def _wait_for_turn(self, host: str) -> None:
        if host in self._next_turn:
            with self._lock:
                turn = max(self._next_turn[host], time.monotonic())
                self._next_turn[host] = turn + SLOW_PACE_SECONDS
            self._sleep(turn - time.monotonic())

    def _sleep(self, seconds: float) -> None:
        if self._stopped.wait(max(seconds, 0)):
            raise Cancelled
