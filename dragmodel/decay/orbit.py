"""Mean orbits, and the conversions between them, osculating states and element sets."""

import copy
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import erfa
import numpy as np

from dragmodel.decay.elements import Elements
from dragmodel.decay.short_period import add_short_period
from dragmodel.earth.frames import perifocal_axes
from dragmodel.earth.geodetic import EQUATORIAL_RADIUS
from dragmodel.earth.state import FARTHEST, GM, State
from dragmodel.earth.time import JD_OF_DAY_ZERO, Epoch, TimeLike
from dragmodel.errors import InputError, RangeError
from dragmodel.forces.gravity import Gravity
from dragmodel.formats.element_set import ElementSet
from dragmodel.units import DAY, Floats, Numeric, as_choice, as_number

HIGHEST_KM = FARTHEST / 2e3
_TROPICAL_YEAR = 365.2422 * DAY
_MEAN_SUN_AT_DAY_ZERO_DEG = 279.968
_ECCENTRIC = 0.1
NEAR_CIRCULAR = 100e3
"""Metres between perigee and apogee, up to which an orbit counts as a circle."""


@dataclass(frozen=True, init=False)
class MeanOrbit:
    """An orbit by its mean elements: Brouwer's, with J2's short-period motion taken out, in the equator of date.

    Heights are above the equatorial radius, 6378.137 km. Osculating elements differ from these by up to 10 km.

    Parameters
    ----------
    alt_km : float
        The height of a circular orbit, or of the perigee if there is an `apogee_km`.
    inclination_deg : float or "sso"
        From 0 to 180, or "sso" for a sun-synchronous orbit.
    time : str, datetime, Time or Epoch, optional
        The epoch. The default is 00:00 UTC today.
    apogee_km : float, optional
        The height of the apogee.
    raan_deg : float, optional
        The right ascension of the ascending node.
    ltan_hours : float, optional
        In place of `raan_deg`: the mean local time at the ascending node.
    argp_deg : float, optional
        The argument of perigee.
    mean_anomaly_deg : float
        The default starts at the apogee.

    Attributes
    ----------
    epoch : Epoch
        The time of the elements.
    perigee_km, apogee_km : float
        The mean heights.
    inclination_deg, raan_deg, argp_deg, mean_anomaly_deg : float
        The angles, in degrees.
    assumed : tuple of str
        Which of "raan_deg" and "argp_deg" were not given, and so are 0. Monte Carlo samples draw these at random.

    Examples
    --------
    >>> dm.MeanOrbit(693, "sso", "2024-03-22", ltan_hours=18)
    MeanOrbit(693.0 x 693.0 km, 98.16 deg, 2024-03-22T00:00:00 UTC)
    >>> dm.MeanOrbit(200, 28.5, "2024-03-22", apogee_km=35786, argp_deg=180).assumed
    ('raan_deg',)
    """

    epoch: Epoch
    perigee_km: float
    apogee_km: float
    inclination_deg: float
    raan_deg: float
    argp_deg: float
    mean_anomaly_deg: float
    assumed: tuple[str, ...] = field(default=(), compare=False)

    def __init__(
        self,
        alt_km: Numeric,
        inclination_deg: Numeric | str,
        time: TimeLike = None,
        *,
        apogee_km: Numeric | None = None,
        raan_deg: Numeric | None = None,
        ltan_hours: Numeric | None = None,
        argp_deg: Numeric | None = None,
        mean_anomaly_deg: Numeric = 180.0,
    ) -> None:
        values = vars(self)
        values["epoch"] = Epoch.single(np.datetime64("now", "s").astype("M8[D]") if time is None else time)
        values["perigee_km"] = perigee = as_number(alt_km, "km", "alt_km", 0.0, HIGHEST_KM)
        values["apogee_km"] = (
            perigee if apogee_km is None else as_number(apogee_km, "km", "apogee_km", perigee, HIGHEST_KM)
        )
        if isinstance(inclination_deg, str) and inclination_deg[:1].isalpha():
            as_choice(inclination_deg, ["sso"], "inclination_deg, if not a number,")
            inclination_deg = self._sun_synchronous_inclination()
        values["inclination_deg"] = as_number(inclination_deg, "deg", "inclination_deg", 0.0, 180.0)
        if ltan_hours is not None:
            if raan_deg is not None:
                raise InputError("raan_deg and ltan_hours both place the node: give one")
            mean_sun = _MEAN_SUN_AT_DAY_ZERO_DEG + 360 * float(self.epoch.utc) / _TROPICAL_YEAR
            raan_deg = mean_sun + 15 * (as_number(ltan_hours, "h", "ltan_hours", 0.0, 24.0) - 12)
        angles = {"raan_deg": raan_deg, "argp_deg": argp_deg}
        governing = ("raan_deg", "argp_deg") if values["apogee_km"] > perigee else ("raan_deg",)
        values["assumed"] = tuple(name for name in governing if angles[name] is None)
        angles = {name: 0.0 if angle is None else angle for name, angle in angles.items()}
        for name, angle in (angles | {"mean_anomaly_deg": mean_anomaly_deg}).items():
            values[name] = as_number(angle, "deg", name) % 360

    @classmethod
    def of(cls, orbit: State | ElementSet) -> MeanOrbit:
        """The mean orbit of an osculating state or of SGP4's elements.

        Parameters
        ----------
        orbit : State or ElementSet
            An orbit about the Earth.

        Returns
        -------
        MeanOrbit
            At the same epoch.
        """
        if not isinstance(orbit, State | ElementSet):
            raise InputError(f"a mean orbit is made of a State or an ElementSet, not {orbit!r:.80}")
        return MeanStart.of(orbit, earth_j2_r2()).mean_orbit()

    @property
    def semi_major_axis(self) -> float:
        """The mean semi-major axis, in metres."""
        return EQUATORIAL_RADIUS + 500 * (self.perigee_km + self.apogee_km)

    @property
    def eccentricity(self) -> float:
        """The mean eccentricity."""
        return 500 * (self.apogee_km - self.perigee_km) / self.semi_major_axis

    def state(self) -> State:
        """The osculating state, for `propagate`."""
        return true_state(self.epoch, _elements_of_orbit(self), earth_j2_r2())

    def __repr__(self) -> str:
        shape = f"{self.perigee_km:.1f} x {self.apogee_km:.1f} km, {self.inclination_deg:.2f} deg"
        return f"MeanOrbit({shape}, {self.epoch.iso(0)} UTC)"

    def _sun_synchronous_inclination(self) -> float:
        size = self.semi_major_axis
        fastest = 1.5 * earth_j2_r2() * math.sqrt(GM / size**3) / (size * (1 - self.eccentricity**2)) ** 2
        if fastest < math.tau / _TROPICAL_YEAR:
            raise RangeError(
                f"no orbit of {self.perigee_km:g} x {self.apogee_km:g} km is sun-synchronous: it is too high"
            )
        return math.degrees(math.acos(-math.tau / _TROPICAL_YEAR / fastest))


@dataclass(frozen=True, eq=False)
class MeanStart:
    """Where a run begins."""

    epoch: Epoch
    elements: Elements
    state: State | None
    """The true state, where one was given."""

    @classmethod
    def of(cls, orbit: State | ElementSet | MeanOrbit, j2_r2: float) -> MeanStart:
        if isinstance(orbit, MeanOrbit):
            return cls(orbit.epoch, _elements_of_orbit(orbit), None)
        state = orbit if isinstance(orbit, State) else orbit.state()
        elements = mean_elements(state, j2_r2)
        e = math.hypot(elements.ex, elements.ey)
        if not e < 1:
            raise RangeError(f"the state at {state.epoch.iso(0)} is not in orbit: it escapes, or falls straight down")
        if isinstance(orbit, ElementSet):
            # The mean motion is what tracking measures best. SGP4's short-period terms are those of a circle, so an
            # eccentric orbit keeps the perigee of the state.
            size = orbit.semi_major_axis
            wanted = e if e < _ECCENTRIC else 1 - elements.semi_latus / (1 + e) / size
            elements = elements._replace(semi_latus=size * (1 - wanted**2), ex=wanted)
        return cls(state.epoch, elements, state)

    def mean_orbit(self) -> MeanOrbit:
        semi_latus, ex, ey, _, axis, normal = self.elements
        e = math.hypot(ex, ey)
        node = math.atan2(normal[0], -normal[1])
        towards_node = (math.cos(node), math.sin(node), 0.0)
        perigee = math.atan2(np.dot(axis, _cross(normal, towards_node)), np.dot(axis, towards_node))
        perigee += math.atan2(ey, ex)
        orbit = object.__new__(MeanOrbit)  # a perigee may lie below the ground, which typed input may not
        vars(orbit).update(
            epoch=self.epoch,
            perigee_km=(semi_latus / (1 + e) - EQUATORIAL_RADIUS) / 1e3,
            apogee_km=(semi_latus / (1 - e) - EQUATORIAL_RADIUS) / 1e3,
            inclination_deg=math.degrees(math.atan2(math.hypot(*normal[:2]), normal[2])),
            raan_deg=math.degrees(node) % 360,
            argp_deg=math.degrees(perigee) % 360,
            mean_anomaly_deg=math.degrees(self.elements.mean_anomaly) % 360,
        )
        return orbit


def turned(orbit: MeanOrbit, turns: Iterable[float]) -> MeanOrbit:
    """The orbit with each of its assumed angles at so many turns."""
    twin = copy.copy(orbit)
    vars(twin).update(zip(orbit.assumed, (360 * turn % 360 for turn in turns), strict=False))
    return twin


@cache
def earth_j2_r2() -> float:
    return j2_r2_of(Gravity(2, order=0))


def j2_r2_of(gravity: Gravity) -> float:
    """J2 R^2."""
    return float(gravity.zonal(2) * gravity.radius**2)


def mean_elements(state: State, j2_r2: float) -> Elements:
    """With the axis at the perigee. They are NaN for a state that is not in orbit."""
    precession = _precession(state.epoch)
    r, v = precession @ state.r, precession @ state.v
    add_short_period(r, v, -j2_r2)
    if not np.isfinite(r + v).all():
        return Elements(math.nan, math.nan, 0.0, 0.0, (1.0, 0.0, 0.0), (0.0, 0.0, 1.0))
    momentum_vector = _cross(r, v)
    distance, momentum = math.hypot(*r), math.hypot(*momentum_vector)
    radial, normal, semi_latus = r / distance, momentum_vector / momentum, momentum**2 / GM
    e_cos, e_sin = semi_latus / distance - 1, momentum * float(radial @ v) / GM
    e, true_anomaly = math.hypot(e_cos, e_sin), math.atan2(e_sin, e_cos)
    anomaly = math.atan2(math.sqrt(max(0.0, 1 - e * e)) * math.sin(true_anomaly), e + math.cos(true_anomaly))
    axis = math.cos(true_anomaly) * radial - math.sin(true_anomaly) * _cross(normal, radial)
    return Elements(semi_latus, e, 0.0, anomaly - e * math.sin(anomaly), tuple(axis.tolist()), tuple(normal.tolist()))


def true_state(epoch: Epoch, elements: Elements, j2_r2: float) -> State:
    e, perigee = math.hypot(elements.ex, elements.ey), math.atan2(elements.ey, elements.ex)
    towards_perigee = math.cos(perigee) * np.array(elements.axis)
    towards_perigee += math.sin(perigee) * _cross(elements.normal, elements.axis)
    sideways = math.sqrt(1 - e * e) * _cross(elements.normal, towards_perigee)
    size, anomaly = elements.semi_latus / (1 - e * e), _eccentric_anomaly(elements.longitude - perigee, e)
    cosine, sine = math.cos(anomaly), math.sin(anomaly)
    r = size * ((cosine - e) * towards_perigee + sine * sideways)
    v = math.sqrt(GM / size) / (1 - e * cosine) * (cosine * sideways - sine * towards_perigee)
    add_short_period(r, v, j2_r2)
    precession = _precession(epoch)
    return State(epoch, r @ precession, v @ precession)


def _elements_of_orbit(orbit: MeanOrbit) -> Elements:
    node, inclination, perigee = map(math.radians, (orbit.raan_deg, orbit.inclination_deg, orbit.argp_deg))
    axis, _, normal = map(tuple, perifocal_axes(node, inclination, perigee).tolist())
    e = orbit.eccentricity
    return Elements(orbit.semi_major_axis * (1 - e * e), e, 0.0, math.radians(orbit.mean_anomaly_deg), axis, normal)


def _eccentric_anomaly(mean_anomaly: float, e: float) -> float:
    """Newton's method, which from pi converges for every ellipse."""
    mean_anomaly, anomaly, change = mean_anomaly % math.tau, math.pi, math.inf
    while abs(change) > 1e-9:
        change = (mean_anomaly - anomaly + e * math.sin(anomaly)) / (1 - e * math.cos(anomaly))
        anomaly += change
    return anomaly


def _precession(epoch: Epoch) -> Floats:
    """At TAI, where the frame MOD takes TT. That is 2 mm, but resume files name their orbit by these very elements."""
    return np.asarray(erfa.pmat06(JD_OF_DAY_ZERO, epoch.tai / DAY))


def _cross(a: Any, b: Any) -> Floats:
    """Ten times quicker than NumPy's for one pair."""
    return np.asarray(erfa.ufunc.pxp(a, b))
