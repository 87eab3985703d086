"""The range and the range rate that a station measures, given the satellite's state at each time tag."""

import numpy as np

from dragmodel.earth.frames import frame_rotation
from dragmodel.earth.geodetic import EQUATORIAL_RADIUS
from dragmodel.earth.state import GM
from dragmodel.forces.radiation_kernel import SPEED_OF_LIGHT
from dragmodel.tracking.data import Tracking
from dragmodel.tracking.station import coordinates, places, up_north_east
from dragmodel.tracking.troposphere import mapping
from dragmodel.units import Floats

_J2 = 1.0826e-3
_LIGHT_TIME_ROUNDS = 2
"""Each gains a factor of c / v, or 40,000."""


class LightPath:
    """The path of each signal between its station and the satellite, in the GCRF.

    Half of a two-way path equals the distance at the instant of reflection to a few micrometres, since the station's
    motion lengthens one leg as much as it shortens the other. Methods take the states (m, 6) at the first m times.
    """

    def __init__(self, tracking: Tracking) -> None:
        self.signals = tracking._signals
        self.latitude, longitude, self.height = coordinates(tracking.stations)
        to_itrf, self.spin = frame_rotation("ITRF", tracking.epoch)
        self.sites = np.einsum("nji,nj->ni", to_itrf, places(tracking.stations) + self.signals["site_offset"])
        self.zenith = np.einsum("nji,nj->ni", to_itrf, up_north_east(self.latitude, longitude)[:, 0])

    def ranges(self, states: Floats) -> tuple[Floats, Floats]:
        """The ranges, with every delay that they hold, and their derivatives (m, 6) in the state."""
        sight = self._relative(states)[0]
        distance = _length(sight)
        direction = sight / distance[:, None]
        delays = self._troposphere(direction) + self._relativity(states, distance)
        return distance + delays, np.hstack([direction, np.zeros_like(direction)])

    def delays(self, states: Floats) -> Floats:
        """What the troposphere and relativity add to each range, in metres."""
        return self.ranges(states)[0] - _length(self._relative(states)[0])

    def range_rates(self, states: Floats) -> tuple[Floats, Floats]:
        """The rates of the ranges in their time tags, and their derivatives (m, 6) in the state."""
        signals = self.signals[: len(states)]
        sight, velocity, lagging = self._relative(states)
        distance = _length(sight)[:, None]
        direction = sight / distance
        rate = _dot(direction, velocity)
        by_state = np.hstack([(velocity - rate[:, None] * direction) / distance, direction])
        rate = rate / (1 - _dot(direction, lagging) / SPEED_OF_LIGHT)
        if (count := signals["count_s"]).any():
            first, last = (_length(self._relative(states, half * count)[0]) for half in (-0.5, 0.5))
            rate = np.divide(last - first, count, out=rate, where=count > 0)
        return rate, by_state

    def compute_relative_rates(self, states: Floats) -> Floats:
        """Return (m, 6): the satellite's velocity and two-body acceleration relative to the station."""
        r = states[:, :3]
        spin = self.spin[: len(states)]
        site_velocity = np.cross(spin, self.sites[: len(states)])
        acceleration = -GM * r / _length(r)[:, None] ** 3 - np.cross(spin, site_velocity)
        return np.hstack([states[:, 3:] - site_velocity, acceleration])

    def _relative(self, states: Floats, after: Floats | float = 0.0) -> tuple[Floats, Floats, Floats]:
        """The satellite's position and velocity from the station, for time tags moved by `after`.

        The third result is the derivative of that position in the light time.
        """
        count = len(states)
        satellite_lag, station_lag = self.signals["satellite_lag"][:count], self.signals["station_lag"][:count]
        light_time = np.zeros(count)
        for _ in range(1 + _LIGHT_TIME_ROUNDS * bool(satellite_lag.any() or station_lag.any())):
            r, v = _coasted(states, self.spin[:count], after + satellite_lag * light_time)
            site, site_velocity = _turned(self.sites[:count], self.spin[:count], after + station_lag * light_time)
            light_time = _length(r - site) / SPEED_OF_LIGHT
        return r - site, v - site_velocity, satellite_lag[:, None] * v - station_lag[:, None] * site_velocity

    def _troposphere(self, direction: Floats) -> Floats:
        own = slice(len(direction))
        sine, signals = _dot(direction, self.zenith[own]), self.signals[own]
        return signals["zenith_delay"] * mapping(sine, self.latitude[own], self.height[own], signals["temperature"])

    def _relativity(self, states: Floats, distance: Floats) -> Floats:
        own = slice(len(states))
        delay = relativistic_delay(_length(self.sites[own]), _length(states[:, :3]), distance)
        return np.where(self.signals["is_raw"][own], delay, 0.0)


def relativistic_delay(station_radius: Floats, satellite_radius: Floats, distance: Floats) -> Floats:
    """Shapiro's delay in the Earth's field, as a one-way length in metres (IERS Conventions 2010, eq 11.17)."""
    radii = station_radius + satellite_radius
    return 2 * GM / SPEED_OF_LIGHT**2 * np.log((radii + distance) / np.maximum(radii - distance, 1.0))


def _coasted(states: Floats, spin: Floats, seconds: Floats) -> tuple[Floats, Floats]:
    """The state a light time or half a Doppler count later, by Lagrange's f and g series and the pull of J2."""
    r, v, t = states[:, :3], states[:, 3:], seconds[:, None]
    square = _dot(r, r)[:, None]
    u, p = GM / square**1.5, _dot(r, v)[:, None] / square
    f = 1 - u * t**2 / 2 + u * p * t**3 / 2 + u**2 * t**4 / 24
    g = t - u * t**3 / 6 + u * p * t**4 / 4 + u**2 * t**5 / 120
    early, pole = r + v * t / 3, spin / _length(spin)[:, None]  # a pull taken there allows for its own change
    distance, z = _length(early)[:, None], _dot(early, pole)[:, None]
    size = -1.5 * _J2 * GM * EQUATORIAL_RADIUS**2 / distance**5
    pull = size * ((1 - 5 * (z / distance) ** 2) * early + 2 * z * pole)
    return f * r + g * v + pull * t**2 / 2, v + (pull - u * r) * t


def _turned(sites: Floats, spin: Floats, seconds: Floats) -> tuple[Floats, Floats]:
    """The stations' positions and velocities a little later."""
    velocity, t = np.cross(spin, sites), seconds[:, None]
    acceleration = np.cross(spin, velocity)
    slowing = 1 - _dot(spin, spin)[:, None] * t**2 / 6
    return sites + velocity * t * slowing + acceleration * t**2 / 2, velocity + acceleration * t


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("ni,ni->n", a, b)


def _length(vectors: Floats) -> Floats:
    return np.sqrt(_dot(vectors, vectors))
