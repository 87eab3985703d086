"""The indices that drive the atmosphere models."""

from collections.abc import Sequence
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from dragmodel.earth.calendar import DAY_ZERO, ONE_DAY, Integers
from dragmodel.earth.leap_seconds import LAST_DAY
from dragmodel.earth.time import Epoch, TimeLike, utc_seconds
from dragmodel.errors import Diagnostic, FileError, InputError, RangeError, warn, warn_of
from dragmodel.numerics.steps import StepSeries
from dragmodel.textio.text import read_text
from dragmodel.textio.unpacking import FilePath
from dragmodel.units import DAY, HOUR, YEAR, Floats, Numeric, as_integer, as_number, reject_masked
from dragmodel.weather.assumptions import MSIS_FLUX_DAYS, FluxDays, assumptions_of, notes_on_means
from dragmodel.weather.constant import MSIS_HISTORY, ConstantIndices
from dragmodel.weather.indices import kp_of_ap, running_mean
from dragmodel.weather.past_cycles import PastCycles
from dragmodel.weather.readers.detect import read_indices
from dragmodel.weather.record import HISTORY, OBSERVED, SLOTS, Record, date_of
from dragmodel.weather.scenarios import Future, extend, future_of_file
from dragmodel.weather.splicing import known_before, set_into
from dragmodel.weather.store import downloaded_table
from dragmodel.weather.table import BUNDLED, unpacked

_SLOT = 3 * HOUR
_DEFAULT_REACH = round(125 * YEAR / DAY)
_MARGIN = 200
"""Days kept beyond a span that is asked for, so that centred means are whole within it."""
_HISTORY = 2200
"""Days kept before such a span, for the models that take the mean flux of the last six years."""


class SpaceWeather:
    """Solar flux and geomagnetic activity through time. It never changes once made.

    Get one from `bundled`, `current`, `from_file` or `constant`, and give it to an atmosphere model. The series, such
    as `f107` and `ap`, are for writers of models: their ``at`` takes seconds of UTC since 2000 and checks no range.

    Parameters
    ----------
    name : str
        Where the indices come from.
    record : Record
        The daily values. The methods named above build it.
    sources : tuple of (str, str), optional
        The files behind it.
    future : Future, optional
        What follows the observed days.

    Attributes
    ----------
    name : str
        Where the indices come from, and what follows them.
    sources : tuple of (str, str)
        The name and SHA-256 of each file that `from_file` or `extended` read.

    Examples
    --------
    >>> weather = dm.SpaceWeather.bundled()
    >>> float(weather.at("2003-10-29T07:00")["ap"])
    400.0
    >>> weather.extended("constant:70").scenario
    'a constant F10.7 of 70 and Ap of 13'
    """

    name: str
    sources: tuple[tuple[str, str], ...]
    _record: Record
    _future: Future

    def __init__(
        self, name: str, record: Record, sources: tuple[tuple[str, str], ...] = (), future: Future | None = None
    ) -> None:
        vars(self).update(name=name, sources=sources, _record=record, _future=future or Future())

    @staticmethod
    def bundled() -> SpaceWeather:
        """CelesTrak's record since 1957 and its predictions, as shipped with the package."""
        return _bundled()

    @staticmethod
    def current() -> SpaceWeather:
        """The record that `dragmodel weather update` fetched, unless the bundled one is observed to a later day."""
        path = downloaded_table()
        try:
            status = path.stat()
        except OSError:
            return _bundled()
        return _newest(path, status.st_mtime_ns, status.st_size)

    @staticmethod
    def from_file(path: FilePath, percentile: float = 50.0) -> SpaceWeather:
        """Read a file of CelesTrak, GFZ, SWPC or MSFC, or a table of your own.

        The days before the file come from `current()`, and so do the days after a file that has no forecast. A file
        that is only a monthly forecast becomes the weather's `scenario`.

        Parameters
        ----------
        path : str or Path
            The file. Its format is found from its content.
        percentile : float
            The column of a monthly forecast that has several, such as 5, 50 or 95 in MSFC's.

        Returns
        -------
        SpaceWeather
            The file's values on every day that it covers.
        """
        text = read_text(path)
        percentile = as_number(percentile, "", "percentile", 0, 100)
        own = read_indices(text, percentile).record()
        name, base = Path(text.name).name + (f" at {percentile:g}%" if percentile != 50 else ""), SpaceWeather.current()
        around, source = base._record, (text.name, text.sha256)
        if own.first_day > around.last_day + 1:
            around = extend(around, "predicted", own.first_day - 1)[1]
        record = set_into(own, around, (name, base.name))
        future = future_of_file(own, name, percentile, source)
        name = name if record.flags.size == own.flags.size else f"{name} with the {base.name}"
        return SpaceWeather(name, record, (source,), future)

    @staticmethod
    def constant(
        f107: Numeric | None = None, f107_mean: Numeric | None = None, ap: Numeric | None = None
    ) -> SpaceWeather:
        """The same indices at all times.

        Parameters
        ----------
        f107, f107_mean : float, optional
            The daily flux and its 81-day mean, in solar flux units. One stands for both, and the default is 150.
        ap : float or array_like, optional
            The daily Ap, or the seven values of an MSIS history. The default is 15.

        Returns
        -------
        SpaceWeather
            Weather with no first or last day.
        """
        return _Constant(ConstantIndices.checked(f107, f107_mean, ap))

    def extended(self, scenario: FilePath = "predicted", until: TimeLike = None) -> SpaceWeather:
        """This record and then a future Sun.

        Parameters
        ----------
        scenario : str or Path
            "mean-cycle[:PERCENTILE]", "cycle:NUMBER", "constant:F107[,AP]", "random[:SEED]", or a forecast file as
            "FILE[:PERCENTILE]". The default, "predicted", goes on with this weather's own `scenario` if it has one,
            and otherwise with the record's predictions and then an average cycle.
        until : time, optional
            The last date that is needed. The default is 125 years after the last observed day.

        Returns
        -------
        SpaceWeather
            It keeps a chosen scenario through longer runs and through Monte Carlo samples.
        """
        last_day, going_on = self._horizon(until), scenario == "predicted"
        if going_on and self.scenario is not None and last_day <= self._record.last_day:
            return self
        name, record, future = extend(self._record, scenario, last_day, self._future)
        if going_on and record.last_day == self._record.last_day:
            return self
        name = f"{self.name if going_on and future.scenario == 'predicted' else self._origin}, then {name}"
        return SpaceWeather(name, record, tuple(dict.fromkeys(self.sources + future.sources)), future)

    def as_of(self, time: TimeLike) -> SpaceWeather:
        """What was known at a past time: the days observed before it, and then a forecast made from those alone.

        Parameters
        ----------
        time : str, datetime, Time or Epoch
            The first day that is unknown.

        Returns
        -------
        SpaceWeather
            Any `scenario` is cut off with the later days. `extended` adds one again.
        """
        day, first = _day_of(time, "as_of"), self._record.first_day
        if day > self._record.observed().last_day + 1:
            return self.extended()
        if day <= first:
            raise RangeError(f"as_of = {date_of(day)} must be after the record's first day, {date_of(first)}")
        name = f"{self._origin} as of {date_of(day)}"
        return SpaceWeather(name, known_before(self._record, day), self.sources).extended()

    def random_future(
        self, seed: int | Sequence[int] | np.random.Generator = 0, start: TimeLike = None, until: TimeLike = None
    ) -> SpaceWeather:
        """The observed record and then one draw from its solar cycles, for Monte Carlo studies.

        Parameters
        ----------
        seed : int, sequence of int, or numpy.random.Generator
            The same seed gives the same future.
        start, until : time, optional
            The span to cover: by default from the last observed day, for 125 years. A shorter span is quicker, and
            holds the same values.

        Returns
        -------
        SpaceWeather
            Weather whose `scenario` is this draw.
        """
        try:
            random = np.random.default_rng(seed)
        except TypeError, ValueError:
            raise InputError(f"seed must be a whole number from 0, or a sequence of them, not {seed!r:.80}") from None
        observed, last_day = self._cycles.observed, self._horizon(until)
        first_day = observed.last_day if start is None else _day_of(start, "start")
        if last_day - _MARGIN < first_day:
            raise InputError(f"until, {date_of(last_day - _MARGIN)}, is before start, {date_of(first_day)}")
        recent = observed.between(min(first_day - _HISTORY, observed.last_day), observed.last_day)
        record = recent.followed_by(self._cycles.drawn(random, last_day)).between(recent.first_day, last_day)
        return SpaceWeather(f"{self._origin}, then a random future", record, self.sources, Future("a random future"))

    def at(self, time: TimeLike) -> dict[str, Floats]:
        """The indices at these times, with no lag. A model's own are given by its `indices`.

        Parameters
        ----------
        time : time or array of times
            Within `span`.

        Returns
        -------
        dict
            ``f107``, ``raw_f107`` and ``f107_mean`` in solar flux units, and ``ap_daily``, ``ap`` and ``kp``.
        """
        utc = utc_seconds(time)
        warn_of(self.assumptions(np.unique(utc // DAY).astype(np.int64), MSIS_FLUX_DAYS._replace(lag=0)))
        series = {"f107": self.f107, "raw_f107": self.raw_f107, "f107_mean": self.f107_mean()}
        series |= {"ap_daily": self.ap_daily, "ap": self.ap, "kp": self.kp}
        return {name: values.at(utc) for name, values in series.items()}

    @property
    def scenario(self) -> str | None:
        """The name of the future that was chosen for this weather; None if it has only the record's predictions.

        Monte Carlo samples of a lifetime keep a chosen future, and otherwise draw a Sun each.
        """
        return self._future.name

    @property
    def span(self) -> tuple[np.datetime64, np.datetime64] | None:
        """The first and the last day covered. Constant weather has no ends."""
        return DAY_ZERO + self._record.first_day * ONE_DAY, DAY_ZERO + self._record.last_day * ONE_DAY

    @cached_property
    def last_observed(self) -> np.datetime64 | None:
        """The last day that was measured, not forecast."""
        day = self._record.last_day_with(self._record.flags & OBSERVED > 0)
        return None if day is None else DAY_ZERO + day * ONE_DAY

    @cached_property
    def f107(self) -> StepSeries:
        """The daily flux at the Earth (not adjusted to 1 AU) in solar flux units, without radio bursts."""
        return self._series(self._record.f107)

    @cached_property
    def raw_f107(self) -> StepSeries:
        """The daily flux as measured, bursts and all."""
        return self._series(self._record.raw_f107)

    def f107_mean(self, days: int = 81) -> StepSeries:
        """The running mean of `f107`, in solar flux units.

        Parameters
        ----------
        days : int
            The width of the window, which is centred on each day.
        """
        width = as_integer(days, "days", 1, 10_000)
        means = vars(self).setdefault("_means", {})
        if width not in means:
            means[width] = self._series(running_mean(self._record.f107, width // 2, (width - 1) // 2))
        return means[width]

    @cached_property
    def ap_daily(self) -> StepSeries:
        """The daily Ap: the mean of the day's eight values of `ap`."""
        return self._series(self._record.ap_daily)

    @cached_property
    def ap(self) -> StepSeries:
        """The 3-hourly ap, or the daily Ap on days without it."""
        return self._series(self._record.ap.ravel(), _SLOT)

    @cached_property
    def kp(self) -> StepSeries:
        """`ap` on the Kp scale, 0 to 9."""
        return self._series(kp_of_ap(self.ap.values), _SLOT)

    @cached_property
    def has_ap_history(self) -> StepSeries:
        """1 on days with 3-hourly values, and 0 on others."""
        return self._series((self._record.flags & HISTORY > 0).astype(np.float64))

    @cached_property
    def ap_history(self) -> tuple[StepSeries, ...]:
        """MSIS's seven: daily Ap, ap now and 3, 6 and 9 hours before, and its means 12-33 and 36-57 hours before."""
        mean = self._series(running_mean(self.ap.values, SLOTS - 1, 0), _SLOT)
        recent = (self.ap.lagged(slots * _SLOT) for slots in range(4))
        return (self.ap_daily, *recent, mean.lagged(12 * HOUR), mean.lagged(36 * HOUR))

    def assumptions(self, days: Integers, flux: FluxDays = MSIS_FLUX_DAYS) -> list[Diagnostic]:
        """What the indices on some days rest on. A day that is not covered is a `RangeError`.

        Parameters
        ----------
        days : array of int
            Days counted from 2000-01-01.
        flux : FluxDays
            The lag of a model's daily flux and the reach of its mean, in days. The default is that of MSIS.

        Returns
        -------
        list of Diagnostic
            One for each forecast, default or repair.
        """
        reject_masked(days, "days")
        days, record = np.ravel(days), self._noted(flux)
        if not days.size:
            return []
        first, last = int(days.min()), int(days.max())
        if first < record.first_day or last > record.last_day:
            early = first < record.first_day
            remedy = "" if early else "weather.extended() adds a forecast, and "
            raise RangeError(
                f"{date_of(first if early else last)} is outside the space weather ({self.name}), which covers "
                f"{date_of(record.first_day)} to {date_of(record.last_day)}; {remedy}"
                "SpaceWeather.constant (--f107, --ap) holds at any time"
            )
        return assumptions_of(record, days, first, last, flux)

    def __repr__(self) -> str:
        return f"SpaceWeather({self.name}, {date_of(self._record.first_day)} to {date_of(self._record.last_day)})"

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a SpaceWeather cannot be changed, so {name} cannot be set")

    def __reduce__(self) -> tuple[Any, tuple]:
        parts = (self.name, self._record, self.sources, self._future)
        return (_bundled, ()) if self is _bundled() else (SpaceWeather, parts)

    def _noted(self, flux: FluxDays) -> Record:
        records = vars(self).setdefault("_noted_records", {})
        if flux not in records:
            records[flux] = self._record.noting(*notes_on_means(self._record, flux))
        return records[flux]

    @cached_property
    def _cycles(self) -> PastCycles:
        record, kept_to = self._record, self._future.kept_to
        return PastCycles(record.observed() if kept_to is None else record.between(record.first_day, kept_to))

    @property
    def _origin(self) -> str:
        return self.name.partition(", then ")[0]

    def _horizon(self, until: TimeLike) -> int:
        if until is None:
            return min(self._record.observed().last_day + _DEFAULT_REACH, LAST_DAY)
        return _day_of(until, "until") + _MARGIN

    def _series(self, values: Floats, step: float = DAY) -> StepSeries:
        values.setflags(write=False)
        return StepSeries(self._record.first_day * DAY, step, values)


class _Constant(SpaceWeather):
    """The same indices at all times. It has no future but itself."""

    _indices: ConstantIndices

    def __init__(self, indices: ConstantIndices) -> None:
        super().__init__(indices.name, indices.record(), future=Future(indices.name))
        history = tuple(self._series(np.array([value])) for value in np.resize(indices.ap, MSIS_HISTORY))
        vars(self).update(_indices=indices, ap_history=history)

    def extended(self, scenario: FilePath = "predicted", until: TimeLike = None) -> SpaceWeather:
        if scenario != "predicted":
            raise InputError(f"the scenario {scenario!r:.80} continues a record, but this weather is {self.name}")
        return self

    def as_of(self, time: TimeLike) -> SpaceWeather:
        return self

    def random_future(self, seed: Any = 0, start: TimeLike = None, until: TimeLike = None) -> SpaceWeather:
        return self

    @property
    def span(self) -> None:
        return None

    def f107_mean(self, days: int = 81) -> StepSeries:
        return self._series(np.array([self._indices.f107_mean]))

    def assumptions(self, days: Integers, flux: FluxDays = MSIS_FLUX_DAYS) -> list[Diagnostic]:
        return []

    def __repr__(self) -> str:
        return f"SpaceWeather({self.name})"

    def __reduce__(self) -> tuple[Any, tuple]:
        return _Constant, (self._indices,)


@cache
def _bundled() -> SpaceWeather:
    return SpaceWeather("bundled CelesTrak record", unpacked(BUNDLED).record())


@lru_cache(maxsize=1)
def _newest(path: Path, *version: int) -> SpaceWeather:
    """`version` tells a new download from the one in the cache."""
    try:
        record = unpacked(path).record()
    except FileError as error:
        message = f"{error}; the bundled space weather is used until `dragmodel weather update` replaces that file"
        warn(Diagnostic("downloaded_weather_unreadable", message, file=str(path)))
        return _bundled()
    base = _bundled()._record
    if record.observed().last_day < base.observed().last_day:
        return _bundled()
    return SpaceWeather("downloaded record", set_into(record, extend(base, "predicted", record.first_day - 1)[1]))


def _day_of(time: TimeLike, name: str) -> int:
    return int(Epoch.single(time, name).utc // DAY)
