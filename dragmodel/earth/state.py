"""A satellite's position and velocity at one time."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np

from dragmodel.earth.frames import frame_named, from_gcrf, geodetic_height, perifocal_axes, to_gcrf
from dragmodel.earth.geodetic import EQUATORIAL_RADIUS, POLAR_RADIUS
from dragmodel.earth.time import Epoch, TimeLike
from dragmodel.errors import InputError, RangeError
from dragmodel.units import Floats, Numeric, as_number, as_vectors

if TYPE_CHECKING:
    from astropy.time import Time

GM = 3.986004415e14
"""The Earth's gravitational parameter in EGM2008, m^3/s^2."""
FARTHEST = 1.5e9
"""The radius of the Earth's Hill sphere, m."""
FASTEST = 1e5
_NEAREST = 0.99 * POLAR_RADIUS
_FLOAT = np.dtype(np.float64)


@dataclass(frozen=True, init=False, eq=False)
class State:
    """A satellite's position and velocity at one time: an osculating state, held in the GCRF.

    Parameters
    ----------
    time : str, datetime, Time or Epoch
        One instant. A time with no zone is UTC.
    r, v : array_like, shape (3,)
        The position in m and the velocity in m/s, or quantities in any fitting unit.
    frame : {"GCRF", "ITRF", "TEME", "EME2000", "TOD", "MOD"}
        The frame of `r` and `v`. A velocity in the ITRF is relative to the turning Earth.

    Attributes
    ----------
    epoch : Epoch
        The time.
    r, v : ndarray, shape (3,)
        The position in m and the velocity in m/s, in the GCRF whatever frame they were given in.

    Examples
    --------
    >>> state = dm.State("2024-03-01", [6778137, 0, 0], [0, 0, 7500], frame="ITRF")
    >>> round(state.alt_km, 3), round(float(np.linalg.norm(state.v)))
    (400.0, 7516)
    """

    epoch: Epoch
    r: Floats
    v: Floats

    def __init__(self, time: TimeLike, r: Numeric, v: Numeric, frame: str = "GCRF") -> None:
        epoch = Epoch.single(time)
        position, velocity = checked_motion(r, v)
        if position.ndim > 1 or velocity.ndim > 1:
            raise InputError(f"a State holds one r and one v, but their shapes are {position.shape}, {velocity.shape}")
        if frame != "GCRF":
            position, velocity = to_gcrf(frame, epoch, position, velocity)
        object.__setattr__(self, "epoch", epoch)
        object.__setattr__(self, "r", read_only(position))
        object.__setattr__(self, "v", read_only(velocity))

    @classmethod
    def from_elements(
        cls,
        time: TimeLike,
        semi_major_axis: Numeric,
        eccentricity: Numeric = 0.0,
        inclination_deg: Numeric = 0.0,
        raan_deg: Numeric = 0.0,
        argp_deg: Numeric = 0.0,
        true_anomaly_deg: Numeric = 0.0,
        frame: str = "GCRF",
    ) -> State:
        """A state from osculating Keplerian elements. The mean elements of a TLE are another thing: use `ElementSet`.

        Parameters
        ----------
        time : str, datetime, Time or Epoch
            One instant.
        semi_major_axis : float
            In metres.
        eccentricity : float
            From 0 to 0.9999.
        inclination_deg, raan_deg, argp_deg, true_anomaly_deg : float
            The inclination, the right ascension of the ascending node, the argument of perigee and the true anomaly,
            in degrees.
        frame : {"GCRF", "TEME", "EME2000", "TOD", "MOD"}
            The frame that the angles refer to.

        Returns
        -------
        State
            In the GCRF.

        Examples
        --------
        >>> dm.State.from_elements("2024-03-01", 7000e3, eccentricity=0.01).r.round().tolist()
        [6930000.0, 0.0, 0.0]
        """
        if frame_named(frame) == "ITRF":
            raise InputError("Keplerian elements need a frame that does not turn, such as GCRF or TEME, not the ITRF")
        size = as_number(semi_major_axis, "m", "semi_major_axis", POLAR_RADIUS / 2, FARTHEST)
        e = as_number(eccentricity, "", "eccentricity", 0.0, 0.9999)
        inclination = math.radians(as_number(inclination_deg, "deg", "inclination_deg", 0.0, 180.0))
        angles = {"raan_deg": raan_deg, "argp_deg": argp_deg, "true_anomaly_deg": true_anomaly_deg}
        node, perigee, anomaly = (math.radians(as_number(value, "deg", name)) for name, value in angles.items())
        to_plane = perifocal_axes(node, inclination, perigee)
        semi_latus = size * (1 - e * e)
        r = semi_latus / (1 + e * math.cos(anomaly)) * np.array([math.cos(anomaly), math.sin(anomaly), 0.0])
        v = math.sqrt(GM / semi_latus) * np.array([-math.sin(anomaly), e + math.cos(anomaly), 0.0])
        return cls(time, r @ to_plane, v @ to_plane, frame)

    @property
    def time(self) -> Time:
        """The epoch as an astropy `Time`."""
        return self.epoch.to_astropy()

    @property
    def alt_km(self) -> float:
        """The geodetic height above the WGS84 ellipsoid, in km."""
        return float(geodetic_height(self.epoch, self.r)) / 1e3

    @property
    def semi_major_axis(self) -> float:
        """The osculating semi-major axis in metres, 1 / (2/r - v^2/GM). It is negative for a hyperbola."""
        return float(1 / (2 / np.linalg.norm(self.r) - self.v @ self.v / GM))

    def in_frame(self, frame: str) -> tuple[Floats, Floats]:
        """The position and velocity in another frame.

        Parameters
        ----------
        frame : {"GCRF", "ITRF", "TEME", "EME2000", "TOD", "MOD"}
            The frame wanted.

        Returns
        -------
        r, v : ndarray, shape (3,)
            In m and m/s. A velocity in the ITRF is relative to the turning Earth.
        """
        return from_gcrf(frame, self.epoch, self.r, self.v)

    def __repr__(self) -> str:
        return f"State({self.epoch.iso()!r}, r={self.r.round(3).tolist()}, v={self.v.round(6).tolist()})"


def checked_state(state: Any) -> State:
    if not isinstance(state, State):
        raise InputError(f"state must be a State, such as State(time, r, v) or element_set.state(), not {state!r:.80}")
    return state


def checked_motion(r: Numeric, v: Numeric) -> tuple[Floats, Floats]:
    """Positions in m and velocities in m/s, refused unless they could be those of an Earth satellite."""
    if _is_vector(r) and _is_vector(v) and _NEAREST < _length(r) < FARTHEST and _length(v) < FASTEST:
        return r, v  # one sound state, as a filter passes at every step
    position, velocity = checked_positions(r), as_vectors(v, "m/s", "v")
    if velocity.size and (fastest := np.abs(velocity).max()) > FASTEST:
        raise RangeError(f"v has a component of {fastest:.6g} m/s, outside the valid range, up to {FASTEST:.0f} m/s")
    return position, velocity


def _is_vector(value: object) -> TypeGuard[Floats]:
    return type(value) is np.ndarray and value.dtype is _FLOAT and value.shape == (3,)


def _length(vector: Floats) -> float:
    return math.hypot(*vector.tolist())


def checked_positions(r: Numeric) -> Floats:
    position = as_vectors(r, "m", "r")
    distance = np.hypot(np.hypot(position[..., 0], position[..., 1]), position[..., 2])
    outside = (distance < _NEAREST) | (distance > FARTHEST)
    if outside.any():
        culprit = distance[outside].flat[0]
        hint = "; it must be in metres, not kilometres" if _NEAREST < 1e3 * culprit < FARTHEST else ""
        raise RangeError(
            f"r is {culprit:.6g} m from the Earth's centre, outside the valid range, "
            f"from the surface ({EQUATORIAL_RADIUS:.0f} m at the equator) to {FARTHEST:.2g} m{hint}"
        )
    return position


def read_only(array: Floats) -> Floats:
    """A copy that cannot be written to."""
    copy = np.array(array, order="C")
    copy.setflags(write=False)
    return copy
