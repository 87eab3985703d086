"""The interface that every atmosphere model stands behind."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from types import EllipsisType
from typing import Any, Self

import numpy as np

from dragmodel.atmosphere import rows
from dragmodel.atmosphere.air import Air
from dragmodel.atmosphere.batch import point_sampler, sample
from dragmodel.atmosphere.correction import Correction, Departure
from dragmodel.atmosphere.correction_kernel import TERM_COUNT, density_and_terms
from dragmodel.atmosphere.error_model import ErrorModel
from dragmodel.atmosphere.sampler import GRADIENT_FORMS, sampler
from dragmodel.atmosphere.smoothing import smoothed
from dragmodel.earth.calendar import Integers
from dragmodel.earth.time import TimeLike, scalar_counts, utc_seconds
from dragmodel.errors import Diagnostic, InputError, warn_of
from dragmodel.numerics.callback import raise_pending
from dragmodel.numerics.configured import Configured
from dragmodel.numerics.routine import Bound
from dragmodel.numerics.steps import StepSeries
from dragmodel.units import DAY, Floats, Numeric, as_array, as_choice, as_integer, as_number, broadcast_shape
from dragmodel.weather import SpaceWeather
from dragmodel.weather.assumptions import MSIS_FLUX_DAYS

_DENSITY_FIELDS = {"rho": 0, "drhodz": 1, "drho_dlat": 2, "drho_dlon": 3}
_PLAIN_NUMBERS = frozenset((float, int, np.float64))
_MOST_LONGITUDE = 1e6
_MOST_REMEMBERED_DAYS = 4096
_PROBE_HEIGHTS_KM, _PROBE_LATITUDES = np.array([410.0, 230.0, 650.0]), np.array([20.0, -55.0, 70.0])
_PROBE_INDICES = (140.0, 150.0, (15.0, 48.0, 32.0, 22.0, 12.0, 9.0, 6.0))
_SAME_MODEL, _SAME_WEATHER = 1e-3, 0.03
"""The relative differences of density up to which a correction takes a model, and its indices, for its own."""


class Atmosphere(Configured, ABC):
    """The base of every atmosphere: density and its gradient at any time and place.

    An atmosphere never changes. Each ``with_`` method returns a new one, and keeps all that it was not asked to
    change. To write your own from a function, see `CustomAtmosphere`.

    Parameters
    ----------
    weather : SpaceWeather, optional
        The solar and geomagnetic indices. The default is the observed record, `SpaceWeather.current`.
    gradient : str, optional
        How the density's derivatives are found: one of `gradients`. The default is the first, which is the best.

    Attributes
    ----------
    name : str
        The model's name, such as "NRLMSISE-00".
    alt_range_km : tuple of float
        The lowest and the highest height that `at` takes, km.
    species : tuple of str
        The gases whose number densities the model gives.
    weather : SpaceWeather or None
        None for a model that ignores solar activity.
    gradient : str
        The form of the gradient in use.
    gradients : tuple of str
        The forms that the model offers.
    step_heights : tuple of float
        The heights at which its density jumps, m.
    corner_at_equator : bool
        Whether its density has a corner at the equator.
    noise : float
        The relative size of its rounding noise.
    wind : callable or None
        The wind that `with_wind` set.
    super_rotation : float
        How many times as fast as the Earth the air turns.
    correction : Correction or None
        What `with_correction` applied.
    smooth : bool
        Whether `with_smooth_indices` has spread out the steps in time.
    error_model : ErrorModel
        How far, and for how long, the real density strays from the model's.
    accommodation : float or None
        The energy accommodation that goes with the model's scale of density, if it has one.
    default_cd : float
        The drag coefficient that a `Cannonball` takes in this model if it was given none. A correction does not
        change it.

    Examples
    --------
    >>> air = dm.NRLMSISE00().with_weather(dm.SpaceWeather.constant(f107=150, f107_mean=150, ap=15))
    >>> air.name, air.gradient
    ('NRLMSISE-00', 'exact')
    """

    # A model sets the class attributes and supplies `_model`, a routine on the blocks of `rows`. If it follows the
    # Sun's activity it also supplies `_index_series`, and if it has settings of its own, `_constructor`.

    name: str
    alt_range_km: tuple[float, float]
    species: tuple[str, ...] = ()
    gradients: tuple[str, ...] = ("exact", "differences", "none")
    """The forms that `gradient=` takes; the first is the default."""
    step_heights: tuple[float, ...] = ()
    """Heights (m, ascending) at which the model's density jumps. The integrator ends a step at each."""
    corner_at_equator = False
    """Whether the density depends on the latitude's absolute value. The integrator then ends a step there too."""
    noise = 0.0
    """The relative size of any rounding noise or undeclared jumps, which the integrator then does not chase."""
    wind: Callable[..., Any] | None = None
    super_rotation = 1.0
    """How the air moves, as `with_wind` sets it."""
    correction: Correction | None = None
    smooth = False
    error_model = ErrorModel()
    """How far the real density strays from this model's. Monte Carlo studies and predictions draw on it."""
    accommodation: float | None = None
    """The energy accommodation that goes with the model's scale of density, if its data all assume the same one."""
    default_cd = 2.2
    """The drag coefficient of a `Cannonball` that was given none, which suits the model's scale of density."""

    _uses_weather = True
    _flux_days = MSIS_FLUX_DAYS
    """The days that `_index_series` draws its flux from, so that a warning falls on the days that it concerns."""
    _calls_python = False
    """If so, `at` takes one thread: more would queue for the interpreter, and a user's function may not be safe."""
    _fields: tuple[tuple[str, int], ...] = (
        ("temperature", rows.TEMPERATURE),
        ("exospheric_temperature", rows.EXOSPHERIC_TEMPERATURE),
    )
    """The fields of `_result` that the model fills besides density and species, each with its row."""
    _result: type[Air] = Air
    _difference_steps = (5.0, 1e-4)
    """For `gradient="differences"`: metres and radians."""

    def __init__(self, weather: SpaceWeather | None = None, gradient: str | None = None) -> None:
        self.weather = self._checked_weather(weather)
        self.gradient = self._checked_gradient(gradient)

    @abstractmethod
    def _model(self) -> Bound:
        """The model's routine, bound to its settings."""

    def _index_series(self, weather: SpaceWeather) -> dict[str, StepSeries]:
        """The model's indices with their lags applied, in the order of its rows: f107, f107_mean, ap, then others."""
        return {}

    def _sampled_gradient(self) -> str:
        """The form that the sampler applies to what the model gives."""
        return self.gradient

    def _without_extrapolation(self) -> Self:
        """Return the model as it was fitted, without any rule that replaces the fit outside the range of its data.

        Stored files identify a model by this form's densities, so they do not depend on that rule.
        """
        return self

    def _constructor(self) -> str:
        """The call that makes the plain model, for `repr`."""
        weather = "" if self.weather is None else f"{self.weather!r}, "
        return f"{type(self).__name__}({weather}gradient={self.gradient!r})"

    def at(
        self,
        time: TimeLike,
        lat_deg: Numeric,
        lon_deg: Numeric,
        alt_km: Numeric,
        *,
        composition: bool = True,
        threads: int | None = None,
    ) -> Air:
        """The air at geodetic points. The four arguments broadcast together.

        Parameters
        ----------
        time : str, datetime, datetime64, astropy Time or Epoch, or an array of them
            With no zone it is UTC.
        lat_deg, lon_deg : float or array_like
            Geodetic latitude and east longitude, degrees.
        alt_km : float or array_like
            Height above the WGS84 ellipsoid, km, within `alt_range_km`.
        composition : bool
            False keeps only the density and its derivatives, which takes under a third of the memory.
        threads : int, optional
            How many threads share a large array. The default is all cores; the result is the same.

        Returns
        -------
        Air
            Floats for one point, and arrays for many.

        Examples
        --------
        >>> air = dm.NRLMSISE00().at("2024-03-01T12:00", lat_deg=45, lon_deg=10, alt_km=400)
        >>> f"{air.rho:.1e} kg/m^3"
        '6.3e-12 kg/m^3'
        """
        if threads is None and (air := self._at_one_point(time, lat_deg, lon_deg, alt_km, composition)):
            return air
        points, shape = self._checked_points(time, lat_deg, lon_deg, alt_km)
        default_workers = 1 if self._calls_python else None
        workers = default_workers if threads is None else as_integer(threads, "threads", 1, 1024)
        assumptions = warn_of(self.assumptions_at(points[0]))
        detail, fields, species = self._wanted(composition)
        wanted = [*fields.values(), *(rows.SPECIES_ROWS[name] for name in species)]
        values = sample(self.sampler, detail, wanted, points, shape, workers)
        columns: list[Any] = list(values) if shape else values.tolist()
        return self._result(
            **dict(zip(fields, columns, strict=False)),
            number_density=dict(zip(species, columns[len(fields) :], strict=True)),
            assumptions=assumptions,
        )

    def correction_at(self, time: TimeLike, lat_deg: Numeric, lon_deg: Numeric, alt_km: Numeric) -> Departure:
        """The factor that `with_correction` puts on the density at these points, with its uncertainty.

        Parameters
        ----------
        time, lat_deg, lon_deg, alt_km
            As for `at`.

        Returns
        -------
        factor : float or ndarray
            The corrected density over the model's.
        sigma : float or ndarray
            One standard deviation of its logarithm. It leaves out structure finer than the correction can hold.

        Examples
        --------
        >>> air, time = dm.NRLMSISE00(), np.arange("2024-03-01", "2024-03-02", 300, "M8[s]")
        >>> rho = 1.3 * air.at(time, 0, 0, 400).rho
        >>> correction = dm.assimilate(air, [{"time": time, "lat_deg": 0, "lon_deg": 0, "alt_km": 400, "rho": rho}])
        >>> print(f"{air.with_correction(correction).correction_at('2024-03-01T12:00', 0, 0, 400).factor:.1f}")
        1.3
        """
        if self.correction is None:
            raise InputError(f"this {self.name} has no correction: apply one with with_correction")
        points, shape = self._checked_points(time, lat_deg, lon_deg, alt_km)
        warn_of(self.assumptions_at(points[0]))
        utc, *place = (np.broadcast_to(values, shape).ravel() for values in points)
        factor, sigma = self.correction._departure(utc, self._plain._density_and_terms(utc, *place)[1])
        return Departure(factor.reshape(shape)[()], sigma.reshape(shape)[()])

    def indices(self, time: TimeLike) -> dict[str, Floats]:
        """The solar and geomagnetic indices that the model takes at these times, with its own lags and means.

        Parameters
        ----------
        time : str, datetime, datetime64, astropy Time or Epoch, or an array of them
            With no zone it is UTC.

        Returns
        -------
        dict of str to ndarray
            "f107" and "f107_mean" in solar flux units, "ap", and any others of the model's, as they stand between
            their steps. It is empty for a model that ignores solar activity.

        Examples
        --------
        >>> float(dm.NRLMSISE00().indices("2024-05-11T03:00")["ap"])
        271.0
        """
        utc = utc_seconds(time)
        warn_of(self.assumptions_at(utc))
        return {name: series.at(utc) for name, series in self._series.items()}

    def with_weather(self, weather: SpaceWeather) -> Self:
        """The same model under other space weather.

        Parameters
        ----------
        weather : SpaceWeather
            The indices to use.

        Returns
        -------
        Atmosphere

        Examples
        --------
        >>> quiet = dm.NRLMSISE00().with_weather(dm.SpaceWeather.constant(f107=70, f107_mean=70, ap=4))
        >>> float(quiet.indices("2040-01-01")["f107"])
        70.0
        """
        return self._replaced(weather=self._checked_weather(weather))

    def with_gradient(self, gradient: str) -> Self:
        """The same model with another form of the gradient.

        Parameters
        ----------
        gradient : str
            One of `gradients`.

        Returns
        -------
        Atmosphere

        Examples
        --------
        >>> dm.NRLMSISE00().with_gradient("none").at("2024-03-01", 0, 0, 400).drhodz
        0.0
        """
        return self._replaced(gradient=self._checked_gradient(gradient))

    def with_wind(
        self,
        wind: Callable[..., Any] | EllipsisType | None = ...,
        *,
        super_rotation: Numeric | None = None,
    ) -> Self:
        """The same model, with air that turns `super_rotation` times as fast as the Earth, and `wind` on top of that.

        Whichever of the two is not given stays as it was. With neither, the air turns with the Earth again.

        Parameters
        ----------
        wind : callable or None, optional
            It takes the arguments of a `CustomAtmosphere`'s function, and returns (east, north, up) in m/s. None
            removes a wind.
        super_rotation : float, optional
            From 0 to 3. It is 1 until it is set.

        Returns
        -------
        Atmosphere

        Examples
        --------
        >>> windy = dm.NRLMSISE00().with_wind(lambda lat_deg: (100.0, 0.0)).with_wind(super_rotation=1.2)
        >>> windy.wind(0), windy.super_rotation
        ((100.0, 0.0), 1.2)
        """
        if wind is ... and super_rotation is None:
            return self._replaced(wind=None, super_rotation=1.0)
        turning = self.super_rotation if super_rotation is None else super_rotation
        return self._replaced(
            wind=self.wind if wind is ... else wind, super_rotation=as_number(turning, "", "super_rotation", 0.0, 3.0)
        )

    def with_correction(self, correction: Correction | None) -> Self:
        """The same model, with its density and every species multiplied by a correction that was estimated for it.

        Parameters
        ----------
        correction : Correction or None
            From `assimilate` or `read_correction`. It replaces any earlier one, and None removes that.

        Returns
        -------
        Atmosphere

        Raises
        ------
        InputError
            If the correction was estimated for another model, or for this one with other settings.

        Examples
        --------
        >>> air, time = dm.NRLMSISE00(), np.arange("2024-03-01", "2024-03-02", 300, "M8[s]")
        >>> rho = 1.3 * air.at(time, 0, 0, 400).rho
        >>> correction = dm.assimilate(air, [{"time": time, "lat_deg": 0, "lon_deg": 0, "alt_km": 400, "rho": rho}])
        >>> print(f"{np.mean(air.with_correction(correction).at(time, 0, 0, 400).rho / rho):.2f}")
        1.00
        """
        if correction is None:
            return self._replaced(correction=None)
        if not isinstance(correction, Correction):
            raise InputError(
                f"correction must be a Correction, from assimilate or read_correction, not {correction!r:.80}"
            )
        stored = correction._stored
        difference = _largest_difference(self._model_probe(stored.weather_probe[0, 0]), stored.model_probe)
        if difference > _SAME_MODEL:
            other = self.name if self.name != stored.model else f"one of that name that differs by {difference:.1%}"
            raise InputError(
                f"the correction was estimated for {stored.model}, and does not hold for {other}: "
                "use the same model with the same settings, or assimilate again"
            )
        return self._replaced(correction=correction)

    def with_smooth_indices(self, smooth: bool = True) -> Self:
        """The same model, with each step in time spread smoothly over the hour around it.

        The indices change every three hours and the date at midnight, and the density jumps with them. dragmodel's
        own integrator stops at each jump. Use this mode for one that cannot. Outside those hours nothing changes.

        Parameters
        ----------
        smooth : bool
            False brings the steps back.

        Returns
        -------
        Atmosphere

        Examples
        --------
        >>> times = ["2024-05-10T17:59:59.9", "2024-05-10T18:00:00.1"]
        >>> before, after = dm.NRLMSISE00().with_smooth_indices().at(times, 60, 0, 400).rho
        >>> print(f"{after / before:.3f}")
        1.000
        """
        return self._replaced(smooth=bool(smooth))

    @property
    def sources(self) -> tuple[tuple[str, str], ...]:
        """The name and SHA-256 of each file behind the weather and the correction."""
        return (*(self.weather.sources if self.weather else ()), *(self.correction._files if self.correction else ()))

    @cached_property
    def sampler(self) -> Bound:
        """The compiled routine through which forces and plugins reach the model."""
        offsets: dict[int, int] = {}
        values, directory = [np.zeros(1)], []
        for series in self._series.values():
            if id(series.values) not in offsets:  # the lags of one series share their values
                offsets[id(series.values)] = sum(map(len, values))
                values.append(series.values)
            directory.append((series.start, series.step, len(series.values) - 1, offsets[id(series.values)]))
        indices = {"series": len(directory), "directory": directory, "indices": np.concatenate(values)}
        model = smoothed.bind(model=self._model(), **indices) if self.smooth else self._model()
        return sampler.bind(
            model=model if self.correction is None else self.correction._applied_to(model),
            form=GRADIENT_FORMS.index(self._sampled_gradient()),
            bottom=self.alt_range_km[0] * 1e3,
            top=self.alt_range_km[1] * 1e3,
            height_step=self._difference_steps[0],
            angle_step=self._difference_steps[1],
            **indices,
        )

    def assumptions_at(self, utc: Floats) -> list[Diagnostic]:
        """What the density at some times rests on besides observed indices.

        Parameters
        ----------
        utc : ndarray
            Seconds since 2000-01-01, as `Epoch.utc` gives them. One that the weather does not cover is an error.

        Returns
        -------
        list of Diagnostic
            A record for each forecast, repaired index or correction.
        """
        if not utc.size or (self.weather is None and self.correction is None):
            return []
        first, last = (float(utc), float(utc)) if utc.ndim == 0 else (utc.min(), utc.max())
        if utc.size > 10 * ((last - first) // DAY):  # so dense that nearly every day is met; sorting would be slow
            return self.assumptions_between(first, last)
        return self._assumptions(np.unique(utc // DAY).astype(np.int64))

    def assumptions_between(self, first_utc: float, last_utc: float) -> list[Diagnostic]:
        """As `assumptions_at`, for a whole span.

        Parameters
        ----------
        first_utc, last_utc : float
            Its ends, in seconds since 2000-01-01.

        Returns
        -------
        list of Diagnostic
        """
        first, last = math.floor(first_utc / DAY), math.floor(last_utc / DAY)
        return list(self.assumptions_on(first)) if first == last else self._assumptions(np.arange(first, last + 1))

    def assumptions_on(self, day: int) -> tuple[Diagnostic, ...]:
        """As `assumptions_at`, for one day. The answer is remembered, so a loop may ask at every step.

        Parameters
        ----------
        day : int
            Days since 2000-01-01.

        Returns
        -------
        tuple of Diagnostic
        """
        known = self._daily_assumptions
        if (notes := known.get(day)) is None:
            if len(known) >= _MOST_REMEMBERED_DAYS:
                known.clear()
            notes = known[day] = tuple(dict.fromkeys(self._assumptions(np.array([day]))))
        return notes

    def long_term_assumptions(self) -> list[Diagnostic]:
        """What a run over years rests on besides the indices, such as a trend.

        Returns
        -------
        list of Diagnostic
        """
        return []

    def step_times(self, first_utc: float, last_utc: float) -> Floats:
        """The times in a span at which the density may jump: each midnight, and each change of an index.

        Parameters
        ----------
        first_utc, last_utc : float
            Its ends, in seconds since 2000-01-01, as `Epoch.utc` gives them.

        Returns
        -------
        ndarray
            In the same seconds. The smooth mode has none, but for the midnights of a model that runs in Python, such
            as MSIS 2, which may keep a calendar of its own.
        """
        midnights = DAY * np.arange(math.ceil(first_utc / DAY), math.floor(last_utc / DAY) + 1, dtype=np.float64)
        if self.smooth:
            return midnights if self._calls_python else midnights[:0]
        return np.unique(np.concatenate([midnights, *(s.changes(first_utc, last_utc) for s in self._series.values())]))

    def __repr__(self) -> str:
        correction = "" if self.correction is None else f".with_correction({self.correction!r})"
        return f"{self._constructor()}{correction}{'.with_smooth_indices()' * self.smooth}"

    def _at_one_point(self, time: TimeLike, lat_deg: Any, lon_deg: Any, alt_km: Any, composition: bool) -> Air | None:
        """None unless the arguments are one valid point in plain numbers, so that the general way reports faults."""
        bottom, top = self.alt_range_km
        if not (
            type(lat_deg) in _PLAIN_NUMBERS
            and type(lon_deg) in _PLAIN_NUMBERS
            and type(alt_km) in _PLAIN_NUMBERS
            and -90.0 <= lat_deg <= 90.0
            and -_MOST_LONGITUDE <= lon_deg <= _MOST_LONGITUDE
            and bottom <= alt_km <= top
            and (counts := scalar_counts(time))
        ):
            return None
        utc = counts[1]
        if assumptions := self.assumptions_on(int(utc // DAY)):
            warn_of(assumptions)
        air_at = self._whole_air_at if composition else self._density_at
        return air_at(utc, float(alt_km), float(lat_deg), float(lon_deg), assumptions)

    def _checked_points(
        self, time: TimeLike, lat_deg: Numeric, lon_deg: Numeric, alt_km: Numeric
    ) -> tuple[tuple[Floats, Floats, Floats, Floats], tuple[int, ...]]:
        """As `sample` takes them, with the shape that they broadcast to."""
        utc = utc_seconds(time)
        latitude = as_array(lat_deg, "deg", "lat_deg", -90.0, 90.0)
        longitude = as_array(lon_deg, "deg", "lon_deg", -_MOST_LONGITUDE, _MOST_LONGITUDE)
        height = as_array(alt_km, "km", f"{self.name}: alt_km", *self.alt_range_km)
        shape = broadcast_shape(time=utc.shape, lat_deg=latitude.shape, lon_deg=longitude.shape, alt_km=height.shape)
        return (utc, height, latitude, longitude), shape

    def _wanted(self, composition: bool) -> tuple[int, dict[str, int], tuple[str, ...]]:
        """The sampler's `detail`, the result's fields with their rows, and the species."""
        if not composition:
            return rows.GRADIENT, _DENSITY_FIELDS, ()
        return rows.GRADIENT | rows.COMPOSITION, _DENSITY_FIELDS | dict(self._fields), self.species

    @cached_property
    def _whole_air_at(self) -> Callable[..., Air | None]:
        return point_sampler(self.sampler, self._result, *self._wanted(True))

    @cached_property
    def _density_at(self) -> Callable[..., Air | None]:
        return point_sampler(self.sampler, self._result, *self._wanted(False))

    @cached_property
    def _daily_assumptions(self) -> dict[int, tuple[Diagnostic, ...]]:
        return {}

    def _assumptions(self, days: Integers) -> list[Diagnostic]:
        """On days in ascending order."""
        notes = [] if self.weather is None else self.weather.assumptions(days, self._flux_days)
        if self.correction is None or not days.size:
            return notes
        notes = notes + self.correction._assumptions_on(days[0], days[-1])
        if self.correction._reaches(days[0] * DAY, (days[-1] + 1) * DAY) and self._weather_change > _SAME_WEATHER:
            message = (
                "the correction was estimated under other space weather, so it may not hold: over its dates this "
                f"weather changes the model's density by up to {self._weather_change:.0%}"
            )
            notes.append(Diagnostic("correction_weather_mismatch", message, density_change=self._weather_change))
        return notes

    @cached_property
    def _plain(self) -> Atmosphere:
        """The model as a correction is estimated for it."""
        return self._replaced(correction=None, smooth=False)

    @cached_property
    def _weather_change(self) -> float:
        assert self.correction is not None
        utc, densities = self.correction._stored.weather_probe
        return _largest_difference(self._weather_probe(utc), densities)

    def _model_probe(self, utc: float) -> Floats:
        """Densities that tell this model, with its settings, from any other, whatever the weather."""
        steady = self._plain._without_extrapolation().with_weather(SpaceWeather.constant(*_PROBE_INDICES))
        points = (np.asarray(utc), _PROBE_HEIGHTS_KM, _PROBE_LATITUDES, np.zeros(1))
        return np.asarray(sample(steady.sampler, 0, [rows.DENSITY], points, _PROBE_HEIGHTS_KM.shape, 1)[0])

    def _weather_probe(self, utc: Floats) -> Floats:
        """Densities that tell this model's weather at these times from any other."""
        points = (utc, _PROBE_HEIGHTS_KM[:1], _PROBE_LATITUDES[:1], np.zeros(1))
        return np.asarray(sample(self._plain.sampler, 0, [rows.DENSITY], points, utc.shape, 1)[0])

    def _density_and_terms(
        self, utc: Floats, alt_km: Floats, lat_deg: Floats, lon_deg: Floats
    ) -> tuple[Floats, Floats]:
        """The density at a list of points, and a row of a correction's terms for each."""
        points = np.array([utc, alt_km * 1e3, np.radians(lat_deg), np.radians((lon_deg + 180.0) % 360.0 - 180.0)])
        results = density_and_terms.bind(sampler=self.sampler).run(points, 1 + TERM_COUNT, 0)
        raise_pending()
        return results[0], results[1:].T

    @cached_property
    def _series(self) -> dict[str, StepSeries]:
        series = {} if self.weather is None else self._index_series(self.weather)
        if len(series) > rows.MOST_INDICES:
            raise InputError(f"{self.name} takes {len(series)} indices, but there is room for {rows.MOST_INDICES}")
        return series

    def _checked_weather(self, weather: SpaceWeather | None) -> SpaceWeather | None:
        if weather is not None and not isinstance(weather, SpaceWeather):
            raise InputError(f"weather must be a SpaceWeather, such as SpaceWeather.bundled(), not {weather!r:.80}")
        if not self._uses_weather:
            return None
        return SpaceWeather.current() if weather is None else weather

    def _checked_gradient(self, gradient: str | None) -> str:
        return self.gradients[0] if gradient is None else as_choice(gradient, self.gradients, f"{self.name}: gradient")


def _largest_difference(densities: Floats, expected: Floats) -> float:
    """Relative to the smaller of each pair."""
    if densities.shape != expected.shape:
        return math.inf
    return float(np.max(np.abs(densities - expected) / np.maximum(np.minimum(densities, expected), 1e-100)))
