"""The almanac's rows from short series, in the mean equator and equinox of date.

An orbit average needs the Earth's turn, the Sun and the Moon to a fraction of a degree, at dates spread over a century.
The series are the Astronomical Almanac's low-precision ones: 0.01 degrees for the Sun and 0.3 for the Moon.
"""

import math

from dragmodel.earth.almanac_kernel import MOON, ROTATION, ROTATION_ANGLE, SPIN, SUN, TAI, UTC
from dragmodel.earth.geodetic import NOMINAL_SPIN
from dragmodel.numerics.blocks import Block
from dragmodel.numerics.compile import inline, subroutine
from dragmodel.numerics.lanes import Lanes, cos, floor, plain, sin
from dragmodel.numerics.vectors import write
from dragmodel.units import DAY

_DEGREE = math.pi / 180
_ASTRONOMICAL_UNIT = 149597870700.0
_EARTH_RADIUS = 6378140.0
_SIDEREAL_TURNS_AT_J2000 = 0.7790572733
_SIDEREAL_TURNS_PER_DAY = 1.00273790935
_EARTH_X_AXIS, _EARTH_Y_AXIS, _EARTH_Z_AXIS = ROTATION, ROTATION + 3, ROTATION + 6
"""The rows of the rotation to the Earth's frame."""
EQUINOX_RATE = 4612.16 / 3600 * _DEGREE / (36525 * DAY)
"""How fast precession adds to every right ascension, rad/s."""

# Amplitude, phase and rate of each term, in degrees and degrees per century.
_MOON_LONGITUDE = (
    (6.29, 135.0, 477198.87),
    (-1.27, 259.3, -413335.36),
    (0.66, 235.7, 890534.22),
    (0.21, 269.9, 954397.74),
    (-0.19, 357.5, 35999.05),
    (-0.11, 186.5, 966404.03),
)
_MOON_LATITUDE = (
    (5.13, 93.3, 483202.02),
    (0.28, 228.2, 960400.89),
    (-0.28, 318.3, 6003.15),
    (-0.17, 217.6, -407332.21),
)
_MOON_PARALLAX = (0.0518, 0.0095, 0.0078, 0.0028, 0.0, 0.0)
"""The amplitudes of the cosines of the longitude's arguments."""


@inline
def set_time(inputs: Block, tai: Lanes, tai_minus_utc: float) -> None:
    """The clock and the Earth's turn."""
    inputs[TAI], inputs[UTC] = tai, tai - tai_minus_utc
    turns = _SIDEREAL_TURNS_AT_J2000 + _SIDEREAL_TURNS_PER_DAY * (inputs[UTC] * (1 / DAY) - 0.5)
    angle = inputs[ROTATION_ANGLE] = (turns - floor(turns)) * (2 * math.pi)
    cosine, sine, zero = cos(angle), sin(angle), plain(0.0)
    write(inputs + _EARTH_X_AXIS, (cosine, sine, zero))
    write(inputs + _EARTH_Y_AXIS, (-sine, cosine, zero))
    write(inputs + _EARTH_Z_AXIS, (zero, zero, plain(1.0)))
    write(inputs + SPIN, (zero, zero, plain(NOMINAL_SPIN)))


@inline
def _place(row: Block, distance: Lanes, longitude: Lanes, latitude: Lanes, obliquity: Lanes) -> None:
    x, y, z = cos(latitude) * cos(longitude), cos(latitude) * sin(longitude), sin(latitude)
    y, z = cos(obliquity) * y - sin(obliquity) * z, sin(obliquity) * y + cos(obliquity) * z
    write(row, (distance * x, distance * y, distance * z))


@subroutine
def set_sun_and_moon(inputs: Block, tai: float) -> None:
    centuries = plain((tai / DAY - 0.5) / 36525)
    obliquity = (23.4393 - 0.0130 * centuries) * _DEGREE
    anomaly = (357.528 + 35999.050 * centuries) * _DEGREE
    longitude = 280.460 + 36000.770 * centuries + (1.915 + 0.040 * cos(anomaly)) * sin(anomaly)
    distance = (1.00028 - (0.01671 + 0.00028 * cos(anomaly)) * cos(anomaly)) * _ASTRONOMICAL_UNIT
    _place(inputs + SUN, distance, longitude * _DEGREE, plain(0.0), obliquity)

    longitude, latitude, parallax = 218.32 + 481267.881 * centuries, plain(0.0), plain(0.9508)
    for k in range(len(_MOON_LONGITUDE)):
        amplitude, phase, rate = _MOON_LONGITUDE[k]
        argument = (phase + rate * centuries) * _DEGREE
        longitude += amplitude * sin(argument)
        parallax += _MOON_PARALLAX[k] * cos(argument)
    for amplitude, phase, rate in _MOON_LATITUDE:
        latitude += amplitude * sin((phase + rate * centuries) * _DEGREE)
    _place(inputs + MOON, (_EARTH_RADIUS / _DEGREE) / parallax, longitude * _DEGREE, latitude * _DEGREE, obliquity)
