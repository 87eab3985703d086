"""Orbits, forces and made-up element-set histories for the tests."""

import math
from functools import cache

import numpy as np
from scipy.optimize import brentq

from dragmodel.atmosphere import NRLMSISE00, Exponential
from dragmodel.atmosphere.error_model import ErrorModel
from dragmodel.formats import ElementSet
from dragmodel.weather import SpaceWeather

DAY = 86400.0
GM = 3.986004415e14
RADIUS = 6378137.0
SCALE_HEIGHT = 50e3
DENSITY_AT_400_KM = 3e-12


@cache
def steady_msis():
    return NRLMSISE00(SpaceWeather.constant(150, 150, 15))


class _TrustedExponential(Exponential):
    """With errors as small as those of a model that follows the Sun."""

    error_model = ErrorModel()


@cache
def exponential():
    return _TrustedExponential(rho0=DENSITY_AT_400_KM, alt0_km=400, scale_height_km=SCALE_HEIGHT / 1e3)


def element_set(epoch, size, inclination_deg=0.01, eccentricity=1e-5, **fields):
    """With this Brouwer semi-major axis, in metres."""

    def build(motion):
        return ElementSet(epoch, motion, eccentricity, inclination_deg, 0.0, 0.0, 0.0, **fields)

    return build(brentq(lambda motion: build(motion).semi_major_axis - size, 0.5, 17.5, xtol=1e-12))


def shifted(elements, metres):
    return element_set(elements.epoch, elements.semi_major_axis + metres, norad_id=elements.norad_id)


def equatorial_sinking(size, coefficient):
    """m/s, for a circular equatorial orbit in `exponential()`. J2 lowers the path and speeds it up."""
    j2_term = 1.08263e-3 * (RADIUS / size) ** 2
    radius = size * (1 - 1.5 * j2_term)
    speed = math.sqrt(GM / radius * (1 + 1.5 * j2_term))
    density = DENSITY_AT_400_KM * math.exp(-(radius - RADIUS - 400e3) / SCALE_HEIGHT)
    return coefficient * density * (speed - 7.292115e-5 * radius) ** 2 * speed * size**2 / GM


def history(coefficient, days=30, noise=2.0, burns=(), held_until=0.0, norad_id=1):
    """Two sets a day of that orbit from 400 km. `burns` holds pairs of a day and a rise in metres."""
    random, size, sets = np.random.default_rng(1), RADIUS + 400e3, []
    for step in range(48 * days + 1):
        if step % 24 == 0:
            epoch = np.datetime64("2020-01-01") + np.timedelta64(30 * step, "m")
            sets.append(element_set(epoch, size + noise * random.standard_normal(), norad_id=norad_id))
        size += sum(rise for day, rise in burns if round(48 * day) == step)
        size -= 1800 * equatorial_sinking(size, coefficient) * (step >= 48 * held_until)
    return sets
