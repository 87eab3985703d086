"""Clock readings: users' times split into a day and the nanoseconds into it, before any time scale applies."""

import datetime as dt
import re
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dragmodel.earth.leap_seconds import FIRST_DAY, LAST_DAY
from dragmodel.errors import InputError, RangeError
from dragmodel.textio.dates import normalise_time
from dragmodel.units import DAY, reject_masked

type Integers = NDArray[np.int64]

SECOND_NS = 10**9
DAY_NS = 86400 * SECOND_NS
DAY_ZERO = np.datetime64("2000-01-01", "D")
ONE_DAY = np.timedelta64(1, "D")
_ORDINAL_OF_DAY_ZERO = dt.date(2000, 1, 1).toordinal()
_ISO = re.compile(
    r"(?P<year>\d{4})-(?:(?P<month>\d{1,2})-(?P<day>\d{1,2})|(?P<day_of_year>\d{3}))"
    r"(?:(?:T|\s+)(?P<hour>\d{1,2})(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d*))?)?)?)?"
    r"\s*(?:Z|UTC|GMT|(?P<sign>[+-])(?P<zone_hour>[01]\d|2[0-3])(?::?(?P<zone_minute>[0-5]\d))?)?",
    re.IGNORECASE | re.ASCII,
)
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ](?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d{3}|\.\d{6})?)?)?", re.ASCII)
"""What `datetime.fromisoformat`, which is far quicker than the general pattern, reads as that pattern does."""
_NANOSECONDS_IN = {
    "D": DAY_NS,
    "h": 3600 * SECOND_NS,
    "m": 60 * SECOND_NS,
    "s": SECOND_NS,
    "ms": 10**6,
    "us": 1000,
    "ns": 1,
}
_TICK_NS = {np.dtype(f"M8[{unit}]"): nanoseconds for unit, nanoseconds in _NANOSECONDS_IN.items()}
_UNIX_DAY_OF_DAY_ZERO = 10957


def clock_readings(time: Any) -> tuple[Integers, Integers]:
    """Days since 2000-01-01, and nanoseconds into the day, which pass 86,400 s only in a leap second."""
    if isinstance(time, str | dt.date):
        day, nanoseconds = clock_reading(time)
        return checked_days(np.asarray(day)), np.asarray(nanoseconds)
    try:
        array = np.asarray(time)
    except ValueError:
        raise InputError("time must be one time or a rectangular array of times") from None
    reject_masked(time, "time")
    if array.dtype.kind == "M":
        return _datetime64_readings(array)
    readings = np.array([clock_reading(item) for item in array.flat], dtype=np.int64).reshape(*array.shape, 2)
    return checked_days(readings[..., 0]), readings[..., 1]


def checked_days(day: Integers) -> Integers:
    """The days unchanged, if all lie in the supported years."""
    if day.size and (day.min() < FIRST_DAY or day.max() >= LAST_DAY):
        culprit = day.min() if day.min() < FIRST_DAY else day.max()
        raise RangeError(
            f"the date {DAY_ZERO + culprit * ONE_DAY} is outside the valid range, 1900-01-01 to 2249-12-31"
        )
    return day


def utc_date(utc: float) -> str:
    """The date of a count of UTC seconds since 2000-01-01, for messages."""
    return str(DAY_ZERO + int(utc // DAY) * ONE_DAY)


def _datetime64_readings(times: NDArray[np.datetime64]) -> tuple[Integers, Integers]:
    if np.isnat(times).any():
        raise InputError("time holds NaT, which is not a time")
    days = times.astype("M8[D]")
    return checked_days((days - DAY_ZERO).astype(np.int64)), (times - days).astype("m8[ns]").astype(np.int64)


def clock_reading(time: Any) -> tuple[int, int]:
    """`clock_readings` of one time, in plain integers. The day may lie outside the supported years."""
    if isinstance(time, str):
        if not _PLAIN_ISO.fullmatch(time):
            return _iso_reading(time)
        try:
            time = dt.datetime.fromisoformat(time)
        except ValueError:
            return _iso_reading(time)  # which words the refusal
    elif isinstance(time, np.datetime64):
        if tick := _TICK_NS.get(time.dtype):
            ticks = int.from_bytes(time.data, sys.byteorder, signed=True)
            day, nanoseconds = divmod(ticks * tick - _UNIX_DAY_OF_DAY_ZERO * DAY_NS, DAY_NS)
            if FIRST_DAY <= day < LAST_DAY:  # which NaT is not
                return day, nanoseconds
        days, clocks = _datetime64_readings(np.asarray(time))
        return int(days), int(clocks)
    if isinstance(time, dt.datetime) and time == time:  # pandas' NaT is a datetime that differs from itself
        seconds = (time.hour * 60 + time.minute) * 60 + time.second
        microseconds = seconds * 10**6 + time.microsecond
        if zone := time.utcoffset():
            microseconds -= zone // dt.timedelta(microseconds=1)
        carry, nanoseconds_of_day = divmod(microseconds * 1000 + getattr(time, "nanosecond", 0), DAY_NS)
        return time.toordinal() - _ORDINAL_OF_DAY_ZERO + carry, nanoseconds_of_day
    if isinstance(time, dt.date) and time == time:
        return time.toordinal() - _ORDINAL_OF_DAY_ZERO, 0
    raise InputError(f"{time!s:.80} is not a time: give an ISO string, a datetime, a datetime64 or an astropy Time")


def _iso_reading(text: str) -> tuple[int, int]:
    match = _ISO.fullmatch(text.strip()) or _ISO.fullmatch(normalise_time(text))
    if match is None:
        raise InputError(f"{str(text)!r:.80} is not an ISO time such as 2024-05-11T03:00:00")
    hour, minute, second, zone_hour, zone_minute = (
        int(match[name] or 0) for name in ("hour", "minute", "second", "zone_hour", "zone_minute")
    )
    is_leap = second == 60
    try:
        date = _date(match)
        dt.time(hour, minute, second - is_leap)
    except (ValueError, OverflowError) as error:
        raise InputError(f"{str(text)!r:.80} is not a valid time: {error}") from None
    zone = (zone_hour * 60 + zone_minute) * (-1 if match["sign"] == "-" else 1)
    carry, minute_of_day = divmod(hour * 60 + minute - zone, 1440)
    if is_leap and minute_of_day != 1439:
        raise InputError(f"{str(text)!r:.80} is not a valid time: a leap second comes only after 23:59:59 UTC")
    fraction = int((match["fraction"] or "")[:9].ljust(9, "0"))
    return date.toordinal() - _ORDINAL_OF_DAY_ZERO + carry, (minute_of_day * 60 + second) * SECOND_NS + fraction


def _date(match: re.Match[str]) -> dt.date:
    year = int(match["year"])
    if match["day_of_year"] is None:
        return dt.date(year, int(match["month"]), int(match["day"]))
    date = dt.date(year, 1, 1) + dt.timedelta(int(match["day_of_year"]) - 1)
    if date.year != year:
        raise ValueError(f"{year} has no day {match['day_of_year']}")
    return date
