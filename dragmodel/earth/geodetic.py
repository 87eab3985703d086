"""Geodetic coordinates on the WGS84 ellipsoid."""

import math

import erfa
import numpy as np

from dragmodel.numerics.compile import inline
from dragmodel.numerics.lanes import Lanes, atan2, cos, maximum, minimum, sin, sqrt
from dragmodel.numerics.vectors import Vector3, scale
from dragmodel.units import Floats

EQUATORIAL_RADIUS = 6378137.0
FLATTENING = 1 / 298.257223563
POLAR_RADIUS = EQUATORIAL_RADIUS * (1 - FLATTENING)
ECCENTRICITY_SQUARED = FLATTENING * (2 - FLATTENING)
NOMINAL_SPIN = 7.292115e-5
"""WGS84's rate of the Earth's turn, rad/s, for averages over an orbit."""
HIGHEST_LATITUDE = math.pi / 2 - 1e-9
"""Kernels stop 6 mm short of the poles, so that the eastward gradient, a ratio of two vanishing terms, is defined."""


@inline
def _vertical(axis_distance: Lanes, z: Lanes) -> tuple[Lanes, Lanes]:
    """Sine and cosine of the latitude by two rounds of Bowring's formula, which reach rounding error."""
    rise, run = z, axis_distance * (1 - ECCENTRICITY_SQUARED)
    for _ in range(2):
        rise = rise * (1 - FLATTENING)
        cube = (1.0 / sqrt(rise * rise + run * run)) ** 3
        rise = z + (ECCENTRICITY_SQUARED / (1 - ECCENTRICITY_SQUARED) * POLAR_RADIUS) * rise**3 * cube
        run = axis_distance - (ECCENTRICITY_SQUARED * EQUATORIAL_RADIUS) * run**3 * cube
    inverse = 1.0 / sqrt(rise * rise + run * run)
    return rise * inverse, run * inverse


@inline
def geodetic(position: Vector3) -> tuple[Lanes, Lanes, Lanes]:
    """Latitude, longitude and height of an ITRF position."""
    x, y, z = position
    axis_distance = sqrt(x * x + y * y)
    sine, cosine = _vertical(axis_distance, z)
    height = axis_distance * cosine + z * sine - EQUATORIAL_RADIUS * sqrt(1.0 - ECCENTRICITY_SQUARED * sine * sine)
    return maximum(minimum(atan2(sine, cosine), HIGHEST_LATITUDE), -HIGHEST_LATITUDE), atan2(y, x), height


@inline
def local_axes(latitude: Lanes, longitude: Lanes) -> tuple[Vector3, Vector3, Vector3]:
    """The unit vectors up, north and east, in the ITRF."""
    sin_lat, cos_lat, sin_lon, cos_lon = sin(latitude), cos(latitude), sin(longitude), cos(longitude)
    up = (cos_lat * cos_lon, cos_lat * sin_lon, sin_lat)
    return up, (-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat), (-sin_lon, cos_lon, 0.0 * cos_lon)


@inline
def geodetic_gradients(latitude: Lanes, longitude: Lanes, height: Lanes) -> tuple[Vector3, Vector3, Vector3]:
    """The gradients of height, latitude and longitude with respect to the ITRF position.

    They are up, north / (M + h) and east / ((N + h) cos(latitude)), where M and N are the radii of curvature.
    """
    up, north, east = local_axes(latitude, longitude)
    squeeze = 1.0 / (1.0 - ECCENTRICITY_SQUARED * up[2] * up[2])
    prime_vertical_radius = EQUATORIAL_RADIUS * sqrt(squeeze)
    meridian_radius = prime_vertical_radius * (1 - ECCENTRICITY_SQUARED) * squeeze
    axis_distance = (prime_vertical_radius + height) * north[2]
    return up, scale(1.0 / (meridian_radius + height), north), scale(1.0 / axis_distance, east)


def itrf_to_geodetic(position: Floats) -> tuple[Floats, Floats, Floats]:
    """Latitude and longitude in radians and height in metres, for Python callers."""
    longitude, latitude, height = erfa.gc2gde(EQUATORIAL_RADIUS, FLATTENING, position)
    return latitude, longitude, height


def geodetic_to_itrf(latitude: Floats | float, longitude: Floats | float, height: Floats | float) -> Floats:
    return np.asarray(erfa.gd2gce(EQUATORIAL_RADIUS, FLATTENING, longitude, latitude, height))
