"""The functions of place and time that all the expansions share.

The models were fitted with pi rounded to five or six figures. The rounded constants are kept, since the published
densities differ by up to 1e-5 without them.
"""

import math
from typing import Any

from dragmodel.atmosphere import rows
from dragmodel.atmosphere.rows import BY_HEIGHT, BY_LATITUDE, BY_LONGITUDE
from dragmodel.numerics.traced_functions import cos_sin, floor
from dragmodel.numerics.tracing import Traced, TracedBlock, Value, where

# The rows of the point that hold the indices.
FLUX, MEAN_FLUX, DAILY_AP, AP_HISTORY = range(rows.INDICES, rows.INDICES + 4)
HAS_AP_HISTORY = AP_HISTORY + 6

PER_DEGREE = 1.74533e-2
PER_DAY = 1.72142e-2
PER_HOUR = 0.2618
PER_SECOND = 7.2722e-5
HIGHEST_POWER = 7
_PER_RADIAN = math.degrees(PER_DEGREE)
_POLAR_CAP = 0.01
"""Radians from the pole."""
_START_OF_SOLAR_DAY = -2 * math.pi / 1440
"""A minute before midnight, so that the step which the rounded hour makes there falls on no round time and place."""
_REFERENCE_FLUX = 150.0

Wave = tuple[Traced, Traced]
"""The cosine and the sine of an angle. One that goes round the Earth m times carries the factor cos(lat)**m."""


class Basis:
    """Within the models, derivatives "by latitude" are by x = sin(lat), which spares a product in most terms."""

    def __init__(self, point: TracedBlock, ap_mode: str, with_gradient: bool, wraps_solar_time: bool) -> None:
        def variable(x: Traced, direction: int) -> Traced:
            return x.variable(direction) if with_gradient else x.plain()

        self.height = variable(point[rows.HEIGHT], BY_HEIGHT)
        latitude, longitude = point[rows.LATITUDE].variable(BY_LATITUDE), variable(point[rows.LONGITUDE], BY_LONGITUDE)
        cosine, sine = _latitude_wave(latitude)
        x, x_by_latitude = variable(sine, BY_LATITUDE), sine.derivative(BY_LATITUDE)
        cosine = cosine.moving_with(x, cosine.derivative(BY_LATITUDE) / x_by_latitude)
        self.latitude = latitude.moving_with(x, 1.0 / x_by_latitude)
        self.to_true_derivative = (
            {BY_HEIGHT: 1.0, BY_LATITUDE: x_by_latitude, BY_LONGITUDE: 1.0} if with_gradient else {}
        )
        self._powers: list[Value] = [1.0, x]
        for power in range(2, HIGHEST_POWER + 1):
            below = self._powers[-1].plain()
            self._powers.append((below * x).moving_with(x, power * below))

        solar_time = point[rows.SOLAR_TIME].moving_with(longitude)
        if wraps_solar_time:
            solar_time -= 2 * math.pi * floor((solar_time - _START_OF_SOLAR_DAY) / (2 * math.pi))
        self.annual = cos_sin(point[rows.DAY_OF_YEAR] * PER_DAY)
        self.semiannual = sum_of_angles(self.annual, self.annual)
        self.ut = cos_sin(point[rows.SECOND_OF_DAY] * PER_SECOND)
        self.diurnal = _around(solar_time * (PER_HOUR * 12 / math.pi), cosine)
        self.semidiurnal = sum_of_angles(self.diurnal, self.diurnal)
        self.terdiurnal = sum_of_angles(self.semidiurnal, self.diurnal)
        self.longitude = _around(longitude * _PER_RADIAN, cosine)
        self.ut_longitude = sum_of_angles(sum_of_angles(self.longitude, self.longitude), self.ut)

        self.daily_flux = point[FLUX] - point[MEAN_FLUX]
        self.mean_flux = point[MEAN_FLUX] - _REFERENCE_FLUX
        self.ap_mode = ap_mode
        self.ap = [point[row] for row in ([DAILY_AP] if ap_mode == "daily" else range(AP_HISTORY, HAS_AP_HISTORY))]

    def polynomial(self, coefficients: Any) -> Value:
        """In x, constant term first."""
        return sum(coefficient * power for coefficient, power in zip(coefficients, self._powers, strict=False))


def _latitude_wave(latitude: Traced) -> Wave:
    """The rounded degree puts the pole 7e-7 rad past the true one, where the density would depend on longitude and
    its gradient would be unbounded. So the excess fades smoothly to nothing within the polar cap."""
    cosine, sine = cos_sin(latitude)
    outward = where(cosine < _POLAR_CAP, cosine / _POLAR_CAP, 1.0)
    excess = latitude * (_PER_RADIAN - 1.0) * (outward * (3.0 + outward * (outward - 3.0)))
    return cosine - sine * excess, sine + cosine * excess


def _around(angle: Traced, cos_latitude: Traced) -> Wave:
    cosine, sine = cos_sin(angle)
    return cos_latitude * cosine, cos_latitude * sine


def sum_of_angles(first: Wave, second: Wave) -> Wave:
    return first[0] * second[0] - first[1] * second[1], first[1] * second[0] + first[0] * second[1]
