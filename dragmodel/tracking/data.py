"""Ranges and range rates from ground stations."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dragmodel.earth.state import FARTHEST, FASTEST
from dragmodel.earth.time import Epoch, TimeLike
from dragmodel.errors import Diagnostic, InputError
from dragmodel.tracking.station import Station, as_stations
from dragmodel.units import Floats, Numeric, as_array, as_positive

PASS_GAP = 1800.0
"""Seconds. A station that has measured nothing for longer starts a new pass."""

SIGNAL = np.dtype(
    [
        ("satellite_lag", float),  # the signal is at the satellite this many light times after the time tag
        ("station_lag", float),  # and at the station this many; for a two-way signal, midway between its two visits
        ("count_s", float),  # a range rate is the mean over this long, centred on the time tag
        ("modulus_m", float),  # a range is known only modulo this, unless it is zero
        ("site_offset", float, 3),  # from the `Station` to where the telescope is then, in the ITRF
        ("zenith_delay", float),  # the troposphere's, m
        ("temperature", float),  # at the station, K
        ("is_raw", bool),  # whether the range still holds the relativistic delay
        ("is_to_centre", bool),  # whether it has already been referred to the satellite's centre of mass
        ("is_laser", bool),
    ]
)
"""How a measurement was made. All zeros stand for plain geometry at one instant."""


@dataclass(frozen=True, init=False, eq=False)
class Tracking:
    """Ranges, range rates or both, from ground stations to one satellite.

    Values given here are geometric, at the instant when the signal is at the satellite, with the atmosphere's delay
    already taken out. Those from `read_tracking` stay as they were measured, and a fit models what they still hold.
    The measurements are put in order of time. Index a `Tracking` like an array to take a part of it.

    Parameters
    ----------
    time : array of times
        One for each measurement.
    station : Station or sequence of Station
        One for all, or one for each time.
    range_m, range_rate_m_s : array_like, optional
        One-way distances in metres, and their rates in m/s, positive when the satellite recedes.
    range_sigma_m, range_rate_sigma_m_s : float, optional
        The standard deviation of each kind's noise. A fit trusts no station more than this.

    Attributes
    ----------
    epoch : Epoch
        The time of each measurement.
    stations : tuple of Station
        The station of each measurement.
    range_m, range_rate_m_s : ndarray or None
        The values. Where a file has only one kind at a time, the other is NaN.
    range_sigma_m, range_rate_sigma_m_s : float or None
        The stated noise. A file may leave it to the fit to find.
    name, object_id : str
        The satellite's name and international designator, if a file gave them.
    sources : tuple of (str, str)
        The name and SHA-256 of each file that was read.
    assumptions : tuple of Diagnostic
        What the reader assumed and what it left out.

    Examples
    --------
    >>> times = ["2024-03-01T10:00:00", "2024-03-01T10:00:30"]
    >>> dm.Tracking(times, dm.Station("Delft", 52.0, 4.4), range_m=[900e3, 760e3], range_sigma_m=5)
    Tracking(2 times from 1 stations, 2024-03-01T10:00:00 to 2024-03-01T10:00:30 UTC)
    """

    epoch: Epoch
    stations: tuple[Station, ...]
    range_m: Floats | None
    range_rate_m_s: Floats | None
    range_sigma_m: float | None
    range_rate_sigma_m_s: float | None
    name: str
    object_id: str
    sources: tuple[tuple[str, str], ...]
    assumptions: tuple[Diagnostic, ...]
    _signals: NDArray[np.void]

    def __init__(
        self,
        time: TimeLike,
        station: Station | Sequence[Station],
        *,
        range_m: Numeric | None = None,
        range_rate_m_s: Numeric | None = None,
        range_sigma_m: Numeric | None = None,
        range_rate_sigma_m_s: Numeric | None = None,
    ) -> None:
        epoch = Epoch(np.ravel(Epoch.of(time).tai_ns))
        stations = [station] * len(epoch) if isinstance(station, Station) else as_stations(station)
        if len(stations) != len(epoch):
            raise InputError(f"there are {len(epoch)} times but {len(stations)} stations: give one, or one for each")
        if range_m is None and range_rate_m_s is None:
            raise InputError("Tracking needs range_m, range_rate_m_s or both")
        fields: dict[str, Any] = {"epoch": epoch, "stations": stations, "_signals": np.zeros(len(epoch), SIGNAL)}
        for name, sigma_name, values, sigma, unit, low, high in (
            ("range_m", "range_sigma_m", range_m, range_sigma_m, "m", 0.0, FARTHEST),
            ("range_rate_m_s", "range_rate_sigma_m_s", range_rate_m_s, range_rate_sigma_m_s, "m/s", -FASTEST, FASTEST),
        ):
            if values is not None:
                array = as_array(values, unit, name, low, high)
                if array.shape != epoch.shape:
                    raise InputError(f"{name} must have one value for each of {len(epoch)} times, not {array.shape}")
                if sigma is None:
                    raise InputError(f"{name} needs {sigma_name}, the standard deviation of its noise")
                fields |= {name: array, sigma_name: as_positive(sigma, unit, sigma_name)}
        vars(self).update(vars(tracking_of(**fields)))

    @cached_property
    def passes(self) -> NDArray[np.intp]:
        """The number of each measurement's pass, from 0 in order of time. A gap of half an hour starts a new one."""
        latest: dict[str, tuple[int, float]] = {}
        numbers, count = [], 0
        for station, time in zip(self.stations, self.epoch.tai.tolist(), strict=True):
            number, last = latest.get(station.name, (0, -np.inf))
            if time - last > PASS_GAP:
                number, count = count, count + 1
            latest[station.name] = number, time
            numbers.append(number)
        return np.array(numbers, dtype=np.intp)

    def __len__(self) -> int:
        return len(self.epoch)

    def __getitem__(self, index: int | slice | ArrayLike) -> Tracking:
        chosen = np.atleast_1d(np.arange(len(self))[index])  # type: ignore[index]
        return tracking_of(**_rows({name: vars(self)[name] for name in self.__dataclass_fields__}, chosen))

    def __repr__(self) -> str:
        span = f", {self.epoch[0].iso(0)} to {self.epoch[-1].iso(0)} UTC" if len(self) else ""
        of = f" of {self.name}" if self.name else ""
        return f"Tracking({len(self)} times{of} from {len(set(self.stations))} stations{span})"


_UNSTATED: dict[str, Any] = {
    **dict.fromkeys(["range_m", "range_rate_m_s", "range_sigma_m", "range_rate_sigma_m_s"]),
    **{"name": "", "object_id": "", "sources": (), "assumptions": ()},
}


def tracking_of(**fields: Any) -> Tracking:
    """From fields that have been checked already."""
    tracking = Tracking.__new__(Tracking)
    vars(tracking).update(_rows(_UNSTATED | fields, np.argsort(fields["epoch"].tai_ns, kind="stable")))
    return tracking


def _rows(fields: dict[str, Any], chosen: NDArray[np.intp]) -> dict[str, Any]:
    arrays = ("epoch", "range_m", "range_rate_m_s", "_signals")
    taken = {name: fields[name][chosen] for name in arrays if fields[name] is not None}
    return fields | taken | {"stations": tuple(fields["stations"][k] for k in chosen)}
