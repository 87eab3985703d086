"""Instants, and the two counts of seconds that kernels use.

`tai` is seconds since 2000-01-01T00:00 TAI, and runs evenly. `utc` is seconds since 2000-01-01T00:00 UTC with
86,400 s in every day, so that it gives the date and the clock; it stands still through a leap second.
"""

import datetime as dt
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, overload

import erfa
import numpy as np
from numpy.typing import NDArray

from dragmodel.earth.calendar import (
    DAY_NS,
    DAY_ZERO,
    ONE_DAY,
    SECOND_NS,
    Integers,
    checked_days,
    clock_reading,
    clock_readings,
)
from dragmodel.earth.calendar import utc_date as utc_date
from dragmodel.earth.eop import ut1_minus_tai
from dragmodel.earth.leap_seconds import FIRST_DAY, LAST_DAY, tai_minus_utc_ns, tai_minus_utc_ns_on
from dragmodel.errors import InputError
from dragmodel.units import DAY, Floats, Numeric, as_array, as_choice, as_integer, reject_masked

JD_OF_DAY_ZERO = 2451544.5
TT_MINUS_TAI = 32.184
LAST_MICROSECOND = 1e-6
"""In a leap second `utc` waits this far before midnight."""
_AHEAD_OF_TAI_NS = {"TAI": 0, "TT": 32_184_000_000, "GPS": -19 * SECOND_NS}
TIME_SCALES = ("UTC", *_AHEAD_OF_TAI_NS, "TDB")
_TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_UNIX_SECONDS_AT_DAY_ZERO = 946_684_800
_SCALAR_TIMES = (str, dt.date, np.datetime64)
_IN_NANOSECONDS = np.dtype("M8[ns]")
_DATETIME_ZERO = dt.datetime(2000, 1, 1)
_LONGEST_QUICK_SPAN = 1e10
_FIRST_DAY_OF_WHOLE_STEPS = -10227
"""1972-01-01. Before it, a UTC day could also be short."""


@dataclass(frozen=True, eq=False)
class Epoch:
    """One instant or an array of them, held as whole nanoseconds of TAI. Build one with `Epoch.of`.

    Adding or subtracting seconds gives an `Epoch`, and subtracting another time gives seconds. An array of instants
    can be indexed, sliced and compared.

    Parameters
    ----------
    tai_ns : int or ndarray of int
        Nanoseconds since 2000-01-01T00:00 TAI. The attribute is read-only, and a writeable array is copied.

    Examples
    --------
    >>> eve = dm.Epoch.of("2016-12-31T23:59:59")
    >>> (eve + 1).iso(0)
    '2016-12-31T23:59:60'
    >>> float(dm.Epoch.of("2017-01-01") - eve)
    2.0
    """

    tai_ns: Integers

    __array_ufunc__ = None

    def __post_init__(self) -> None:
        if not _is_immutable(self.tai_ns):
            reject_masked(self.tai_ns, "tai_ns")
            object.__setattr__(self, "tai_ns", _freeze_counts(np.array(self.tai_ns, dtype=np.int64)))

    @classmethod
    def of(cls, time: TimeLike, scale: str = "UTC") -> Epoch:
        """Convert any time.

        Parameters
        ----------
        time : str, datetime, datetime64, astropy Time or Epoch, or an array of them
            A string is in ISO 8601.
        scale : {"UTC", "TAI", "TT", "GPS", "TDB"}
            The time scale of times that do not carry their own.

        Returns
        -------
        Epoch
            With the shape of `time`.
        """
        if isinstance(time, Epoch):
            return time
        if scale == "UTC" and isinstance(time, _SCALAR_TIMES) and (reading := _ordinary_reading(time)):
            return cls(_freeze_counts(reading[0] * DAY_NS + reading[1] + tai_minus_utc_ns_on(reading[0])))
        if hasattr(type(time), "jd2") or hasattr(time, "jd2"):  # the first does not run a slow property
            return _from_astropy(time)
        if isinstance(time, list | tuple) and any(isinstance(item, Epoch) or hasattr(item, "jd2") for item in time):
            return cls(np.array([cls.of(item, scale).tai_ns for item in time]))
        return cls.from_clock(*clock_readings(time), scale)

    @classmethod
    def single(cls, time: TimeLike, name: str = "time") -> Epoch:
        """Convert a time that must be one instant.

        Parameters
        ----------
        time : str, datetime, datetime64, astropy Time or Epoch
            With no zone it is UTC.
        name : str
            What the error calls `time`, if it is an array.

        Returns
        -------
        Epoch
            With no shape.
        """
        epoch = cls.of(time)
        if epoch.shape:
            raise InputError(f"{name} must be a single time, not an array of shape {epoch.shape}")
        return epoch

    @classmethod
    def from_clock(cls, day: Integers, nanoseconds: Integers, scale: str = "UTC") -> Epoch:
        """Convert the readings of a clock.

        Parameters
        ----------
        day : int or ndarray of int
            Days since 2000-01-01.
        nanoseconds : int or ndarray of int
            The time into that day, which passes 86,400 s only in a leap second.
        scale : {"UTC", "TAI", "TT", "GPS", "TDB"}
            The clock's time scale.

        Returns
        -------
        Epoch
            With the shape that the two broadcast to.
        """
        scale = as_choice(scale, TIME_SCALES, "the time scale")
        reject_masked(day, "day")
        reject_masked(nanoseconds, "nanoseconds")
        count = checked_days(np.asarray(day)) * DAY_NS + nanoseconds
        too_long = nanoseconds >= DAY_NS + (_leap_ns(day) if scale == "UTC" else 0)
        if np.any(too_long):
            date = DAY_ZERO + np.broadcast_to(day, np.shape(too_long))[too_long].flat[0] * ONE_DAY
            raise InputError(f"{date} has no leap second in {scale}, so 23:59:60 is not a valid time on it")
        tai_ns = count + tai_minus_utc_ns(day) if scale == "UTC" else count - _ahead_of_tai_ns(scale, count)
        return cls(_freeze_counts(tai_ns))

    @classmethod
    def from_utc(cls, utc: Numeric) -> Epoch:
        """Convert a count of UTC seconds.

        Parameters
        ----------
        utc : float or array_like
            Seconds since 2000-01-01T00:00 UTC, with 86,400 s in every day.

        Returns
        -------
        Epoch
            With the shape of `utc`.
        """
        day, seconds = np.divmod(as_array(utc, "s", "utc", FIRST_DAY * DAY, LAST_DAY * DAY), DAY)
        whole_day = day.astype(np.int64)
        return cls(_freeze_counts(whole_day * DAY_NS + tai_minus_utc_ns(whole_day) + _nanoseconds(seconds)))

    @property
    def tai(self) -> Floats:
        """Seconds since 2000-01-01T00:00 TAI."""
        return self.tai_ns / 1e9

    @property
    def utc(self) -> Floats:
        """Seconds since 2000-01-01T00:00 UTC, with 86,400 s in every day."""
        return _utc_count(*self.clock()) if self.shape else np.array(_utc_of_tai_ns(self.tai_ns.item()))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array of instants; empty for a single one."""
        return self.tai_ns.shape

    @property
    def datetime64(self) -> NDArray[np.datetime64]:
        """In UTC. The type has no leap second, which becomes the last nanosecond of its day."""
        day, nanoseconds = self.clock()
        return DAY_ZERO + (day * DAY_NS + np.minimum(nanoseconds, DAY_NS - 1)).astype("m8[ns]")

    def clock(self, scale: str = "UTC") -> tuple[Integers, Integers]:
        """Read a clock at these instants.

        Parameters
        ----------
        scale : {"UTC", "TAI", "TT", "GPS", "TDB"}
            The clock's time scale.

        Returns
        -------
        day, nanoseconds : ndarray of int
            Days since 2000-01-01, and the time into that day.
        """
        scale = as_choice(scale, TIME_SCALES, "the time scale")
        if scale != "UTC":
            return np.divmod(self.tai_ns + _ahead_of_tai_ns(scale, self.tai_ns), DAY_NS)
        day = self.tai_ns // DAY_NS
        day = day - (self.tai_ns - tai_minus_utc_ns(day) < day * DAY_NS)
        return day, self.tai_ns - tai_minus_utc_ns(day) - day * DAY_NS

    def iso(self, decimals: int = 6, scale: str = "UTC") -> Any:
        """Spell the instants in ISO 8601.

        Parameters
        ----------
        decimals : int
            How many decimals of a second to round to, from 0 to 9.
        scale : {"UTC", "TAI", "TT", "GPS", "TDB"}
            The time scale to show.

        Returns
        -------
        str or ndarray of str
            One string for a single instant.
        """
        tick = 10 ** (9 - as_integer(decimals, "decimals", 0, 9))
        day, nanoseconds = Epoch(self.tai_ns + tick // 2).clock(scale)
        seconds, fraction = np.divmod(nanoseconds, SECOND_NS)
        whole = np.datetime_as_string(DAY_ZERO + (day * 86400 + np.minimum(seconds, 86399)).astype("m8[s]"))
        texts = [
            (text[:-2] + "60" if second > 86399 else text) + (f".{part // tick:0{decimals}d}" if decimals else "")
            for text, second, part in zip(*(np.ravel(a).tolist() for a in (whole, seconds, fraction)), strict=True)
        ]
        return np.array(texts, dtype=str).reshape(self.shape) if self.shape else texts[0]

    def to_astropy(self) -> Any:
        """An astropy `Time` in UTC. It is built directly, since astropy's own conversion may fetch leap seconds."""
        from astropy.time import Time

        day, nanoseconds = self.clock()
        time = Time(JD_OF_DAY_ZERO + day, nanoseconds / (DAY_NS + _leap_ns(day)), format="jd", scale="utc")
        time.format = "isot"
        return time

    def __add__(self, seconds: Numeric) -> Epoch:
        if not self.shape and isinstance(seconds, float) and abs(seconds) < _LONGEST_QUICK_SPAN:
            whole = math.floor(seconds)
            tai_ns = self.tai_ns.item() + whole * SECOND_NS + round((seconds - whole) * 1e9)
            if FIRST_DAY <= tai_ns // DAY_NS < LAST_DAY:
                return Epoch(_freeze_counts(tai_ns))
        span = as_seconds(seconds, "the time span")
        checked_days(np.clip((self.tai + span) // DAY, -1e9, 1e9).astype(np.int64))
        return Epoch(_freeze_counts(np.add(self.tai_ns, _nanoseconds(span))))

    __radd__ = __add__

    @overload
    def __sub__(self, other: Epoch) -> Floats: ...
    @overload
    def __sub__(self, other: float | Floats) -> Epoch: ...
    def __sub__(self, other: Any) -> Floats | Epoch:
        if isinstance(other, Epoch) and not (self.shape or other.shape):
            ours, theirs = divmod(self.tai_ns.item(), SECOND_NS), divmod(other.tai_ns.item(), SECOND_NS)
            return np.float64((ours[0] - theirs[0]) + (ours[1] - theirs[1]) / 1e9)  # type: ignore[return-value]
        if not is_instant(other):
            return self + -as_seconds(other, "the time span")
        (seconds, part), (their_seconds, their_part) = (np.divmod(Epoch.of(e).tai_ns, SECOND_NS) for e in (self, other))
        return (seconds - their_seconds) + (part - their_part) / 1e9

    def __lt__(self, other: Epoch) -> Any:
        return self.tai_ns < other.tai_ns if isinstance(other, Epoch) else NotImplemented

    def __le__(self, other: Epoch) -> Any:
        return self.tai_ns <= other.tai_ns if isinstance(other, Epoch) else NotImplemented

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Epoch) and np.array_equal(self.tai_ns, other.tai_ns)

    def __hash__(self) -> int:
        return hash(self.tai_ns.tobytes())

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        return len(self.tai_ns)

    def __getitem__(self, index: Any) -> Epoch:
        return Epoch(self.tai_ns[index])

    def __iter__(self) -> Iterator[Epoch]:
        return (Epoch(item) for item in self.tai_ns)

    def __repr__(self) -> str:
        if not self.shape:
            return f"Epoch({self.iso()} UTC)"
        if not self.tai_ns.size:
            return "Epoch(no times)"
        first, last = Epoch(self.tai_ns.flat[[0, -1]]).iso(3)
        return f"Epoch({self.tai_ns.size} times, {first} to {last} UTC)"


def scalar_counts(time: TimeLike) -> tuple[float, float] | None:
    """The `tai` and `utc` counts of one time, in a microsecond or two; None if `time` is an array of times."""
    clock = time.item() if type(time) is np.datetime64 else time  # a datetime, from seconds to microseconds
    if type(clock) is dt.datetime and clock.tzinfo is None:
        since = clock - _DATETIME_ZERO
        if _FIRST_DAY_OF_WHOLE_STEPS <= (day := since.days) < LAST_DAY:
            utc_ns = day * DAY_NS + since.seconds * SECOND_NS + since.microseconds * 1000
            return (utc_ns + tai_minus_utc_ns_on(day)) / 1e9, utc_ns / 1e9
    if type(clock) is int and type(time) is np.datetime64 and time.dtype == _IN_NANOSECONDS:
        utc_ns = clock - _UNIX_SECONDS_AT_DAY_ZERO * SECOND_NS
        if _FIRST_DAY_OF_WHOLE_STEPS <= (day := utc_ns // DAY_NS) < LAST_DAY:
            return (utc_ns + tai_minus_utc_ns_on(day)) / 1e9, utc_ns / 1e9
    if type(time) is Epoch and not time.tai_ns.ndim:
        tai_ns = time.tai_ns.item()
        return tai_ns / 1e9, _utc_of_tai_ns(tai_ns)
    if isinstance(time, _SCALAR_TIMES) and (reading := _ordinary_reading(time)):
        utc_ns = reading[0] * DAY_NS + reading[1]
        return (utc_ns + tai_minus_utc_ns_on(reading[0])) / 1e9, utc_ns / 1e9
    if isinstance(time, list | tuple) or getattr(time, "shape", None):
        return None
    epoch = Epoch.of(time)
    return None if epoch.shape else scalar_counts(epoch)


if TYPE_CHECKING:
    from astropy.time import Time

    type TimeLike = str | dt.date | np.datetime64 | Epoch | Time | Sequence[Any] | NDArray[Any]
    """An ISO string, `datetime`, `datetime64`, astropy `Time` or `Epoch`, or an array of them. No zone means UTC."""
else:
    TimeLike = str | dt.date | np.datetime64 | Epoch | Sequence | np.ndarray  # astropy takes half a second to import


def utc_seconds(time: TimeLike) -> Floats:
    """`Epoch.of(time).utc`, without the detour through TAI for large arrays of `datetime64`."""
    if type(time) is np.ndarray and time.dtype.kind == "M" and time.size > 1:
        unit, multiple = np.datetime_data(time.dtype)
        if unit in _TICKS_PER_SECOND and multiple == 1 and time.dtype.isnative:
            ticks, per_second = time.view(np.int64), _TICKS_PER_SECOND[unit]
            clock_readings(np.array([ticks.min(), ticks.max()]).view(time.dtype))  # NaT is the least integer
            return (ticks - _UNIX_SECONDS_AT_DAY_ZERO * per_second) / per_second
    return Epoch.of(time).utc


def utc_of_tai(tai: float) -> float:
    """The `utc` count at a `tai` count."""
    day = int(tai // DAY)
    today, yesterday = tai_minus_utc_ns_on(day) / 1e9, tai_minus_utc_ns_on(day - 1) / 1e9
    return tai - today if tai - today >= day * DAY else min(tai - yesterday, day * DAY - LAST_MICROSECOND)


def tai_of_utc(utc: Floats) -> Floats:
    """The `tai` counts at `utc` counts."""
    return utc + tai_minus_utc_ns((utc // DAY).astype(np.int64)) / 1e9


def is_instant(time: Any) -> bool:
    """Whether this is a date or an array of dates, as against a length of time."""
    if isinstance(time, list | tuple):
        return len(time) > 0 and is_instant(time[0])
    kind = getattr(getattr(time, "dtype", None), "kind", "?")
    if kind == "O":
        return is_instant(np.ravel(time)[:1].tolist())
    return isinstance(time, str | dt.date | Epoch) or kind in "MU" or hasattr(time, "isot")


def as_seconds(span: Any, name: str) -> Floats:
    """A length of time in seconds, from numbers, a `timedelta`, `timedelta64`, `TimeDelta` or `Quantity`."""
    if isinstance(span, list | tuple) and not all(isinstance(item, float) or type(item) is int for item in span):
        span = [as_seconds(item, name) for item in span]
    elif isinstance(span, dt.timedelta):
        span = span.total_seconds()
    elif getattr(getattr(span, "dtype", None), "kind", "") == "m":
        try:
            span = span / np.timedelta64(1, "s")
        except TypeError:
            raise InputError(f"{name} is in months or years, whose length varies: give days or seconds") from None
    return as_array(span, "s", name)


def _is_immutable(counts: Any) -> bool:
    """Return whether `counts` is an int64 array that can be written neither directly nor through its base."""
    if type(counts) is not np.ndarray or counts.dtype != np.int64 or counts.flags.writeable:
        return False
    return counts.base is None or (type(counts.base) is np.ndarray and not counts.base.flags.writeable)


def _freeze_counts(counts: Integers | int) -> Integers:
    """Make newly computed counts read-only, so that `Epoch` keeps them without a copy."""
    array = np.asarray(counts, dtype=np.int64)
    array.setflags(write=False)
    return array


def _ordinary_reading(time: str | dt.date | np.datetime64) -> tuple[int, int] | None:
    """None for a leap second and for an early or unsupported year, which the general way checks."""
    day, nanoseconds = clock_reading(time)
    return (day, nanoseconds) if _FIRST_DAY_OF_WHOLE_STEPS <= day < LAST_DAY and nanoseconds < DAY_NS else None


def _utc_of_tai_ns(tai_ns: int) -> float:
    day = tai_ns // DAY_NS
    day -= tai_ns - tai_minus_utc_ns_on(day) < day * DAY_NS
    utc_ns = tai_ns - tai_minus_utc_ns_on(day)
    return utc_ns / 1e9 if utc_ns < (day + 1) * DAY_NS else (day + 1) * DAY - LAST_MICROSECOND


def _nanoseconds(seconds: Floats) -> Integers:
    whole = np.floor(seconds)
    return np.multiply(whole.astype(np.int64), SECOND_NS) + np.rint((seconds - whole) * 1e9).astype(np.int64)


def _utc_count(day: Integers, nanoseconds: Integers) -> Floats:
    return np.where(nanoseconds < DAY_NS, (day * DAY_NS + nanoseconds) / 1e9, (day + 1) * DAY - LAST_MICROSECOND)


def _leap_ns(day: Integers) -> Integers:
    """How much longer than 86,400 s a UTC day is, by a step; the drift of the 1960s does not count."""
    step = tai_minus_utc_ns(day + 1) - tai_minus_utc_ns(day)
    return np.where(np.abs(step) > SECOND_NS // 100, step, 0)


def _ahead_of_tai_ns(scale: str, count_ns: Integers) -> Any:
    if scale == "TDB":
        return _AHEAD_OF_TAI_NS["TT"] + _nanoseconds(erfa.dtdb(JD_OF_DAY_ZERO, count_ns / DAY_NS, 0.0, 0.0, 0.0, 0.0))
    return _AHEAD_OF_TAI_NS[scale]


def _ordinary_astropy_ns(time: Any) -> int | None:
    """The TAI of one astropy time, in plain floats. None on a day with a leap second, and for all else that is rare."""
    scale = time.scale
    if scale not in ("utc", "tai", "tt") or time.shape or time.masked:
        return None
    whole, part = divmod(float(time.jd1) - JD_OF_DAY_ZERO, 1.0)
    carry, fraction = divmod(part + float(time.jd2), 1.0)
    day, nanoseconds = int(whole + carry), round(fraction * DAY_NS)
    if not _FIRST_DAY_OF_WHOLE_STEPS <= day < LAST_DAY - 1:
        return None
    if scale != "utc":
        return day * DAY_NS + nanoseconds - _AHEAD_OF_TAI_NS[scale.upper()]
    offset = tai_minus_utc_ns_on(day)
    return day * DAY_NS + nanoseconds + offset if offset == tai_minus_utc_ns_on(day + 1) else None


def _from_astropy(time: Any) -> Epoch:
    is_time = hasattr(type(time), "sidereal_time")  # which a TimeDelta lacks
    if is_time and (tai_ns := _ordinary_astropy_ns(time)) is not None:
        return Epoch(_freeze_counts(tai_ns))
    if time.masked and np.any(time.mask):
        raise InputError("time holds masked entries")
    if time.scale in ("tcg", "tcb"):
        time = time.tt if time.scale == "tcg" else time.tdb
    if not hasattr(time, "isot") or str(time.scale).upper() not in (*TIME_SCALES, "UT1"):
        raise InputError(f"{time!r:.80} is not a time in UTC, TAI, TT, TDB, TCG, TCB or UT1")
    whole, part = np.divmod(np.asarray(time.jd1) - JD_OF_DAY_ZERO, 1.0)
    carry, fraction = np.divmod(part + np.asarray(time.jd2), 1.0)
    day = checked_days((whole + carry).astype(np.int64))
    length = DAY_NS + (_leap_ns(day) if time.scale == "utc" else 0)
    # Two doubles hold a time to about 10 ps, so this rounding restores a clock reading exactly.
    nanoseconds = np.rint(fraction * length).astype(np.int64)
    reading = (day + (nanoseconds >= length), nanoseconds % length)
    return (
        from_ut1(Epoch.from_clock(*reading, "TAI")) if time.scale == "ut1" else Epoch.from_clock(*reading, time.scale)
    )


def from_ut1(reading: Epoch) -> Epoch:
    """The instant at which UT1 shows what TAI shows at `reading`.

    By our own table, since astropy's conversion may download one. UT1 - TAI changes by 1 us in a minute.
    """
    return reading - ut1_minus_tai((reading - ut1_minus_tai(reading.tai)).tai)
