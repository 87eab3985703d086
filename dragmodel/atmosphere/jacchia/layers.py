"""The integral of g / (R T) through a layer of air, as a polynomial in height and exospheric temperature.

The reports halve Simpson's rule at every call until it converges, which is slow and leaves small jumps. Here the
integral is the layer's geopotential depth, in closed form, times the mean of 1/T over it. That mean is smooth, and is
interpolated once at Chebyshev's nodes. Heights are in km and molar masses in g/mol, so M g dz / (R T) has no unit.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev, legendre, polynomial

from dragmodel.numerics.blocks import Block, Table, table_at
from dragmodel.numerics.compile import inline
from dragmodel.numerics.lanes import Lanes, any_lane, compose, log, plain, where
from dragmodel.units import Floats

type Powers = tuple[Block, Lanes]
"""The powers of the scaled exospheric temperature and then their derivatives; and that temperature itself."""

_EARTH_RADIUS = 6356.766
_GRAVITY_OVER_GAS_CONSTANT = 9.80665 * _EARTH_RADIUS**2 / 8.31432
"""Divided by the square of the distance from the Earth's centre, it is g/R."""

_HEIGHT_TERMS, _TEMPERATURE_TERMS = 20, 12
POWER_ROWS = 2 * _TEMPERATURE_TERMS
_GAUSS_NODES = 32
_SPREAD = 100.0
"""Heights enter as rise / (rise + this), which puts most nodes low down, where the temperature bends."""
_COLDEST, _HOTTEST = 450.0, 4500.0
"""The fitted span, K. Fluxes of 40 to 500 with any ap give exospheric temperatures of 490 to 3,500 K."""
_LOG_MIDDLE, _LOG_HALF_SPAN = 0.5 * math.log(_HOTTEST * _COLDEST), 0.5 * math.log(_HOTTEST / _COLDEST)
_TEMPERATURE_NODES = chebyshev.chebpts1(_TEMPERATURE_TERMS)
EXOSPHERIC_NODES = np.exp(_LOG_MIDDLE + _LOG_HALF_SPAN * _TEMPERATURE_NODES)

# A layer's table: its bottom, its top, the scale of its heights, the series of the whole layer, then the fit.
_BOTTOM, _TOP, _HEIGHT_SCALE, _WHOLE = range(4)
_FIT = _WHOLE + _TEMPERATURE_TERMS


def fit_series(values: Floats) -> Floats:
    """The coefficients for `series` of the polynomial through values at `EXOSPHERIC_NODES` (the last axis)."""
    return polynomial.polyfit(_TEMPERATURE_NODES, values.T, _TEMPERATURE_TERMS - 1).T.astype(np.float64)


def integrals(integrand: Callable[[Floats, Floats], Floats], bottom: float, tops: Floats) -> Floats:
    """Of `integrand`(height, exospheric temperature) g/R dz, up to each of `tops` (rows) at `EXOSPHERIC_NODES`."""
    nodes, weights = legendre.leggauss(_GAUSS_NODES)
    ends = ((tops - bottom) / (tops - bottom + _SPREAD))[:, None, None]
    stretch = 1.0 / (1.0 - ends * 0.5 * (1.0 + nodes))
    heights = bottom + _SPREAD * (stretch - 1.0)
    steps = 0.5 * weights * ends * _SPREAD * stretch**2
    values = integrand(*np.broadcast_arrays(heights, EXOSPHERIC_NODES[:, None]))
    return _GRAVITY_OVER_GAS_CONSTANT * np.sum(values * steps / (_EARTH_RADIUS + heights) ** 2, axis=-1)


def fit_layer(integrand: Callable[[Floats, Floats], Floats], bottom: float, top: float) -> Floats:
    """The table for `layer_integral`."""
    nodes = chebyshev.chebpts1(_HEIGHT_TERMS)
    scale = 2.0 * (top - bottom + _SPREAD) / (top - bottom)
    heights = bottom + _SPREAD * (nodes + 1.0) / (scale - nodes - 1.0)
    means = integrals(integrand, bottom, heights) * ((_EARTH_RADIUS + heights) / (heights - bottom))[:, None]
    fit = np.linalg.solve(np.vander(nodes), fit_series(means))
    whole = fit.sum(axis=0) * (top - bottom) / (_EARTH_RADIUS + top)  # from the fit, so that layers join exactly
    return np.concatenate([[bottom, top, scale], whole, fit.ravel()])


@inline
def powers_of(exospheric: Lanes, block: Block) -> Powers:
    """`block` needs `POWER_ROWS`."""
    scaled = (log(exospheric) - _LOG_MIDDLE) * (1 / _LOG_HALF_SPAN)
    block[0], block[_TEMPERATURE_TERMS] = 1.0, 0.0
    for k in range(1, _TEMPERATURE_TERMS):
        block[k], block[_TEMPERATURE_TERMS + k] = block[k - 1] * plain(scaled), block[k - 1] * float(k)
    return block, scaled


@inline
def series(coefficients: Table, powers: Powers) -> Lanes:
    """A fitted function of the exospheric temperature."""
    block, scaled = powers
    value, derivative = plain(coefficients[0]), plain(0.0)
    for k in range(1, _TEMPERATURE_TERMS):
        value += coefficients[k] * block[k]
        derivative += coefficients[k] * block[_TEMPERATURE_TERMS + k]
    return compose(value, derivative, scaled)


@inline
def layer_integral(layer: Table, height: Lanes, powers: Powers) -> Lanes:
    """Over as much of the layer as lies below the height."""
    rise = height - layer[_BOTTOM]
    integral = where(height >= layer[_TOP], series(table_at(layer, _WHOLE), powers), 0.0)
    inside = (rise >= 0.0) & (height < layer[_TOP])
    if any_lane(inside):
        scaled = layer[_HEIGHT_SCALE] * rise * (1.0 / (rise + _SPREAD)) - 1.0
        mean = plain(0.0)
        for k in range(_HEIGHT_TERMS):
            mean = mean * scaled + series(table_at(layer, _FIT + k * _TEMPERATURE_TERMS), powers)
        integral = where(inside, mean * (rise * (1.0 / (_EARTH_RADIUS + height))), integral)
    return integral
