"""Fetching the current indices, within CelesTrak's usage policy (https://celestrak.org/usage-policy.php)."""

import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np

from dragmodel.errors import FileError, InputError
from dragmodel.textio.text import Text
from dragmodel.textio.writing import plain_text, write_atomically
from dragmodel.units import HOUR, as_positive
from dragmodel.weather.readers.celestrak import CELESTRAK
from dragmodel.weather.readers.detect import read_indices
from dragmodel.weather.readings import MEASURED, Readings
from dragmodel.weather.record import date_of
from dragmodel.weather.space_weather import SpaceWeather
from dragmodel.weather.store import downloaded_table
from dragmodel.weather.table import packed, unpacked

RECENT_URL = "https://celestrak.org/SpaceData/SW-Last5Years.csv"
WHOLE_URL = "https://celestrak.org/SpaceData/SW-All.csv"
MAX_REPLY_BYTES = 32 * 2**20
RATIONED_HOSTS = ("celestrak.org", "celestrak.com")
INTERVAL = 3 * HOUR
"""The policy allows one download per update, and the file's quickest part changes every three hours."""
_RECENT_REACH = np.timedelta64(4 * 365, "D")
_SHORTEST_PREDICTIONS = 5 * 365


@dataclass(frozen=True)
class Update:
    """What an update did, and the weather that is in use after it."""

    stored: bool
    message: str
    path: Path
    weather: SpaceWeather


def update_weather(url: str | None = None, timeout_s: float = 60.0) -> Update:
    """Make one request, check the reply, and only then replace the stored indices."""
    timeout, path = as_positive(timeout_s, "s", "the time-out", HOUR), downloaded_table()
    address = default_url(np.datetime64("today")) if url is None else url
    host = _host(address)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"cannot make {path.parent} ({error.strerror}): set DRAGMODEL_DATA_DIR") from None

    def outcome(stored: bool, message: str) -> Update:
        return Update(stored, message, path, SpaceWeather.current())

    if any(f".{host}".endswith(f".{rationed}") for rationed in RATIONED_HOSTS):
        stamp = path.with_name("last-request")
        waited = time.time() - stamp.stat().st_mtime if stamp.exists() else INTERVAL
        if abs(waited) < INTERVAL:
            minutes = (INTERVAL - waited) / 60
            return outcome(False, f"{host} may be asked once in three hours: try again in {minutes:.0f} minutes")
        write_atomically(stamp, address)  # a request that fails counts too

    text = Text.from_bytes(_fetch(address, timeout), plain_text(address, 300))
    readings = read_indices(text)
    newest = _checked_last_observed(text, readings)
    with suppress(FileError):  # nothing readable is stored yet
        held = _last_observed(unpacked(path))
        if held > newest:
            return outcome(False, f"the reply is observed to {date_of(newest)} only, so the stored indices stay")
    write_atomically(path, packed(readings))
    stale = (
        "; the bundled record is newer, so it stays in use" if SpaceWeather.current() is SpaceWeather.bundled() else ""
    )
    return outcome(True, f"stored indices observed to {date_of(newest)}{stale}")


def default_url(today: np.datetime64) -> str:
    """CelesTrak asks users not to fetch the whole record when the last five years will do."""
    observed = SpaceWeather.bundled().last_observed
    return RECENT_URL if observed is not None and today - observed < _RECENT_REACH else WHOLE_URL


def _host(url: str) -> str:
    with suppress(ValueError):
        parts = urlsplit(str(url))
        if parts.scheme in ("http", "https") and parts.hostname:
            return parts.hostname
    raise InputError(f"the address must start with https:// or http://, not {url!r:.80}; --weather reads a local file")


def _fetch(url: str, timeout: float) -> bytes:
    """Any status but 200 is the end, as the policy requires: no retry, and no redirect is followed."""
    from http.client import HTTPException
    from urllib import request

    opener = request.OpenerDirector()
    for handler in (request.ProxyHandler, request.HTTPHandler, request.HTTPSHandler):
        opener.add_handler(handler())
    deadline, content = time.monotonic() + timeout, bytearray()

    def failure(reason: object) -> FileError:
        return FileError(plain_text(f"cannot fetch {url:.200}: {reason!s:.300}; the stored indices are unchanged", 600))

    try:
        with opener.open(request.Request(url, headers={"User-Agent": "dragmodel"}), timeout=timeout) as reply:
            if reply.status != 200:
                moved = f" (to {reply.headers['Location']})" if "Location" in reply.headers else ""
                raise failure(f"the server answered {reply.status} {reply.reason}{moved}")
            promised = reply.length or 0
            while max(promised, len(content)) <= MAX_REPLY_BYTES and (chunk := reply.read1(2**16)):
                content += chunk
                if time.monotonic() > deadline:
                    raise TimeoutError
    except (OSError, HTTPException, ValueError) as error:
        cause = getattr(error, "reason", error)
        raise failure(f"it timed out after {timeout:g} s" if isinstance(cause, TimeoutError) else cause) from None
    if max(promised, len(content)) > MAX_REPLY_BYTES:
        raise failure(f"the reply is more than {MAX_REPLY_BYTES // 2**20} MiB, which is the limit")
    if len(content) < promised:
        raise failure(f"the reply is cut short, at {len(content):,} of {promised:,} bytes")
    return bytes(content)


def _last_observed(readings: Readings) -> int:
    return int(readings.day[readings.kind == MEASURED].max(initial=readings.day[0] - 1))


def _checked_last_observed(text: Text, readings: Readings) -> int:
    newest = _last_observed(readings)
    if newest < readings.day[0]:
        raise text.error(None, "it is a forecast with no observed day; give it to a command with --weather")
    # A file that is cut at the end of a line still parses.
    if readings.producer == CELESTRAK and readings.day[-1] - newest < _SHORTEST_PREDICTIONS:
        raise text.error(len(text.lines), "it lacks CelesTrak's years of monthly predictions, so it is cut short")
    return newest
